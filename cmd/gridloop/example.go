package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/examples"
)

func exampleCommand() *cobra.Command {
	names := examples.Names()
	return &cobra.Command{
		Use:       "example [NAME]",
		Short:     "Print a configuration to start from",
		Long:      fmt.Sprintf("Print a configuration to start from: %s.\nThe default is %s.", strings.Join(names, ", "), examples.Starter),
		Example:   "  gridloop config example > gridloop.yaml\n  gridloop config example reserve",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			text, ok := examples.Text(append(args, examples.Starter)[0])
			if !ok {
				return fmt.Errorf("the examples are %s", strings.Join(names, ", "))
			}
			_, err := cmd.OutOrStdout().Write(text)
			return failed(err)
		},
	}
}
