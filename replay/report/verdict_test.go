package report

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/wire"
)

// A judgedRun is all that a verdict is made from.
type judgedRun struct {
	meta   Meta
	sum    Summary
	alerts alertCounts
}

// goodRun returns a run with every kind of fleet, in which all went well.
func goodRun() *judgedRun {
	r := &judgedRun{meta: testMeta()}
	r.meta.Feeders = []FeederMeta{{ID: "f1", Coordination: "constraints", Epsilon: 0.05, MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1}}
	grid := Grid{MinVoltagePU: 0.96, MaxVoltagePU: 1.02, Safety: 1}
	r.sum = Summary{
		Steps: 3600, OfferedShare: 1, Deadlines: &Deadlines{}, OutOfBandShare: new(0.04), LeftAlone: &LeftAlone{Score: new(0.9), OutOfBandShare: 0.04},
		Grid: &grid, Feeders: []FeederSummary{{Grid: grid, WorstBus: "18", WorstTime: noon}},
		Reserve: &ReserveSummary{Events: 2, RequiredKWh: 5, DeliveredFraction: 0.98, CoveredFraction: 1, Twin: &TwinSummary{RequiredKWh: 5, DeliveredFraction: 1}},
	}
	r.score(hourScore(0, 0.95), hourScore(1, 0.93))
	return r
}

func (r *judgedRun) score(periods ...Score) {
	r.sum.Scores, r.sum.Score, r.sum.WorstHour = periods, meanScore(periods).Composite, worstHour(periods)
}

func (r *judgedRun) judge() verdict.Verdict { return judge(r.meta, r.sum, r.alerts) }

func TestAGoodRunIsCalledGood(t *testing.T) {
	const want = "The feeder stayed within its limits, the devices followed the signal well enough for PJM, control cost no comfort, " +
		"vehicles were charged in time, and the frequency reserve delivered."
	if v := goodRun().judge(); v.Headline() != want || v.Grade() != verdict.Good {
		t.Errorf("got %+v", v)
	}
}

func TestEachFaultLeadsTheVerdict(t *testing.T) {
	const doubtful, bad = verdict.Doubtful, verdict.Bad
	other := hourScore(0, 0.6)
	other.Fleet = "garage"
	for _, c := range []struct {
		spoil            func(r *judgedRun, f *FeederSummary)
		grade            verdict.Grade
		clause, evidence string
	}{
		{func(r *judgedRun, _ *FeederSummary) { r.score(hourScore(0, 0.7499)) }, bad, "did not follow", "0.749 out of 1"},
		{func(r *judgedRun, _ *FeederSummary) { r.score(hourScore(0, 0.95), hourScore(1, 0.6)) }, doubtful, "not in every hour", "13:00 UTC, scored 0.600"},
		{func(r *judgedRun, _ *FeederSummary) { r.score(hourScore(0, 0.99), other) }, bad, "fleet garage did not follow", "0.600"},
		{func(r *judgedRun, _ *FeederSummary) {
			r.sum.PrecisionScores, r.sum.PrecisionScore = []Score{hourScore(0, 0.5)}, new(0.5)
		}, bad, "did not follow", "0.500 by its newer"},
		{func(r *judgedRun, _ *FeederSummary) { r.meta.ConfiguredKW, r.sum.MeanCapacityKW = 3000, 1200 }, doubtful, "offered less", "Of the ±3,000 kW configured, the devices had room to offer ±1,200 kW"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.TrueScore = new(0.3) }, bad, "only by their own readings", "0.300"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.LeftAlone.Score = new(0.4) }, doubtful, "only against the baseline", "0.400"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.Scores, r.sum.OfferedShare = nil, 0 }, doubtful, "could not be scored", "No capacity"},
		{func(_ *judgedRun, f *FeederSummary) { f.Safety, f.MinVoltagePU = 0.9, 0.93 }, bad, "did not stay", "limit is 0.95) at bus 18 on 22 Jul, 12:00:00"},
		{func(_ *judgedRun, f *FeederSummary) { f.Safety, f.MaxVoltagePU = 0.99, 1.06 }, doubtful, "left its limits", "epsilon allows 5%. Voltage rose to 1.0600"},
		{func(r *judgedRun, f *FeederSummary) {
			r.meta.Feeders[0].Coordination, f.Safety, f.MaxLoading = "gate", 0.99999, 1.2
		}, bad, "did not stay", "0.01% of the time. The load on a line reached 120.0%"},
		{func(r *judgedRun, f *FeederSummary) {
			second, result := r.meta.Feeders[0], *f
			second.ID, result.Safety = "f2", 0.5
			r.meta.Feeders, r.sum.Feeders = append(r.meta.Feeders, second), append(r.sum.Feeders, result)
		}, bad, "feeder f2 did not stay", "50.00%"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.ComfortViolations = 1200 }, bad, "cost people some comfort", "1,200 times"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.OutOfBandShare = new(0.1) }, doubtful, "too warm or too cold", "10.00% of the time, against 4.00%"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.ComfortViolations, r.sum.MissedDeadlines = 2, 2 }, bad, "not every vehicle", "2 vehicles left short"},
		{func(r *judgedRun, _ *FeederSummary) {
			r.sum.Reserve.DeliveredFraction, r.sum.Reserve.Twin.DeliveredFraction = 0.5, 0.6
		}, bad, "delivered too little", "50.0%"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.Reserve.DeliveredFraction = 0.5 }, doubtful, "one of two measures", "50.0%"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.Reserve.CoveredFraction, r.sum.Reserve.ShortKW = 0.9, 512 }, bad, "too often short", "512 kW"},
		{func(r *judgedRun, _ *FeederSummary) { r.alerts.add(wire.StaleMeter, 2) }, doubtful, "raised 2 alerts", "stale meter"},
		{func(r *judgedRun, _ *FeederSummary) { r.sum.Partial, r.sum.Interrupted = true, "the disk is full" }, bad, "ended early", "the disk is full"},
		{func(r *judgedRun, _ *FeederSummary) { r.meta.WhatIf = true }, doubtful, "not of the what-if", "recorded commands"},
	} {
		r := goodRun()
		c.spoil(r, &r.sum.Feeders[0])
		v := r.judge()
		if first := v[0]; first.Grade != c.grade || !strings.Contains(first.Clause, c.clause) || !strings.Contains(first.Evidence, c.evidence) {
			t.Errorf("got %+v, want %v with %q and %q", first, c.grade, c.clause, c.evidence)
		}
		if slices.ContainsFunc(v[1:], func(f verdict.Finding) bool { return f.Grade != verdict.Good }) {
			t.Errorf("%s: one fault spoils other findings: %+v", c.clause, v)
		}
	}
}

func TestAnAlertInTheWarmUpIsToldApart(t *testing.T) {
	r := record(t, testMeta())
	alert := wire.Alert{Fleet: "ac", Kind: wire.StaleMeter, State: wire.Firing, Time: noon.Add(-time.Hour)}
	r.AddAlert(alert)
	alert.State, alert.Time = wire.Resolved, noon.Add(-time.Minute)
	r.AddAlert(alert)
	r.play(0, 10)
	r.AddScore(hourScore(0, 0.95))
	r.finish("")
	wantText(t, r.read(PageFile), "The warm-up raised 1 alert. However, the devices followed")
}

func TestADayThatFailsIsNotHiddenByTheTotals(t *testing.T) {
	calendar := must.Get(NewCalendar(t.TempDir(), testMeta()))(t)
	for i, score := range []float64{0.95, 0.6, 0.95} {
		step := testStep(i * 24 * stepsPerHour)
		date := step.Time.Format(time.DateOnly)
		day := recording{must.Get(calendar.NewDay(date))(t), t}
		day.add(step)
		day.AddScore(hourScore(24*i, score))
		calendar.AddDay(date, day.Writer, day.finish(""))
	}
	must.Get(calendar.Close(""))(t)
	first := calendar.Verdict()[0]
	if first.Grade != verdict.Bad || first.Clause != "1 day fared worse than the totals show" {
		t.Errorf("got %+v", calendar.Verdict())
	}
	wantText(t, first.Evidence, "On 2020-07-23, the devices did not follow")
}

func TestShadowModeIsNotHeldAgainstTheDevices(t *testing.T) {
	r := goodRun()
	r.score(hourScore(0, 0.1))
	r.sum.Reserve.DeliveredFraction, r.sum.Reserve.Twin = 0, nil
	r.meta.shadow = true
	if v := r.judge(); v.Grade() != verdict.Doubtful || !strings.Contains(v[0].Clause, "shadow mode") {
		t.Errorf("got %+v", v)
	}
}

func TestARecordingWithoutStepsHasNotFailedAndKeepsItsAlerts(t *testing.T) {
	r := &judgedRun{meta: Meta{TelemetryOnly: true}}
	r.alerts.add(wire.Undervoltage, 2)
	if v := r.judge(); v.Grade() != verdict.Doubtful || !strings.Contains(v.Headline(), "raised 2 alerts") {
		t.Errorf("got %+v", v)
	}
	r.sum.Partial = true
	if v := r.judge(); v.Grade() != verdict.Bad {
		t.Errorf("interrupted before the first step: got %+v", v)
	}
}

func TestTheAlertsOfDaysApartPointToTheReportsThatListThem(t *testing.T) {
	r := goodRun()
	r.sum.Days = []DaySummary{{Date: "2020-07-22"}}
	r.alerts.add(wire.StaleMeter, 2)
	wantText(t, r.judge()[0].Evidence, "The days' own reports list stale meter")
}

func TestNothingThatControlEarnsIsPassedInShadowMode(t *testing.T) {
	r := goodRun()
	r.meta.shadow, r.sum.Partial, r.sum.Interrupted = true, true, "interrupted"
	const want = "The run ended early, and the devices' response can't be judged in shadow mode. However, the feeder stayed within its limits."
	if got := r.judge().Headline(); got != want {
		t.Errorf("got %q", got)
	}

	written := record(t, testMeta())
	written.play(0, 10)
	written.AddScore(hourScore(0, 0.95))
	written.MarkShadow()
	written.finish("")
	wantText(t, written.read(PageFile), "neither a pass nor a failure: in shadow mode")
}

func TestAFewMinutesNeitherPassNorFail(t *testing.T) {
	for _, composite := range []float64{0.3, 0.9} {
		r, brief := goodRun(), hourScore(0, composite)
		brief.Samples = fewestSamples - 1
		r.score(brief)
		if first := r.judge()[0]; first.Grade != verdict.Doubtful || !strings.Contains(first.Clause, "too little was scored") {
			t.Errorf("got %+v", first)
		}
	}
}

func TestRemediesFollowFromTheFigures(t *testing.T) {
	heldBack := func(r *judgedRun, f *FeederSummary, unprotectedScore float64) {
		r.score(hourScore(0, 0.6))
		r.sum.ConstrainedShare, f.ConstrainedShare, f.MinVoltagePU = 0.4, 0.4, 0.952
		r.sum.Unprotected = &Outcome{Score: unprotectedScore, Safety: 0.5}
	}
	for _, c := range []struct {
		spoil                     func(r *judgedRun, f *FeederSummary)
		evidence, remedy, refused string
	}{
		{func(r *judgedRun, f *FeederSummary) { heldBack(r, f, 0.95) }, "The cause is the feeder: the utility held the fleets back 40.00%", "source_voltage_pu", "count"},
		{func(r *judgedRun, f *FeederSummary) {
			heldBack(r, f, 0.95)
			r.meta.Feeders[0].BeforeControl = &FeederStep{VoltagePU: []float64{1, 0.94}}
		}, "The cause is the feeder", "no smaller offer", "capacity_kw"},
		{func(r *judgedRun, f *FeederSummary) { heldBack(r, f, 0.65) }, "still fails, at 0.650", "capacity_kw", "source_voltage_pu"},
		{func(r *judgedRun, f *FeederSummary) {
			r.meta.Feeders[0].Coordination, f.Safety, f.MinVoltagePU = "none", 0.5, 0.93
		}, "fell to 0.9300", "coordination to constraints", "min_voltage_pu"},
		{func(_ *judgedRun, f *FeederSummary) { f.Safety, f.MinVoltagePU = 0.99, 0.949 }, "epsilon allows", "lower the feeder's epsilon", "min_voltage_pu"},
		{func(r *judgedRun, f *FeederSummary) {
			meta := &r.meta.Feeders[0]
			meta.Regulated, meta.Lines = []bool{false, true}, []grid.Line{{ID: "line.a", Phase: "1"}, {ID: "transformer.t", Phase: "2"}}
			meta.BeforeControl = &FeederStep{VoltagePU: []float64{1, 1.056}}
			f.Safety, f.MaxVoltagePU, f.MaxLoading, f.places = 0, 1.06, 1.2, extremePlaces{highest: 1, busiest: 1}
		}, "transformer t (phase 2) reached 120.0% of its rating; the limit is 100%. It was out of its limits before any control", "max_voltage_pu and max_loading", "source_voltage_pu"},
	} {
		r := goodRun()
		c.spoil(r, &r.sum.Feeders[0])
		got := r.judge()[0]
		if !strings.Contains(got.Evidence, c.evidence) || !strings.Contains(got.Remedy, c.remedy) || strings.Contains(got.Remedy, c.refused) {
			t.Errorf("got %+v, want %q, and a remedy with %q and no %q", got, c.evidence, c.remedy, c.refused)
		}
	}
}

func TestTheWarmUpsAlertsAreNamedApartFromTheRuns(t *testing.T) {
	r := goodRun()
	r.alerts = alertCounts{inRun: kindCounts{wire.StaleMeter: 1, wire.Undervoltage: 0}, inWarmUp: kindCounts{wire.Undervoltage: 1}}
	evidence := r.judge()[0].Evidence
	wantText(t, evidence, "lists stale meter\u00a0(1) under Incidents. The warm-up")
	wantText(t, evidence, "had undervoltage")
}

func TestADoubtedValueIsNotedInPlainWords(t *testing.T) {
	got, _ := Rejections{}.Note(wire.Rejected{Source: "gridloop.meter.f1", Doubted: true, Reason: "doubted: q_kvar of bus 7 is 9"})
	wantText(t, got, "The first case: the reactive power (q_kvar) of bus 7 is 9.")
}
