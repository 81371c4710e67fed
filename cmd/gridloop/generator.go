package main

import (
	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/replay/bench/scale"
)

// generatorCommand is the hidden command by which the scale benchmark starts its other processes.
func generatorCommand() *cobra.Command {
	return &cobra.Command{
		Use:    scale.GeneratorCommand,
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return failed(scale.Generate(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout()))
		},
	}
}
