package replay_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
)

func TestDispatchTracksCloselyWithFewSwitches(t *testing.T) {
	for _, want := range []struct {
		count                   int
		duration                time.Duration
		mostRMSEPct, leastScore float64
	}{{1000, time.Hour, 0.45, 0.93}, {100, 3 * time.Hour, 2, 0.93}} {
		yaml := fmt.Sprintf("signal: {duration: %v}\nfleets: [{id: ac, count: %d, simulation: {dispatch: true}}]", want.duration, want.count)
		s := must.Get(replay.Load(must.Get(config.Parse("c.yaml", []byte(yaml)))(t)))(t)
		got := must.Get(s.Summarise(t.Context()))(t)
		// Left alone, such an air conditioner draws 2.14 kW.
		baselineError := got.MeanBaselineKW/(2.14*float64(want.count)) - 1
		tracks := got.RMSEPct <= want.mostRMSEPct && got.Score >= want.leastScore && math.Abs(baselineError) < 0.05
		if !tracks || got.SwitchesPerDeviceHour >= 8.9 || got.ComfortViolations > 0 {
			t.Errorf("%d devices: RMSE %.2f%%, score %.3f, baseline off by %.3f, %.1f switches an hour, %d comfort violations",
				want.count, got.RMSEPct, got.Score, baselineError, got.SwitchesPerDeviceHour, got.ComfortViolations)
		}
	}
}
