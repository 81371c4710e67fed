package main

import (
	"errors"
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/replay"
)

func scoreCommand() *cobra.Command {
	var (
		inputs   inputFlags
		files    replay.ScoreFiles
		rule     string
		baseline float64
		asJSON   bool
	)
	cmd := &cobra.Command{
		Use:   "score --signal FILE --response FILE",
		Short: "Compute PJM's performance score of a response",
		Long: `Compute PJM's performance score. The response is normalised like the signal:
(baseline - power) / capacity. For a response in kW or MW give --capacity, and for raw
power --baseline too.

The legacy rule compares the signal with the response 10 s later, so even an exact copy
of a fast signal scores below 1.`,
		Example: "  gridloop score --signal regd.csv --response response.csv --rule precision",
		Args:    flagsOnly("response"),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if inputs.signal.File == "" || files.Response == "" {
				return errors.New("score needs --signal and --response")
			}
			c, err := inputs.load(cmd, "")
			if err != nil {
				return err
			}
			if files.Rule, err = score.ParseRule(rule); err != nil {
				return fmt.Errorf("--rule: %w", err)
			}
			if files.Interval < 0 || files.Interval%time.Minute != 0 {
				return errors.New("--interval must be whole minutes")
			}
			if cmd.Flags().Changed("capacity") && files.Capacity == 0 {
				return errors.New("--capacity must be a positive number")
			}
			if cmd.Flags().Changed("baseline") {
				files.Baseline = &baseline
			}
			files.Signal = c.Signal
			periods, notes, err := files.Score()
			if err != nil {
				return err
			}
			printNotes(cmd.ErrOrStderr(), notes)
			if asJSON {
				return printJSON(cmd.OutOrStdout(), struct {
					score.Result
					Periods []score.Period `json:"periods"`
				}{score.Mean(periods), periods})
			}
			tw := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
			line := func(name string, r score.Result) {
				fmt.Fprintf(tw, "%s\t%.3f\t%.3f\t%.3f\t%.3f\t%.2f\n", name, r.Accuracy, r.Delay, r.Precision, r.Composite, r.Mileage)
			}
			fmt.Fprintln(tw, "period (UTC)\taccuracy\tdelay\tprecision\tcomposite\tmileage")
			for _, p := range periods {
				line(p.Start.Format("2006-01-02 15:04"), p.Result)
			}
			line("all", score.Mean(periods))
			return failed(tw.Flush())
		},
	}
	inputs.addSignal(cmd, "regulation signal `file`")
	flags := cmd.Flags()
	flags.StringVar(&files.Response, "response", "", "response `file`")
	flags.StringVar(&files.ResponseColumn, "response-column", "", "`name` of the response's column, if the file has several")
	flags.StringVar(&files.ResponseZone, "response-zone", "", "time `zone` of the response's times, if they carry none (default: the signal's)")
	flags.Var((*mappingFlag)(&files.ResponseMapping), "response-mapping", mappingUsage)
	flags.Float64Var(&files.Capacity, "capacity", 0, "divide the response by this `number`, in its file's unit (default: --signal-scale)")
	flags.Float64Var(&baseline, "baseline", 0, "take the response for raw power, to subtract from this `number` in its file's unit")
	flags.StringVar(&rule, "rule", "legacy", "legacy, or precision for the rule since October 2025")
	flags.DurationVar(&files.Interval, "interval", 0, "length of a scored period (default 1h for legacy, 30m for precision)")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}
