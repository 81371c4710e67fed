package score_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/score"
)

// roundoff is the tolerance for figures that are equal in exact arithmetic.
const roundoff = 1e-9

var (
	noon  = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	rules = []score.Rule{score.Legacy, score.Precision}
)

// A curve gives a value for each time since noon.
type curve func(time.Duration) float64

func wave(d time.Duration) float64 {
	return 0.6*math.Sin(d.Seconds()/70) + 0.3*math.Sin(d.Seconds()/23)
}

func constant(v float64) curve { return func(time.Duration) float64 { return v } }

func late(c curve, by time.Duration) curve {
	return func(d time.Duration) float64 { return c(d - by) }
}

// play adds a sample every 10 s over [from, to) since noon.
func play(s *score.Scorer, from, to time.Duration, signal, response curve) []score.Period {
	var periods []score.Period
	for d := from; d < to; d += score.Step {
		periods = append(periods, s.Add(noon.Add(d), signal(d), response(d))...)
	}
	return periods
}

// scoreAll scores series sampled at a fixed spacing from start.
func scoreAll(s *score.Scorer, start time.Time, every time.Duration, signal, response []float64) []score.Period {
	var periods []score.Period
	for i := range signal {
		periods = append(periods, s.Add(start.Add(time.Duration(i)*every), signal[i], response[i])...)
	}
	return append(periods, s.Flush()...)
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.9f, want %.9f ± %g", name, got, want, tolerance)
	}
}

// wantPeriods checks periods written as "start-end samples".
func wantPeriods(t *testing.T, periods []score.Period, want ...string) {
	t.Helper()
	var got []string
	for _, p := range periods {
		got = append(got, fmt.Sprintf("%s-%s %d", p.Start.Format("15:04"), p.End.Format("15:04"), p.Samples))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("periods = %q, want %q", got, want)
	}
}

func TestPeriodIsFinalAfterItsLookAhead(t *testing.T) {
	for _, tc := range []struct {
		rule        score.Rule
		final       time.Duration
		first, rest string
	}{
		{score.Legacy, 69*time.Minute + 50*time.Second, "12:00-13:00 240", "13:00-14:00 60"},
		{score.Precision, 30 * time.Minute, "12:00-12:30 60", "12:30-13:00 1"},
	} {
		t.Run(string(tc.rule), func(t *testing.T) {
			s := score.NewScorer(tc.rule, 0, 0)
			wantPeriods(t, play(s, 20*time.Minute, tc.final, wave, wave))
			wantPeriods(t, s.Add(noon.Add(tc.final), 0, 0), tc.first)
			wantPeriods(t, s.Flush(), tc.rest)
			wantPeriods(t, s.Flush())
		})
	}
}

func TestPeriodsAlignInAnyYear(t *testing.T) {
	for _, year := range []int{0, 1, 1969, 9999} {
		start := time.Date(year, 1, 1, 0, 29, 45, 0, time.UTC)
		zeros := make([]float64, 4)
		periods := scoreAll(score.NewScorer(score.Precision, 0, 0), start, score.Step, zeros, zeros)
		wantPeriods(t, periods, "00:00-00:30 1", "00:30-01:00 2")
	}
}

func TestGapIsUnscoredAndShiftsNothing(t *testing.T) {
	s := score.NewScorer(score.Legacy, 0, 0)
	periods := play(s, 0, 20*time.Minute, wave, wave)
	periods = append(periods, play(s, 170*time.Minute, 190*time.Minute, wave, wave)...)
	periods = append(periods, s.Flush()...)
	wantPeriods(t, periods, "12:00-13:00 120", "14:00-15:00 60", "15:00-16:00 60")
	near(t, "accuracy", score.Mean(periods).Accuracy, 1, roundoff)
}

func TestMileageSkipsGaps(t *testing.T) {
	s := score.NewScorer(score.Precision, 0, 0)
	s.Add(noon, 0, 0)
	s.Add(noon.Add(2*time.Second), 0.5, 0)
	s.Add(noon.Add(4*time.Second), 0.25, 0)
	s.Add(noon.Add(time.Minute), -1, 0)
	near(t, "mileage", score.Mean(s.Flush()).Mileage, 0.75, roundoff)
}

func TestAdvance(t *testing.T) {
	s := score.NewScorer(score.Legacy, 0, time.Minute)
	wantPeriods(t, s.Advance(noon))
	play(s, 0, 30*time.Minute, wave, wave)
	wantPeriods(t, s.Advance(noon.Add(59*time.Minute)))
	// The last sample, at 12:29:50, is held over five more slots.
	wantPeriods(t, s.Advance(noon.Add(time.Hour)), "12:00-13:00 185")

	// Late samples do not reopen the hour.
	wantPeriods(t, play(s, 50*time.Minute, 65*time.Minute, wave, wave))
	wantPeriods(t, s.Flush(), "13:00-14:00 30")
}

func TestClockJumps(t *testing.T) {
	s := score.NewScorer(score.Precision, 0, 0)
	play(s, 0, time.Minute, wave, wave)
	wantPeriods(t, s.Add(noon.AddDate(5000, 0, 0), 0, 0), "12:00-12:30 6")
	wantPeriods(t, s.Add(noon.Add(time.Hour), 0, 0), "12:00-12:30 1")
	wantPeriods(t, s.Flush(), "13:00-13:30 1")
}

func TestIgnoredSamplesChangeNothing(t *testing.T) {
	s := score.NewScorer(score.Legacy, 0, 0)
	play(s, 0, 70*time.Second, wave, wave)
	before := marshal(t, s)
	s.Add(noon.Add(60*time.Second), 1, 1)
	s.Add(noon.Add(50*time.Second), 1, 1)
	s.Add(noon.Add(70*time.Second), math.NaN(), 1)
	s.Add(noon.Add(70*time.Second), 1, math.Inf(-1))
	s.Add(noon.AddDate(10000, 0, 0), 1, 1)
	if after := marshal(t, s); after != before {
		t.Errorf("state changed from\n%s\nto\n%s", before, after)
	}
}

func TestRunningIsWhatFlushWouldGive(t *testing.T) {
	for _, rule := range rules {
		s := score.NewScorer(rule, 0, 0)
		if _, ok := s.Running(); ok {
			t.Errorf("%s: a running score before any sample", rule)
		}
		play(s, 0, 65*time.Minute, wave, late(wave, time.Minute))
		got, ok := s.Running()
		if periods := s.Flush(); !ok || got != periods[len(periods)-1] {
			t.Errorf("%s: Running() = %+v, %t; Flush() = %+v", rule, got, ok, periods)
		}
	}
}

func TestStateIsBounded(t *testing.T) {
	const maxBytes = 16 << 10
	s := score.NewScorer(score.Legacy, 0, 0)
	play(s, 0, 7*24*time.Hour+5*time.Minute, wave, wave)
	if n := len(marshal(t, s)); n > maxBytes {
		t.Errorf("state after a week is %d bytes, want at most %d", n, maxBytes)
	}
}

func TestMean(t *testing.T) {
	got := score.Mean([]score.Period{
		{Samples: 3, Result: score.Result{Accuracy: 1, Delay: 1, Precision: 1, Composite: 1, Mileage: 2}},
		{Samples: 1, Result: score.Result{Delay: 1, Precision: 0.5, Composite: 0.5, Mileage: 5}},
	})
	if want := (score.Result{Accuracy: 0.75, Delay: 1, Precision: 0.875, Composite: 0.875, Mileage: 7}); got != want {
		t.Errorf("Mean = %+v, want %+v", got, want)
	}
	if got := score.Mean(nil); got != (score.Result{}) {
		t.Errorf("Mean(nil) = %+v, want zero", got)
	}
}

func TestParseRule(t *testing.T) {
	for _, rule := range rules {
		if got, err := score.ParseRule(string(rule)); got != rule || err != nil {
			t.Errorf("ParseRule(%q) = %q, %v", rule, got, err)
		}
	}
	if _, err := score.ParseRule("modern"); err == nil {
		t.Error("an unknown rule was accepted")
	}
}

// BenchmarkDay scores 43,200 samples. An inverted response is the slow case,
// because most shifts have to be tried.
func BenchmarkDay(b *testing.B) {
	const every = 2 * time.Second
	for _, bc := range []struct {
		name string
		rule score.Rule
		gain float64
	}{
		{"legacy/following", score.Legacy, 1},
		{"legacy/inverted", score.Legacy, -1},
		{"precision", score.Precision, 1},
	} {
		b.Run(bc.name, func(b *testing.B) {
			var signal, response []float64
			for d := time.Duration(0); d < 24*time.Hour; d += every {
				signal, response = append(signal, wave(d)), append(response, bc.gain*wave(d-every))
			}
			for b.Loop() {
				scoreAll(score.NewScorer(bc.rule, 0, 0), noon, every, signal, response)
			}
		})
	}
}

func BenchmarkRunning(b *testing.B) {
	for _, lag := range []time.Duration{2 * time.Second, 5 * time.Minute} {
		b.Run("lag="+lag.String(), func(b *testing.B) {
			s := score.NewScorer(score.Legacy, 0, 0)
			play(s, 0, 50*time.Minute, wave, late(wave, lag))
			for b.Loop() {
				s.Running()
			}
		})
	}
}
