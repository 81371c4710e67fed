package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// addGroup adds commands under a heading of the root's help.
func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

func init() {
	cobra.EnableCommandSorting = false
	cobra.AddTemplateFunc("flagUsages", flagUsages)
}

// completeHelp gives the help command an example, and makes every command's help use flagUsages.
func completeHelp(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	help, _, _ := root.Find([]string{"help"})
	help.Example = "  gridloop help replay"
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "flagUsages .LocalFlags", 1))
}

// flagUsages lists a command's flags. Those that only say how to read another's file, as
// --signal-zone does, are seldom needed and come last.
func flagUsages(all *pflag.FlagSet) string {
	var main, details pflag.FlagSet
	all.VisitAll(func(f *pflag.Flag) {
		if file, _, ok := strings.Cut(f.Name, "-"); ok && all.Lookup(file) != nil {
			details.AddFlag(f)
		} else {
			main.AddFlag(f)
		}
	})
	if !details.HasFlags() {
		return main.FlagUsages()
	}
	return main.FlagUsages() + "\nFlags for files that leave something open:\n" + details.FlagUsages()
}

// flagsOnly refuses positional arguments. Its error suggests the given flag, since a stray argument is most
// likely a file that was meant for it.
func flagsOnly(flag string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		return fmt.Errorf("%s takes only flags, such as --%s %s; see %s --help", cmd.Name(), flag, args[0], cmd.CommandPath())
	}
}
