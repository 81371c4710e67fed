package milp

import (
	"math"
	"testing"
)

func TestParse(t *testing.T) {
	for line, want := range map[string]Result{
		"Optimal - objective value 12.50000000":                                            {12.5, true},
		"Stopped on time - objective value 13.00000000":                                    {13, false},
		"Stopped on time (no integer solution - continuous used) - objective value 1.0000": {math.Inf(1), false},
	} {
		if got, err := parse(line); got != want || err != nil {
			t.Errorf("%q: got %v, %v, want %v", line, got, err, want)
		}
	}
	for _, line := range []string{"", "Infeasible - objective value 3.0", "Optimal - objective value"} {
		if _, err := parse(line); err == nil {
			t.Errorf("%q was accepted", line)
		}
	}
}
