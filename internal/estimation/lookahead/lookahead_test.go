package lookahead_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/lookahead"
)

// skill returns the forecast's squared error 10 s ahead, as a share of that of no forecast.
func skill(signal func(step int) float64) float64 {
	var f lookahead.Forecaster
	var withForecast, without float64
	for i := range 2000 {
		forecast := f.Next(time.Unix(int64(2*i), 0), signal(i), 10*time.Second)
		if later := signal(i + 5); i > 500 {
			missed, moved := forecast-later, signal(i)-later
			withForecast, without = withForecast+missed*missed, without+moved*moved
		}
	}
	return withForecast / without
}

func TestSmoothSignalIsForecast(t *testing.T) {
	if s := skill(func(i int) float64 { return 0.6*math.Sin(float64(i)/20) + 0.3*math.Sin(float64(i)/9) }); s > 0.2 {
		t.Errorf("the error is %.2f of that without a forecast", s)
	}
}

func TestRandomWalkIsNotMadeWorse(t *testing.T) {
	rng, walk := rand.New(rand.NewPCG(1, 1)), make([]float64, 2005)
	for i := 1; i < len(walk); i++ {
		walk[i] = min(max(walk[i-1]+0.02*rng.NormFloat64(), -1), 1)
	}
	if s := skill(func(i int) float64 { return walk[i] }); s > 1.05 {
		t.Errorf("the error is %.2f of that without a forecast", s)
	}
}
