package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/report/format"
)

type qualifyFlags struct {
	inputs          inputFlags
	config, out, at string
	live, nats      string
	capacityKW      float64
	json            bool
}

// A qualification is the result of PJM's tests. Its JSON is what --json prints.
type qualification struct {
	Qualifies         bool             `json:"qualifies"`
	PassScore         float64          `json:"pass_score"`
	Signal            string           `json:"signal"`
	World             string           `json:"world,omitempty"`
	CapacityKW        float64          `json:"capacity_kw"`
	Tests             []qualify.Result `json:"tests"`
	ComfortViolations *int             `json:"comfort_violations,omitempty"` // nil unless the devices are simulated
	Notes             []string         `json:"notes"`
}

func qualifyCommand(args []string) *cobra.Command {
	var f qualifyFlags
	cmd := &cobra.Command{
		Use:   "qualify",
		Short: "Take PJM's 40-minute qualification test, and give the verdict",
		Long: `Play PJM's test wave twice in a row to simulated devices, and score each 40 minutes by
the precision rule. Both must reach 0.75; otherwise the exit status is 1. Several fleets
are tested as one portfolio. The rule and its thresholds are second-hand.

With --live, test a running service instead. That takes the tests' real time, and moves
the real devices.`,
		Example: "  gridloop qualify --signal reg-d.CSV --capacity 500 --at 14:00",
		Args:    flagsOnly("signal"),
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd, commandLine(args)) },
	}
	f.inputs.add(cmd)
	f.inputs.world.add(cmd)
	flags := cmd.Flags()
	flags.Lookup("signal").Usage = "`file` of PJM's test wave (default: a synthetic stand-in)"
	flags.StringVar(&f.config, "config", "", "configuration `file`")
	flags.StringVar(&f.out, "out", "out", "`folder` for the report")
	flags.Float64Var(&f.capacityKW, "capacity", 0, "regulation to test, in `kW` (default: the configured offer)")
	flags.StringVar(&f.at, "at", "", "`time` of day at which the first test begins, such as 14:00 (default: the signal's start)")
	flags.StringVar(&f.live, "live", "", "`ID` of the fleet or portfolio to test in a running service")
	flags.StringVar(&f.nats, "nats", "", "`URL` of the service's NATS server, for --live (default: the configuration's)")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	return cmd
}

func (f *qualifyFlags) run(cmd *cobra.Command, command string) error {
	isCapacity := f.capacityKW > 0 && !math.IsInf(f.capacityKW, 0)
	switch {
	case cmd.Flags().Changed("capacity") && !isCapacity:
		return errors.New("--capacity must be a positive number of kW")
	case cmd.Flags().Changed("live"):
		return f.runLive(cmd)
	case f.nats != "":
		return errors.New("--nats needs --live")
	}
	s, err := f.load(cmd)
	if err != nil {
		return err
	}
	meta := s.Meta()
	meta.Command, meta.Version = command, version()
	w, err := report.NewWriter(f.out, meta)
	if err != nil {
		return err
	}
	bar := newProgress(cmd.ErrOrStderr(), "testing")
	examiner := replay.NewExaminer(s, progressObserver{w, s.Signal, bar})
	summary, err := s.Record(cmd.Context(), s.Direct(), examiner, w)
	bar.clear()
	if err != nil {
		return failed(err)
	}
	tests := examiner.Results()
	return f.announce(cmd, qualification{
		Qualifies: qualify.Qualifies(tests), PassScore: qualify.PassScore, Signal: summary.Signal, World: summary.World,
		CapacityKW: summary.MeanCapacityKW, Tests: tests, ComfortViolations: &summary.ComfortViolations,
		Notes: slices.Concat(summary.Notes, []string{qualify.Caveat}),
	})
}

func (f *qualifyFlags) load(cmd *cobra.Command) (*replay.Scenario, error) {
	var at *time.Duration
	if f.at != "" {
		clock, err := time.Parse("15:04", f.at)
		if err != nil {
			return nil, fmt.Errorf("--at: %q is not a time of day such as 14:00", f.at)
		}
		at = new(time.Duration(60*clock.Hour()+clock.Minute()) * time.Minute)
	}
	c, err := f.inputs.load(cmd, f.config)
	if err != nil {
		return nil, err
	}
	return replay.LoadQualification(c, at, f.capacityKW)
}

// announce prints the verdict, and fails if that is against the fleets.
func (f *qualifyFlags) announce(cmd *cobra.Command, v qualification) (err error) {
	printNotes(cmd.ErrOrStderr(), v.Notes)
	if f.json {
		err = printJSON(cmd.OutOrStdout(), v)
	} else {
		err = failed(v.print(cmd.OutOrStdout(), filepath.Join(f.out, report.PageFile)))
	}
	if err == nil && !v.Qualifies {
		return failed(fmt.Errorf("not qualified: %d tests in a row must score %g", qualify.TestsNeeded, v.PassScore))
	}
	return err
}

func (v qualification) print(w io.Writer, page string) error {
	v.judge().Print(w)
	l := newFigureList(w)
	l.add("signal", "%s", v.Signal)
	l.add("capacity", "±%s", format.KW(v.CapacityKW))
	for i, t := range v.Tests {
		outcome := "fails"
		if t.Passed {
			outcome = "passes"
		}
		offered := ""
		if t.Covered < 1 {
			offered = "; offered only " + format.Share(t.Covered) + " of the time"
		}
		l.add(fmt.Sprint("test ", i+1), "%.3f, %s (legacy rule %.3f)%s", roundedDown(t.Score), outcome, t.Legacy.Composite, offered)
	}
	l.explain("by the precision rule: 1 less the relative error. The legacy rule is the one that PJM used until October 2025, and doesn't count")
	outcome := "does not qualify"
	if v.Qualifies {
		outcome = "qualifies"
	}
	l.add("verdict", "%s", outcome)
	if v.World != "" {
		printWorld(l, v.World)
		printComfortViolations(l, *v.ComfortViolations)
		l.add("report", "%s", page)
	}
	return l.Flush()
}

// roundedDown cuts a score to three decimals, so that a failing one never looks like the pass mark.
func roundedDown(score float64) float64 { return math.Floor(1000*score) / 1000 }

// judge words the result. It avoids "qualifies", which scripts look for in the labelled line.
func (v qualification) judge() verdict.Verdict {
	scores := make([]string, len(v.Tests))
	for i, t := range v.Tests {
		scores[i] = fmt.Sprintf("%.3f", roundedDown(t.Score))
	}
	tests := verdict.Finding{
		Topic: "Tests", Clause: "the devices would pass PJM's test for ±" + format.KW(v.CapacityKW) + " of regulation",
		Evidence: fmt.Sprintf("They scored %s out of 1. PJM asks for %g in %d tests in a row, of %s each.",
			prose.List(scores, len(scores)), v.PassScore, qualify.TestsNeeded, format.Duration(qualify.TestLength)),
	}
	if !v.Qualifies {
		tests.Grade, tests.Clause = verdict.Bad, "the devices would fail PJM's test for ±"+format.KW(v.CapacityKW)+" of regulation"
	}
	if v.ComfortViolations == nil || *v.ComfortViolations == 0 {
		return verdict.Of(tests)
	}
	return verdict.Of(tests, verdict.Finding{
		Topic: "Comfort", Grade: verdict.Bad, Clause: "the test cost the devices' owners some comfort",
		Evidence: "Control took a device past what its owner allows " + format.Counted(*v.ComfortViolations, "time") + ".",
	})
}
