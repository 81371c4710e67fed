package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines"
)

var (
	configFiles = files("yaml", "yml")
	tableFiles  = files("csv", "tsv", "txt", "xlsx", "gz")
	feederFiles = files("m", "dss", "json", "csv", "tsv", "txt", "xlsx", "gz")
	loadUnits   = words("W", "kW", "MW", "Wh", "kWh", "MWh")
)

// flagValues completes a flag's value, by the flag's name.
var flagValues = map[string]cobra.CompletionFunc{
	"config":               configFiles,
	"feeder":               feeders,
	"recording":            files("gz"),
	"signal":               tableFiles,
	"response":             tableFiles,
	"frequency":            tableFiles,
	"meters":               tableFiles,
	"load":                 tableFiles,
	"awards":               tableFiles,
	"check":                tableFiles,
	"forecast":             tableFiles,
	"prices":               tableFiles,
	"mileage":              tableFiles,
	"as":                   words(kindNames()...),
	"rule":                 words("legacy", "precision"),
	"role":                 words(pipelines.Roles()...),
	"log-format":           words("text", "json"),
	"log-level":            words("debug", "info", "warn", "error"),
	"nominal-hz":           words("50", "60"),
	"substation-load":      tableFiles,
	"meters-unit":          words("pu", "V", "kV", "W", "kW", "MW", "Wh", "kWh", "MWh"),
	"load-unit":            loadUnits,
	"substation-load-unit": loadUnits,
}

// argumentValues completes a command's one argument, by the command's name.
var argumentValues = map[string]cobra.CompletionFunc{
	"check": configFiles, "inspect": tableFiles, "powerflow": feeders, "pause": pausable, "resume": pausable,
}

// loadCompletion is the line that loads the script into each shell.
var loadCompletion = map[string]string{
	"bash":       "source <(gridloop completion bash)",
	"zsh":        "autoload -U compinit && compinit && source <(gridloop completion zsh)",
	"fish":       "gridloop completion fish | source",
	"powershell": "gridloop completion powershell > gridloop-completion.ps1",
}

// addCompletion gives root its completion command, and says what to offer for every flag and
// argument below it.
func addCompletion(root *cobra.Command) {
	offerValues(root)
	root.InitDefaultCompletionCmd()
	cmd, _, _ := root.Find([]string{"completion"})
	cmd.Short = "Print the script that makes a shell complete commands, flags and values"
	cmd.Long, cmd.Example = "", "  "+loadCompletion["bash"]
	for _, shell := range cmd.Commands() {
		shell.Short, shell.Example = "Print the script for "+shell.Name(), "  "+loadCompletion[shell.Name()]
		shell.Long = shell.Short + ". To keep completion, put the example in the shell's start-up file."
		switch shell.Name() {
		case "bash":
			shell.Long += "\nIt needs the bash-completion package."
		case "powershell":
			shell.Long = shell.Short + ". Save it, and dot-source the file in your profile."
		}
	}
}

// offerValues registers what the shell suggests for each flag and argument of cmd and its subcommands.
func offerValues(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		offer := flagValues[flag.Name]
		switch kind, _ := pflag.UnquoteUsage(flag); {
		case offer != nil:
		case strings.HasSuffix(flag.Name, "-date-order"):
			offer = words("dmy", "mdy")
		case strings.HasSuffix(flag.Name, "-energy"):
			offer = words(config.Ending, config.Starting, config.Cumulative)
		case kind == "file", kind == "YAML":
			offer = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
		case kind == "folder":
			offer = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		default:
			offer = cobra.NoFileCompletions
		}
		_ = cmd.RegisterFlagCompletionFunc(flag.Name, offer) // fails only if the flag has its own
	})
	if cmd.ValidArgs == nil && !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			if offer := argumentValues[cmd.Name()]; offer != nil && len(args) == 0 && strings.Contains(cmd.Use, " ") {
				return offer(cmd, args, typed)
			}
			return nil, cobra.ShellCompDirectiveNoFileComp
		}
	}
	for _, sub := range cmd.Commands() {
		offerValues(sub)
	}
}

func files(extensions ...string) cobra.CompletionFunc {
	return cobra.FixedCompletions(extensions, cobra.ShellCompDirectiveFilterFileExt)
}

func words[S ~string](values ...S) cobra.CompletionFunc {
	var all []string
	for _, v := range values {
		all = append(all, string(v))
	}
	return cobra.FixedCompletions(all, cobra.ShellCompDirectiveNoFileComp)
}

// feeders suggests the built-in feeders once the start of such a name is typed, and files otherwise. A shell
// can't be given both at once.
func feeders(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	builtIn := slices.DeleteFunc([]string{string(config.Example), string(config.ExampleUnbalanced)},
		func(name string) bool { return !strings.HasPrefix(name, typed) })
	if len(typed) > 1 && len(builtIn) > 0 {
		return builtIn, cobra.ShellCompDirectiveNoFileComp
	}
	return feederFiles(cmd, args, typed)
}

// pausable offers the fleets and the portfolio of the command's --config.
func pausable(cmd *cobra.Command, _ []string, _ string) ([]string, cobra.ShellCompDirective) {
	var ids []string
	if c, err := config.LoadPortable(cmd.Flag("config").Value.String()); err == nil {
		for _, f := range c.Fleets {
			ids = append(ids, f.ID)
		}
		ids = append(ids, c.Sellers()...)
	}
	slices.Sort(ids)
	return slices.Compact(ids), cobra.ShellCompDirectiveNoFileComp
}
