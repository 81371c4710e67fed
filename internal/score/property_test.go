package score_test

import (
	"encoding/json"
	"math"
	"math/rand"
	"reflect"
	"slices"
	"testing"
	"testing/quick"
	"time"

	"github.com/gridloop/gridloop/internal/score"
)

// forAll checks a property of a random source under both rules.
func forAll(t *testing.T, property func(rule score.Rule, rng *rand.Rand) bool) {
	t.Helper()
	for _, rule := range rules {
		holds := func(seed int64) bool { return property(rule, rand.New(rand.NewSource(seed))) }
		if err := quick.Check(holds, &quick.Config{MaxCount: 40, Rand: rand.New(rand.NewSource(1))}); err != nil {
			t.Errorf("%s: %v", rule, err)
		}
	}
}

type event func(*score.Scorer) []score.Period

// roughStream returns jittered samples mixed with ticks, gaps, stale samples,
// extreme values and, if rewinds is set, jumps back in time.
func roughStream(rng *rand.Rand, rewinds bool) []event {
	scales := []float64{1, 1, 1, 0, 1e-160, math.MaxFloat64}
	signalScale, responseScale := scales[rng.Intn(len(scales))], scales[rng.Intn(len(scales))]
	upTo := func(d time.Duration) time.Duration { return time.Duration(rng.Int63n(int64(d))) }

	var events []event
	now := noon.In(time.FixedZone("", -4*3600))
	for range 1000 {
		now = now.Add(upTo(15 * time.Second))
		at := now
		switch n := rng.Intn(400); {
		case n < 2:
			now = now.Add(upTo(time.Hour))
		case n < 3 && rewinds:
			now = now.Add(-upTo(time.Hour))
		case n < 6:
			tick := now.Add(upTo(10 * time.Minute))
			events = append(events, func(s *score.Scorer) []score.Period { return s.Advance(tick) })
		case n < 20:
			at = now.Add(-upTo(20 * time.Second))
		}
		signal, response := signalScale*(2*rng.Float64()-1), responseScale*(2*rng.Float64()-1)
		events = append(events, func(s *score.Scorer) []score.Period { return s.Add(at, signal, response) })
	}
	return append(events, (*score.Scorer).Flush)
}

func newRoughScorer(rule score.Rule) *score.Scorer {
	return score.NewScorer(rule, 5*time.Minute, 40*time.Second)
}

func marshal(t *testing.T, s *score.Scorer) string {
	t.Helper()
	data, err := json.Marshal(s)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestPeriodsAreOrderedAndInRange(t *testing.T) {
	forAll(t, func(rule score.Rule, rng *rand.Rand) bool {
		s := newRoughScorer(rule)
		var end time.Time
		for _, happen := range roughStream(rng, false) {
			for _, p := range happen(s) {
				lowest := min(p.Accuracy, p.Delay, p.Precision, p.Composite, p.Mileage)
				highest := max(p.Accuracy, p.Delay, p.Precision, p.Composite)
				inRange := lowest >= 0 && highest <= 1 && p.Samples >= 1 && p.Samples <= 30
				if !inRange || p.Start.Before(end) {
					t.Logf("after %v: %+v", end, p)
					return false
				}
				end = p.End
			}
		}
		return !end.IsZero()
	})
}

func TestSnapshotsAndRunningChangeNothing(t *testing.T) {
	forAll(t, func(rule score.Rule, rng *rand.Rand) bool {
		unbroken, restored := newRoughScorer(rule), newRoughScorer(rule)
		for _, happen := range roughStream(rng, true) {
			if rng.Intn(25) == 0 {
				restored.Running()
				snapshot := marshal(t, restored)
				restored = new(score.Scorer)
				if err := json.Unmarshal([]byte(snapshot), restored); err != nil {
					t.Fatal(err)
				}
				if !reflect.DeepEqual(restored, unbroken) {
					return false
				}
			}
			if !slices.Equal(happen(unbroken), happen(restored)) {
				return false
			}
		}
		return true
	})
}

// A series that changes once a minute scores the same however often, and
// however unevenly, it is repeated in between.
func TestInputRateDoesNotMatter(t *testing.T) {
	forAll(t, func(rule score.Rule, rng *rand.Rand) bool {
		var signal, response [80]float64
		for i := range signal {
			signal[i] = 2*rng.Float64() - 1
			response[i] = signal[i] + 0.2*rng.NormFloat64()
		}
		sampled := func(spacing func() time.Duration) []score.Period {
			s := score.NewScorer(rule, 0, time.Minute)
			var periods []score.Period
			for i := range signal {
				minute := noon.Add(time.Duration(i) * time.Minute)
				for d := time.Duration(0); d < time.Minute; d += spacing() {
					periods = append(periods, s.Add(minute.Add(d), signal[i], response[i])...)
					periods = append(periods, s.Advance(minute.Add(d+time.Second))...)
				}
			}
			periods = append(periods, s.Add(noon.Add(time.Duration(len(signal))*time.Minute), 0, 0)...)
			return append(periods, s.Flush()...)
		}
		every := func(d time.Duration) func() time.Duration { return func() time.Duration { return d } }
		jittered := func() time.Duration { return time.Duration(1 + rng.Int63n(int64(20*time.Second))) }

		want := sampled(every(time.Minute))
		return slices.Equal(sampled(every(2*time.Second)), want) &&
			slices.Equal(sampled(every(score.Step)), want) &&
			slices.Equal(sampled(jittered), want)
	})
}
