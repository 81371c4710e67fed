package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/replay/sizing"
)

// runReserve is size for a configuration in which no fleet regulates.
func (f *sizeFlags) runReserve(cmd *cobra.Command, sizer *sizing.ReserveSizer) error {
	for _, name := range []string{"check", "score", "safety", "for", "forecast", "prices", "switch-cost", "discharge-cost"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s is for regulation, and no fleet follows the signal", name)
		}
	}
	reserves, err := sizeReserve(cmd, sizer)
	switch {
	case err != nil:
		return failed(err)
	case len(reserves) == 0:
		return errors.New("sizing needs a fleet that follows the regulation signal, or a reserve with --frequency or frequency.simulation.events")
	case f.json:
		return printJSON(cmd.OutOrStdout(), map[string][]sizing.Reserve{"reserve": reserves})
	}
	printReserves(cmd.OutOrStdout(), reserves)
	return nil
}

func sizeReserve(cmd *cobra.Command, sizer *sizing.ReserveSizer) ([]sizing.Reserve, error) {
	bar := newProgress(cmd.ErrOrStderr(), "sizing the reserve")
	defer bar.clear()
	return sizer.Size(cmd.Context(), bar.set)
}

func printReserves(w io.Writer, reserves []sizing.Reserve) {
	for _, r := range reserves {
		fmt.Fprintln(w, r)
	}
}
