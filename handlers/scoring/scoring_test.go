package scoring_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/scoring"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

// A fault alters a status, and reports whether it is still sent.
type fault func(*wire.Status) bool

func inState(state wire.FleetState) fault {
	return func(s *wire.Status) bool { s.State = state; return true }
}

func noStatus(*wire.Status) bool { return false }

func noSignal(s *wire.Status) bool {
	s.State, s.HasSignal, s.Signal = wire.Stale, false, 0
	return true
}

func noCapacity(state wire.FleetState) fault {
	return func(s *wire.Status) bool { s.State, s.CapacityKW = state, 0; return true }
}

// twoHours returns the statuses of an exact follower with a fault from a quarter past each hour
// to a quarter to the next, and the end of the run.
func twoHours(f fault) (in []wire.Message) {
	for t := time.Duration(0); t < 2*time.Hour; t += 2 * time.Second {
		signal := 0.8 * math.Sin(t.Minutes()/2)
		s := wire.Status{
			Fleet: "ac", Time: noon.Add(t), State: wire.Tracking, HasSignal: true, Signal: signal,
			BaselineKW: 2000, CapacityKW: 400, PowerKW: 2000 - 400*signal,
		}
		healthy := (t+45*time.Minute)%time.Hour >= 30*time.Minute
		if healthy || f(&s) {
			in = append(in, s)
		}
	}
	return append(in, wire.Run{Event: wire.RunEnd})
}

func award(from, to time.Duration, kw float64) wire.Award {
	return wire.Award{Fleet: "ac", Periods: []wire.AwardPeriod{{Start: noon.Add(from), End: noon.Add(to), CapacityKW: &kw}}}
}

// finalScores feeds h, and returns its final scores under a rule.
func finalScores(t *testing.T, h *scoring.Handler, rule string, in ...wire.Message) (scores []wire.Score) {
	t.Helper()
	for _, m := range in {
		answers, err := h.Handle(m)
		if _, isAward := m.(wire.Award); !isAward {
			must.Do(t, err) // whether an award was taken shows in the scores
		}
		for _, out := range answers {
			must.Do(t, out.Validate())
			if s, ok := out.(wire.Score); ok && s.Final && s.Rule == rule {
				scores = append(scores, s)
			}
		}
	}
	return scores
}

func TestHalfOfEveryHourDark(t *testing.T) {
	type outcome struct {
		samples   int
		low, high float64
	}
	// The last good status still holds for the first sample of the dark half.
	counted, leftOut := outcome{360, 0.45, 0.62}, outcome{181, 0.93, 1}
	today := config.Default()
	for name, c := range map[string]struct {
		config config.Config
		first  wire.Message
		fault  fault
		want   outcome
	}{
		"stale":                       {today, nil, inState(wire.Stale), counted},
		"paused":                      {today, nil, inState(wire.Paused), counted},
		"faulty meter":                {today, nil, inState(wire.MeterFault), counted},
		"no constraint set":           {today, nil, inState(wire.NoConstraint), counted},
		"a portfolio with no fleet":   {today, nil, inState(wire.NoFleet), counted},
		"no signal":                   {today, nil, noSignal, counted},
		"service down":                {today, nil, noStatus, counted},
		"warming up with an award":    {today, award(0, 2*time.Hour, 400), noCapacity(wire.WarmingUp), counted},
		"stale in a replay":           {today, wire.Run{Event: wire.RunStart, Replay: true}, inState(wire.Stale), counted},
		"gap in a replay's signal":    {today, wire.Run{Event: wire.RunStart, Replay: true}, noSignal, leftOut},
		"nothing offered":             {today, nil, noCapacity(wire.Tracking), leftOut},
		"an award that was refused":   {today, award(0, 2*time.Hour, 4e8), noCapacity(wire.NoAward), leftOut},
		"stale, in the first release": {today.With(), nil, inState(wire.Stale), leftOut},
	} {
		t.Run(name, func(t *testing.T) {
			scores := finalScores(t, scoring.New(c.config, "ac"), "legacy", append([]wire.Message{c.first}, twoHours(c.fault)...)...)
			if len(scores) != 2 {
				t.Fatalf("got %d hours, want 2", len(scores))
			}
			for _, s := range scores {
				if s.Samples != c.want.samples || s.Composite < c.want.low || s.Composite > c.want.high {
					t.Errorf("%d samples score %.3f, want %+v", s.Samples, s.Composite, c.want)
				}
			}
		})
	}
}

func TestAnOutageCountsOnlyWhereThereWasAnAward(t *testing.T) {
	in := append([]wire.Message{award(0, 2*time.Hour, 400), award(15*time.Minute, 45*time.Minute, 0)}, twoHours(noStatus)...)
	scores := finalScores(t, scoring.New(config.Default(), "ac"), "precision", in...)
	if len(scores) != 4 {
		t.Fatalf("got %d half hours, want 4", len(scores))
	}
	for i, want := range []float64{1, 1, 0.5, 0.5} {
		if math.Abs(scores[i].Composite-want) > 0.01 {
			t.Errorf("half hour %d scores %.3f, want %v", i, scores[i].Composite, want)
		}
	}
}

func TestALostConstraintSetNowAndThenCostsNothing(t *testing.T) {
	everyMinute := func(s *wire.Status) bool {
		if s.Time.Second() == 0 {
			s.State = wire.NoConstraint
		}
		return true
	}
	got := finalScores(t, scoring.New(config.Default(), "ac"), "legacy", twoHours(everyMinute)...)
	want := finalScores(t, scoring.New(config.Default(), "ac"), "legacy", twoHours(inState(wire.Tracking))...)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestARestartRemembersWhatWasOwed(t *testing.T) {
	in := twoHours(noStatus)
	want := finalScores(t, scoring.New(config.Default(), "ac"), "legacy", in...)

	const beforeOutage = 450
	first, second := scoring.New(config.Default(), "ac"), scoring.New(config.Default(), "ac")
	finalScores(t, first, "legacy", in[:beforeOutage]...)
	must.Do(t, second.Load(must.Get(first.Save())(t)))
	if got := finalScores(t, second, "legacy", in[beforeOutage:]...); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAStrayTimestampDoesNotEndScoring(t *testing.T) {
	in := twoHours(inState(wire.Tracking))
	stray := wire.Status{Fleet: "ac", Time: noon.AddDate(50, 0, 0), State: wire.Stale, CapacityKW: 400}
	h := scoring.New(config.Default(), "ac")
	finalScores(t, h, "legacy", in[0], stray, in[1])
	if scores := finalScores(t, h, "legacy", in[2:]...); len(scores) != 2 || scores[1].Composite < 0.93 {
		t.Errorf("after it, the scores are %+v", scores)
	}
}
