package qualify

import (
	"math"
	"testing"
	"time"
)

// follow runs a test in which the signal is ±1, and the response a share of it for the first minutes.
func follow(share float64, minutes int) Result {
	const step = 2 * time.Second
	start := time.Date(2026, 7, 1, 11, 47, 3, 0, time.UTC) // on no boundary of the clock
	test := NewTest(start, step)
	for elapsed := -time.Minute; elapsed < time.Duration(minutes)*time.Minute; elapsed += step {
		signal := math.Copysign(1, math.Sin(elapsed.Minutes()))
		test.Add(start.Add(elapsed), signal, share*signal)
	}
	return test.Finish()
}

func TestATestIsOnePeriod(t *testing.T) {
	for _, c := range []struct {
		share   float64
		minutes int
		score   float64
		passed  bool
	}{{1, 45, 1, true}, {0.76, 40, 0.76, true}, {0.74, 40, 0.74, false}, {1, 20, 0.5, false}, {1, 0, 0, false}} {
		r := follow(c.share, c.minutes)
		if math.Abs(r.Score-c.score) > 1e-9 || r.Passed != c.passed {
			t.Errorf("%g of the signal for %d minutes: %+v", c.share, c.minutes, r)
		}
	}
}

func TestQualifyingTakesTwoPassesInARow(t *testing.T) {
	pass, fail := Result{Passed: true}, Result{}
	if Qualifies([]Result{pass}) || Qualifies([]Result{pass, fail, pass}) || !Qualifies([]Result{fail, pass, pass}) {
		t.Error("the verdict is wrong")
	}
}
