package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/violations"
)

// readingsFlags name a feeder's meter file or its load file, and the substations' load.
type readingsFlags struct{ meters, load, substations config.ReadingsFile }

func (f *readingsFlags) add(cmd *cobra.Command) {
	const powerUnits = "W, kW, MW, Wh, kWh or MWh"
	flags := cmd.Flags()
	add := func(r *config.ReadingsFile, name, usage, units string) {
		flags.StringVar((*string)(&r.File), name, "", usage)
		flags.StringVar(&r.Column, name+"-column", "", "`name` of its column of values, if several could be")
		flags.StringVar(&r.Unit, name+"-unit", "", "`unit` of its columns that state none: "+units)
		flags.StringVar((*string)(&r.Energy), name+"-energy", "", "`meaning` of its energies: of the interval ending or starting at the row's time, or cumulative")
		flags.StringVar(&r.Zone, name+"-zone", "", "time `zone` of its times, if they carry none (default: the signal's)")
		flags.StringVar(&r.DateOrder, name+"-date-order", "", "`order` of its dates like 1/2/2026: dmy or mdy")
		flags.StringVar(&r.Day, name+"-day", "", "`date` in that file that stands for the signal's first day")
		flags.Float64Var(&r.Scale, name+"-scale", 0, "multiply that file's powers by this `number`")
		addMapping(flags, name, &r.Mapping)
	}
	add(&f.meters, "meters", "`file` of meter readings: without a signal, list its violations; with one, use it as the feeder's load", "pu, V, kV, "+powerUnits)
	flags.Float64Var(&f.meters.NominalV, "meters-nominal-v", 0, "`volts` in 1 p.u., for a meter file in volts (default: each bus's own)")
	flags.DurationVar(&f.meters.Dwell, "meters-dwell", 0, "list only a meter file's violations that last this long (default: list all)")
	add(&f.load, "load", "`file` of the whole feeder's uncontrolled load over time", powerUnits)
	add(&f.substations, "substation-load", "`file` of the uncontrolled load at the substations, from whose meters the devices' states are estimated", powerUnits)
}

func (f *readingsFlags) none() bool { return *f == readingsFlags{} }

func (f *readingsFlags) apply(c *config.Config) error {
	if err := f.applySubstations(c); err != nil {
		return err
	}
	return f.applyFeeder(c)
}

// applySubstations gives --substation-load to every fleet whose states are estimated from substations' meters.
// If there is no such fleet, it turns the only fleet into one, with the substations that the file names.
func (f *readingsFlags) applySubstations(c *config.Config) (err error) {
	if f.substations == (config.ReadingsFile{}) {
		return nil
	}
	if !slices.ContainsFunc(c.Fleets, config.Fleet.Estimates) {
		canBeEstimated := len(c.Fleets) == 1 && c.Fleets[0].HasThermostats() && c.Fleets[0].Regulates()
		if f.substations.File == "" || !canBeEstimated {
			return errors.New("--substation-load needs a file, and a thermostat fleet that is the only one or has controller.method: priority")
		}
		c.Fleets[0].Controller.Method = config.Priority
		c.Fleets[0].Substations, err = replay.SubstationsOf(*c, f.substations)
		if err != nil {
			return err
		}
	}
	for _, fleet := range c.Fleets {
		if fleet.Estimates() {
			s := &fleet.Substations.Simulation
			s.LoadFile = override(s.LoadFile, f.substations)
		}
	}
	return c.Validate()
}

// applyFeeder sets the files of the only feeder. Without a signal, --meters leaves out the fleets.
func (f *readingsFlags) applyFeeder(c *config.Config) error {
	if f.meters == (config.ReadingsFile{}) && f.load == (config.ReadingsFile{}) {
		return nil
	}
	simulatesFleets := c.Signal != (config.Signal{}) || c.FrequencyOrDefault().File != "" || f.substations.File != ""
	if f.meters.File != "" && !simulatesFleets {
		c.Fleets, c.Portfolio = nil, nil
		if len(c.Feeders) == 0 {
			c.Feeders = []config.Feeder{config.NewFeeder("f1", "")}
		}
	}
	switch len(c.Feeders) {
	case 0:
		return errors.New("a recorded load needs a network to place it on; add --feeder")
	case 1:
		s := &c.Feeders[0].Simulation
		s.Meters, s.LoadFile = override(s.Meters, f.meters), override(s.LoadFile, f.load)
		return c.Validate()
	}
	return errors.New("--meters and --load can't choose among the configuration's feeders; set their files there")
}

// override returns r with each field that is set in by taken from there.
func override(r, by config.ReadingsFile) config.ReadingsFile {
	return config.ReadingsFile{
		File: cmp.Or(by.File, r.File), Column: cmp.Or(by.Column, r.Column), Unit: cmp.Or(by.Unit, r.Unit),
		Energy: cmp.Or(by.Energy, r.Energy), NominalV: cmp.Or(by.NominalV, r.NominalV), Zone: cmp.Or(by.Zone, r.Zone),
		DateOrder: cmp.Or(by.DateOrder, r.DateOrder), Day: cmp.Or(by.Day, r.Day), Scale: cmp.Or(by.Scale, r.Scale),
		Dwell: cmp.Or(by.Dwell, r.Dwell), Mapping: cmp.Or(by.Mapping, r.Mapping),
	}
}

// metersAlone reports whether c has a meter file and nothing to simulate.
func metersAlone(c config.Config) bool {
	return len(c.Fleets) == 0 && len(c.Feeders) == 1 && c.Feeders[0].Simulation.Meters.File != ""
}

func listViolations(cmd *cobra.Command, c config.Config, command, out string) error {
	if cmd.Flags().Changed("feed") || cmd.Flags().Changed("speed") {
		return errors.New("--feed and --speed need a signal and fleets, not a meter file alone")
	}
	search, err := violations.Load(c, c.Feeders[0])
	if err != nil {
		return err
	}
	r, err := search.Run(cmd.Context())
	if cmd.Context().Err() != nil {
		return failed(errors.New("interrupted"))
	}
	if err != nil {
		return err
	}
	if out != "" {
		if err := r.Write(out, command, version()); err != nil {
			return err
		}
	}
	printNotes(cmd.ErrOrStderr(), r.Notes)
	printViolations(cmd.OutOrStdout(), r, out)
	return nil
}

func printViolations(w io.Writer, r *violations.Report, out string) {
	const maxPrinted = 40
	r.Verdict().Print(w)
	tw := newFigureList(w)
	defer tw.Flush()
	if len(r.Violations) > 0 {
		fmt.Fprintln(tw, "kind\tbus\tfrom\tto\tworst")
		for _, v := range r.Worst(maxPrinted) {
			to := "still open"
			if !v.To.IsZero() {
				to = v.To.Format(time.RFC3339)
			}
			fmt.Fprintf(tw, "%s\t%s\t%s\t%s\t%s\n", v.Kind, v.Place(), v.From.Format(time.RFC3339), to, v.Worst())
		}
		fmt.Fprintln(tw)
	}
	fmt.Fprintf(tw, "violations\t%d", len(r.Violations))
	if len(r.Violations) > maxPrinted {
		fmt.Fprintf(tw, ", of which the worst %d are shown; %s has them all", maxPrinted, filepath.Join(cmp.Or(out, "--out DIR"), report.SummaryFile))
	}
	fmt.Fprintln(tw)
	fmt.Fprintf(tw, "voltage\t%.4f to %.4f p.u., against limits of %g and %g\n", r.LowestPU, r.HighestPU, r.MinVoltagePU, r.MaxVoltagePU)
	tw.explain("p.u. is a share of the nominal")
	if len(r.Standards) > 0 {
		ansi, en := r.Verdicts()
		tw.add("ANSI C84.1", "%s", ansi)
		tw.explain("the US standard: A is the normal range, and B is tolerated briefly")
		tw.add("EN 50160", "%s", en)
		tw.explain("the European standard, which needs a week of readings")
	}
	if out != "" {
		fmt.Fprintf(tw, "report\t%s\n", filepath.Join(out, "report.html"))
	}
}
