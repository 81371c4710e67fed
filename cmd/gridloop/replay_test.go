package main

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report"
)

func TestTheSummaryFitsTheFleets(t *testing.T) {
	for _, c := range []struct {
		fleet         report.FleetMeta
		summary       report.Summary
		want, refused string
	}{
		{report.FleetMeta{Thermostats: 1}, report.Summary{SwitchesPerDeviceHour: 2}, "switches 2.0", "deadlines"},
		{report.FleetMeta{Batteries: 1}, report.Summary{ComfortViolations: 1}, "comfort violations 1", "switches"},
		{report.FleetMeta{Kind: "ev"}, report.Summary{Deadlines: &report.Deadlines{MissedDeadlines: 3, InfeasibleVisits: 4}}, "missed deadlines 3 (infeasible visits: 4)", "switches"},
		{report.FleetMeta{Reserve: true}, report.Summary{Reserve: &report.ReserveSummary{NadirHz: 50.2}}, "frequency peak 50.2", "nadir"},
		{report.FleetMeta{Reserve: true}, report.Summary{Reserve: &report.ReserveSummary{NadirHz: 49.8}}, "frequency nadir 49.8", "peak"},
	} {
		var out strings.Builder
		printSummary(&out, report.Meta{Fleets: []report.FleetMeta{c.fleet}}, c.summary, "")
		if got := strings.Join(strings.Fields(out.String()), " "); !strings.Contains(got, c.want) || strings.Contains(got, c.refused) {
			t.Errorf("want %q and no %q in: %s", c.want, c.refused, got)
		}
	}
}

// Scripts find a figure by its label, so the verdict and the explanations must not offer a second match.
func TestEachLabelOfTheSummaryMatchesOneLine(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "signal.csv", "signal\n"+strings.Repeat("0.5\n-0.5\n", 200))
	write(t, "small.yaml", "feeders: [{id: f1, file: example}]\nfleets: [{id: ac, count: 20, feeder: f1}]")
	stdout := succeed(t, "replay", "--config", "small.yaml", "--signal", "signal.csv")
	if !strings.HasPrefix(stdout, "Verdict: ") {
		t.Errorf("the summary doesn't lead with the verdict:\n%s", stdout)
	}
	for _, label := range []string{
		"\nsignal ", "\nworld ", "\nsteps ", "\nbaseline ", "tracking RMSE", "legacy score", "by true power", "worst hour", "precision score",
		"\noffered ", "feeder safe", "\nalerts ", "if unprotected", "comfort violations", "\nswitches ", "rooms out of band", "\nreport ",
	} {
		if n := strings.Count(stdout, label); n != 1 {
			t.Errorf("%q is there %d times:\n%s", label, n, stdout)
		}
	}
}

func TestAScoreIsHeldToThePassMark(t *testing.T) {
	period := func(composite float64) score.Period {
		return score.Period{Samples: 360, Result: score.Result{Composite: composite}}
	}
	for want, periods := range map[verdict.Grade][]score.Period{
		verdict.Good:     {period(0.75)},
		verdict.Doubtful: {period(0.95), period(0.7)},
		verdict.Bad:      {period(0.8), period(0.6)},
	} {
		if got := judgePeriods(score.Legacy, periods); got.Grade() != want {
			t.Errorf("got %+v, want %v", got, want)
		}
	}
}

func TestAPowerFlowIsHeldToTheUsualLimits(t *testing.T) {
	for source, want := range map[string]string{
		"1.05": "Verdict: Every voltage is within", "0.95": "Verdict: Voltage is too low on", "1.1": "Verdict: Voltage is too high on",
	} {
		if stdout := succeed(t, "powerflow", "example", "--source-voltage", source); !strings.Contains(stdout, want) {
			t.Errorf("at %s p.u., no %q in\n%s", source, want, stdout)
		}
	}
}

func TestAFeedSaysAtOnceHowItIsGoing(t *testing.T) {
	w, err := report.NewWriter("", report.Meta{Step: time.Second})
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	start := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	o := &feedObserver{Writer: w, w: &out, end: start.Add(time.Hour)}
	if err := o.Add(report.Step{Time: start, PowerKW: 410, TargetKW: 400}); err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(strings.Fields(out.String()), " "); !strings.HasPrefix(got, "feeding 12:00:00 UTC: power 410 kW, target 400 kW") {
		t.Errorf("got %q", got)
	}
}
