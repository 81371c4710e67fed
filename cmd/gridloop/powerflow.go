package main

import (
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/verdict"
)

func powerflowCommand() *cobra.Command {
	var (
		sourceVoltagePU float64
		asJSON          bool
	)
	cmd := &cobra.Command{
		Use:   "powerflow FILE",
		Short: "Solve a feeder at its nominal load",
		Long: `Solve a feeder's AC power flow at its nominal load. FILE is a MATPOWER case,
a pandapower JSON file, a table of branches, or the master file (.dss) of an
OpenDSS model. "example" and "example-unbalanced" are built in. An unbalanced
feeder is solved phase by phase.`,
		Example: "  gridloop powerflow example\n  gridloop powerflow case33bw.m --source-voltage 1.05 --json\n  gridloop powerflow Master.dss",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New(`powerflow needs one feeder file, or "example"`)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if v := sourceVoltagePU; cmd.Flags().Changed("source-voltage") && !(v >= 0.8 && v <= 1.2) {
				return errors.New("--source-voltage must be from 0.8 to 1.2, in per unit")
			}
			feeder, err := feederfile.Read(args[0])
			if err != nil {
				return err
			}
			if feeder.Circuit != nil {
				return powerflowByPhase(cmd, args[0], feeder, sourceVoltagePU, asJSON)
			}
			model, err := feeder.Model(sourceVoltagePU)
			if err != nil {
				return err
			}
			result, err := solveNominal(model)
			if err != nil {
				return fmt.Errorf("%s: %w; check the units of its loads and impedances", args[0], err)
			}
			if asJSON {
				return printJSON(cmd.OutOrStdout(), result)
			}
			return failed(result.print(cmd.OutOrStdout()))
		},
	}
	cmd.Flags().Float64Var(&sourceVoltagePU, "source-voltage", 0, "voltage of the feeder's sources in `p.u.` (default: the file's)")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

type powerflowResult struct {
	LoadKW float64      `json:"load_kw"`
	LossKW float64      `json:"loss_kw"`
	Buses  []busResult  `json:"buses"`
	Lines  []lineResult `json:"lines"` // those with a rating

	model    grid.Model
	extremes grid.Extremes
}

type busResult struct {
	ID        string  `json:"id"`
	VoltagePU float64 `json:"voltage_pu"`
	PKW       float64 `json:"p_kw"`
	QKVAr     float64 `json:"q_kvar"`
}

type lineResult struct {
	ID        string  `json:"id"`
	Phase     string  `json:"phase,omitempty"`
	RatingKVA float64 `json:"rating_kva"`
	Loading   float64 `json:"loading"`

	place string // its name for a reader
}

func solveNominal(model grid.Model) (powerflowResult, error) {
	flow, load := grid.NewFlow(model), model.Nominal()
	extremes, err := flow.Run(load)
	if err != nil {
		return powerflowResult{}, err
	}
	r := powerflowResult{LossKW: flow.LossKW(0), Lines: []lineResult{}, model: model, extremes: extremes}
	for i, id := range model.Buses() {
		r.LoadKW += load.PKW[i]
		r.Buses = append(r.Buses, busResult{id, flow.Voltage(i)[0], load.PKW[i], load.QKVAr[i]})
	}
	for i, line := range model.Lines() {
		if line.RatingKVA > 0 {
			r.Lines = append(r.Lines, lineResult{line.ID, line.Phase, line.RatingKVA, flow.Loading(i)[0], line.Describe()})
		}
	}
	return r, nil
}

// print ends with the verdict and the summary, which a long table would push off the screen.
func (r powerflowResult) print(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(tw, "bus\tvoltage (p.u.)\tload (kW)\tload (kvar)")
	for _, b := range r.Buses {
		fmt.Fprintf(tw, "%s\t%.5f\t%.1f\t%.1f\n", b.ID, b.VoltagePU, b.PKW, b.QKVAr)
	}
	e := r.extremes
	fmt.Fprintln(tw)
	findings := []verdict.Finding{judgeVoltages(
		reading{e.MinVoltagePU, "bus " + r.Buses[e.MinBus].ID}, reading{e.MaxVoltagePU, "bus " + r.Buses[e.MaxBus].ID}, r.model, e,
	)}
	if len(r.Lines) > 0 {
		findings = append(findings, judgeLoading(r.Lines))
	}
	verdict.Of(findings...).Print(tw)
	fmt.Fprintf(tw, "load\t%.2f kW\nloss\t%.2f kW\n", r.LoadKW, r.LossKW)
	fmt.Fprintf(tw, "lowest voltage\t%.5f p.u. at bus %s\n", e.MinVoltagePU, r.Buses[e.MinBus].ID)
	fmt.Fprintf(tw, "highest voltage\t%.5f p.u. at bus %s\n", e.MaxVoltagePU, r.Buses[e.MaxBus].ID)
	printLoading(tw, r.Lines)
	return tw.Flush()
}

// printLoading prints the highest loading, if any line has a rating.
func printLoading(w io.Writer, lines []lineResult) {
	if len(lines) > 0 {
		highest := busiest(lines)
		fmt.Fprintf(w, "highest loading\t%.1f%% on %s\n", 100*highest.Loading, highest.place)
	}
}
