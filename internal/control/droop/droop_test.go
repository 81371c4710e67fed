package droop

import (
	"math"
	"testing"
)

func TestCurve(t *testing.T) {
	c := Curve{60, []Point{{0.02, 0}, {0.2, 0.1}, {0.5, 1}}}
	for hz, want := range map[float64]float64{60: 0, 59.99: 0, 59.89: 5, 59.65: 55, 58: 100, 60.35: -27.5, 61: -50} {
		if got := c.RequiredKW(hz, 100, 50); math.Abs(got-want) > 1e-9 {
			t.Errorf("%g kW at %g Hz, want %g", got, hz, want)
		}
	}
	for share := 0.05; share < 1; share += 0.05 {
		if got := c.Activation(60 - c.Deviation(share)); math.Abs(got-share) > 1e-9 {
			t.Errorf("share %g comes back as %g", share, got)
		}
	}
}
