package replay_test

import (
	"context"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// eagerMarket is a Pipeline that awards a seller, for each half hour, the capability that it last reported.
type eagerMarket struct {
	replay.Pipeline
	status  wire.Status
	until   time.Time
	awarded map[int64]float64 // by the start of the half hour
	scores  []wire.Score      // of the half hours with an award
}

func (e *eagerMarket) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	for _, m := range in {
		if sample, ok := m.(wire.Signal); ok && !sample.Time.Before(e.until) {
			start := sample.Time.Truncate(30 * time.Minute)
			e.until, e.awarded[start.Unix()] = start.Add(30*time.Minute), e.status.CapabilityKW
			period := wire.AwardPeriod{Start: start, End: e.until, CapacityKW: new(e.status.CapabilityKW)}
			in = append([]wire.Message{wire.Award{Fleet: e.status.Fleet, Time: sample.Time, Periods: []wire.AwardPeriod{period}}}, in...)
		}
	}
	out, err := e.Pipeline.Exchange(ctx, in...)
	for _, m := range out {
		if status, ok := m.(wire.Status); ok && status.Fleet == e.status.Fleet {
			e.status = status
		}
		if s, ok := m.(wire.Score); ok && s.Final && s.Rule == "precision" && e.awarded[s.Time.Unix()] > 0 {
			e.scores = append(e.scores, s)
		}
	}
	return out, err
}

// sellCapability returns the number of half hours with an award, their mean award, and their lowest score.
func sellCapability(tb testing.TB, s *replay.Scenario) (periods int, meanKW, lowest float64) {
	market := &eagerMarket{Pipeline: s.Direct(), status: wire.Status{Fleet: s.Config.Sellers()[0]}, awarded: map[int64]float64{}}
	must.Do(tb, s.Drive(tb.Context(), market, replay.Unobserved{}))
	lowest = 1
	for _, score := range market.scores {
		meanKW += market.awarded[score.Time.Unix()] / float64(len(market.scores))
		lowest = min(lowest, score.Composite)
	}
	return len(market.scores), meanKW, lowest
}

func TestAnAwardOfTheCapabilityIsHeld(t *testing.T) {
	for yaml, leastKW := range map[string]float64{
		"fleets: [{id: ac, count: 500, warm_up: 20m}]":                                       150,
		"fleets: [{id: b, kind: battery, count: 20, simulation: {battery_kwh: [0.8, 1.2]}}]": 15,
	} {
		c, err := config.Parse("test.yaml", []byte("mode: active\nsignal: {duration: 2h}\n"+yaml))
		must.Do(t, err)
		s, err := replay.Load(c)
		must.Do(t, err)
		if periods, meanKW, lowest := sellCapability(t, s); periods < 3 || meanKW < leastKW || lowest < qualify.PassScore {
			t.Errorf("%s: %d half hours of %.0f kW, the worst scoring %.2f", yaml, periods, meanKW, lowest)
		}
	}
}

// BenchmarkCapability gives the figures in docs/evidence/regulation.md.
func BenchmarkCapability(b *testing.B) {
	for _, fleet := range [][2]string{{"ac", "count: 1000"}, {"battery", "kind: battery, count: 100"}, {"ev", "kind: ev"}} {
		for _, world := range []string{"ideal", "field"} {
			b.Run(fleet[0]+"/"+world, func(b *testing.B) {
				c, err := config.Parse("test.yaml", []byte("mode: active\nsimulation: {world: "+world+"}\nfleets: [{id: f, "+fleet[1]+"}]"))
				must.Do(b, err)
				c.Signal.File = config.Path(testenv.Data(b, "regulation/regd_2020-07-22.csv"))
				s, err := replay.Load(c)
				must.Do(b, err)
				for b.Loop() {
					periods, meanKW, lowest := sellCapability(b, s)
					b.ReportMetric(float64(periods), "half-hours")
					b.ReportMetric(meanKW, "mean-kW")
					b.ReportMetric(lowest, "lowest-score")
				}
			})
		}
	}
}
