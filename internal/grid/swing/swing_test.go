package swing_test

import (
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/grid/swing"
)

func TestALossOfGeneration(t *testing.T) {
	const h = 20 * time.Millisecond
	after := func(length, restore time.Duration) (hz float64) {
		a := swing.Area{NominalHz: 50, SizeKW: 50_000, InertiaS: 4, Damping: 1, Droop: 0.05, GovernorLag: 2 * time.Second, Restore: restore}
		for range length / h {
			hz = a.Advance(h, -1000)
		}
		return hz
	}
	const never = 1e6 * time.Hour
	for _, c := range []struct {
		name      string
		got, want float64
	}{
		{"inertia alone sets the first slope", after(h, never), -50 * 0.02 / 8 * h.Seconds()},
		{"droop and damping set the settled deviation", after(2*time.Minute, never), -50 * 0.02 / 21},
		{"secondary control removes it", after(time.Hour, 30*time.Second), 0},
	} {
		if math.Abs(c.got-c.want) > 1e-6 {
			t.Errorf("%s: got %g Hz, want %g", c.name, c.got, c.want)
		}
	}
}
