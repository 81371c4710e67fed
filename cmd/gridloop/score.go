package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report/format"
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
			files.Rule, err = score.ParseRule(rule)
			if err != nil {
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
			return failed(printPeriods(cmd.OutOrStdout(), files.Rule, periods))
		},
	}
	inputs.addSignal(cmd, "regulation signal `file`")
	flags := cmd.Flags()
	flags.StringVar(&files.Response, "response", "", "`file` of the measured response")
	flags.StringVar(&files.ResponseColumn, "response-column", "", "`name` of the response's column, if the file has several")
	flags.StringVar(&files.ResponseZone, "response-zone", "", "time `zone` of the response's times, if they carry none (default: the signal's)")
	flags.Var((*mappingFlag)(&files.ResponseMapping), "response-mapping", mappingUsage)
	flags.Float64Var(&files.Capacity, "capacity", 0, "`number` that the response is divided by: the award, in the file's unit (default: --signal-scale)")
	flags.Float64Var(&baseline, "baseline", 0, "read the response as raw power, around a baseline of this `number`, in the file's unit")
	flags.StringVar(&rule, "rule", "legacy", "scoring `rule`: \"legacy\", or \"precision\", which PJM has used since October 2025")
	flags.DurationVar(&files.Interval, "interval", 0, "length of a scored period (default 1h for legacy, 30m for precision)")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

// printPeriods prints the verdict, and a table whose last line is the mean of all the periods.
func printPeriods(w io.Writer, rule score.Rule, periods []score.Period) error {
	judgePeriods(rule, periods).Print(w)
	columns := "The composite is the score: the mean of marks for the response's shape (accuracy), promptness (delay) and size (precision)."
	if rule == score.Precision {
		columns = "The composite is the score. By this rule it equals the precision, 1 less the relative error; the other two marks are not used."
	}
	fmt.Fprint(w, prose.Paragraph(columns+" Mileage is how far the signal moved, up and down together."))

	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	line := func(name string, r score.Result) {
		fmt.Fprintf(tw, "%s\t%.3f\t%.3f\t%.3f\t%.3f\t%.2f\n", name, r.Accuracy, r.Delay, r.Precision, r.Composite, r.Mileage)
	}
	fmt.Fprintln(tw, "period (UTC)\taccuracy\tdelay\tprecision\tcomposite\tmileage")
	for _, p := range periods {
		line(p.Start.Format("2006-01-02 15:04"), p.Result)
	}
	line("all", score.Mean(periods))
	return tw.Flush()
}

// judgePeriods holds the mean score, and then each period's, to PJM's pass mark.
func judgePeriods(rule score.Rule, periods []score.Period) verdict.Verdict {
	if len(periods) == 0 {
		return nil
	}
	mean := score.Mean(periods).Composite
	worst := slices.MinFunc(periods, func(a, b score.Period) int { return cmp.Compare(a.Composite, b.Composite) })
	f := verdict.Finding{
		Topic: "Regulation", Clause: "the response followed the signal well enough for PJM",
		Evidence: fmt.Sprintf("The score is %s out of 1 by PJM's %s rule; %g passes.", verdict.Score(mean), rule, qualify.PassScore),
	}
	if len(periods) > 1 {
		f.Evidence += fmt.Sprintf(" The worst period, from %s UTC, scored %s.", worst.Start.Format(format.Minute), verdict.Score(worst.Composite))
	}
	switch {
	case mean < qualify.PassScore:
		f.Grade, f.Clause = verdict.Bad, "the response did not follow the signal well enough for PJM"
	case worst.Composite < qualify.PassScore:
		f.Grade, f.Clause = verdict.Doubtful, f.Clause+" on average but not in every period"
	}
	return verdict.Of(f)
}
