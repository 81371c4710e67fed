package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/sizing"
)

type sizeFlags struct {
	inputs      inputFlags
	config, out string
	goal        sizing.Goal
	options     sizing.Options
	checks      []string
	json        bool
}

func sizeCommand(args []string) *cobra.Command {
	var f sizeFlags
	cmd := &cobra.Command{
		Use:   "size",
		Short: "Find how much regulation to offer in each hour of the day",
		Long: `Choose a day's offers so that nine hours in ten keep the score, the feeder's safety and
comfort on days like the given ones. With --prices, choose those that pay best after wear.
Write them as size.html, and as awards.csv, which run and replay read on any day. Several
fleets are sized as one portfolio. A fleet that holds frequency reserve gets the largest
reserve that it delivers.

--check shows what the offers reach on other days.`,
		Example: `  gridloop size
  gridloop size --config fleet.yaml --signal regd.csv --day 2016-03-01..2016-03-02 --check 2016-03-03`,
		Args: flagsOnly("signal"),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd, commandLine(args)) },
	}
	f.inputs.add(cmd)
	f.inputs.world.add(cmd)
	f.inputs.addPrices(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.config, "config", "", "configuration `file`")
	flags.StringVar(&f.out, "out", "out", "`folder` for size.html and awards.csv")
	flags.Float64Var(&f.goal.Score, "score", 0.9, "least `score` of each hour, under the configured rule")
	flags.Float64Var(&f.goal.Safety, "safety", 0.95, "least `share` of each hour's steps with the feeders within their limits")
	flags.Float64Var(&f.options.Confidence, "confidence", sizing.DefaultConfidence, "`share` of the offered hours that should reach --score and --safety on other days")
	flags.StringVar(&f.options.Date, "for", "", "`date` of the offers, which selects the forecast, the prices, and similar days of vehicles' visits")
	flags.StringVar(&f.options.Forecast, "forecast", "", "`file` of the outdoor temperatures expected on the day of the offers")
	flags.Float64Var(&f.options.SwitchUSD, "switch-cost", 0, "cost of wear in `dollars`, for each extra switch of a thermostat")
	flags.Float64Var(&f.options.DischargeUSDPerMWh, "discharge-cost", 0, "cost of wear in `dollars`, for each MWh that batteries discharge")
	flags.StringArrayVar(&f.checks, "check", nil, "test the offers on these other `days` of the signal, or on another file; may be repeated")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	return cmd
}

func (f *sizeFlags) run(cmd *cobra.Command, command string) error {
	switch {
	case !(f.goal.Score > 0 && f.goal.Score <= 1):
		return errors.New("--score must be above 0 and at most 1")
	case !(f.goal.Safety >= 0 && f.goal.Safety <= 1):
		return errors.New("--safety is a share, and must be from 0 to 1")
	case f.options.Confidence == 0:
		return errors.New("--confidence is a share, and must be from 0.5 to 0.999")
	}
	c, err := f.inputs.load(cmd, f.config)
	if err != nil {
		return err
	}
	reserveSizer, err := sizing.NewReserveSizer(c, f.options.Confidence)
	if err != nil {
		return err
	}
	if len(c.Sellers()) == 0 {
		return f.runReserve(cmd, reserveSizer)
	}
	s, err := sizing.Load(c)
	if err != nil {
		return err
	}
	sizer, err := sizing.NewSizer(s, f.options)
	if err != nil {
		return err
	}
	checks := make([]*replay.Scenario, len(f.checks))
	for i, other := range f.checks {
		checks[i], err = loadCheck(c, s, other)
		if err != nil {
			return fmt.Errorf("--check %s: %w", other, err)
		}
	}
	if err := os.MkdirAll(f.out, 0o777); err != nil {
		return fmt.Errorf("--out: %w", err)
	}

	stdout, stderr := cmd.OutOrStdout(), cmd.ErrOrStderr()
	printNotes(stderr, s.Notes)
	bar := newProgress(stderr, "sizing")
	result, err := sizer.Size(cmd.Context(), f.goal, bar.set)
	bar.clear()
	for i := 0; err == nil && i < len(checks); i++ {
		bar = newProgress(stderr, "checking")
		err = result.Check(cmd.Context(), checks[i], bar.set)
		bar.clear()
	}
	if err == nil {
		result.Reserve, err = sizeReserve(cmd, reserveSizer)
	}
	if err != nil {
		return failed(err)
	}
	printNotes(stderr, result.Notes[len(s.Notes):])
	if err := result.WriteFiles(f.out, command); err != nil {
		return failed(err)
	}
	if f.json {
		return printJSON(stdout, result)
	}
	err = result.WriteText(stdout)
	printReserves(stdout, result.Reserve)
	fmt.Fprintf(stdout, "Wrote %s and %s.\n", filepath.Join(f.out, sizing.PageFile), filepath.Join(f.out, sizing.AwardsFile))
	return failed(err)
}

var daysPattern = regexp.MustCompile(`^\d{4}-\d\d-\d\d(\.\.\d{4}-\d\d-\d\d)?$`)

// loadCheck returns the scenario of c on other days of its signal, or on another file.
func loadCheck(c config.Config, sized *replay.Scenario, other string) (*replay.Scenario, error) {
	switch {
	case other == "":
		return nil, errors.New("needs a date or a file")
	case daysPattern.MatchString(other):
		c.Signal.Day = other
	default:
		c.Signal.File, c.Signal.Day = config.Path(other), ""
	}
	c.Prices = config.Prices{} // a check is paid at the prices that were sized for
	s, err := sizing.Load(c)
	if err != nil {
		return nil, err
	}
	overlaps := s.Start.Before(sized.End) && sized.Start.Before(s.End)
	if overlaps && c.Signal.File == sized.Config.Signal.File {
		return nil, errors.New("is among the days that are sized; leave it out of them with --day")
	}
	return s, nil
}
