package controls

import (
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
)

// A bench is a solver whose controls step towards their targets.
type bench struct {
	grid.Solver
	controls           []grid.Control
	positions, targets []int
	delays             []time.Duration
}

func newBench() (*bench, Timers) {
	b := &bench{
		controls:  []grid.Control{{Kind: grid.Tap, Min: -16, Max: 16}, {Kind: grid.Capacitor, Max: 1, Rest: 1}},
		positions: []int{0, 1}, targets: []int{0, 1}, delays: []time.Duration{15 * time.Second, 30 * time.Second},
	}
	return b, AtRest(b.controls)
}

func (b *bench) SetPositions(positions []int) { copy(b.positions, positions) }
func (b *bench) Solve(int) error              { return nil }

func (b *bench) Calls() (calls []grid.Call) {
	for i, target := range b.targets {
		if steps := min(max(target-b.positions[i], -1), 1); steps != 0 {
			calls = append(calls, grid.Call{Control: i, Steps: steps, Delay: b.delays[i], Discharge: 5 * time.Minute})
		}
	}
	return calls
}

func TestControlsWaitForTheirDelays(t *testing.T) {
	b, timers := newBench()
	for i, row := range []struct {
		targets []int
		seconds time.Duration
		want    []int
		moves   Moves
	}{
		{[]int{1, 1}, 14, []int{0, 1}, Moves{}},
		{[]int{0, 1}, 2, []int{0, 1}, Moves{}}, // the cause has gone, so the wait starts again
		{[]int{1, 1}, 14, []int{0, 1}, Moves{}},
		{[]int{1, 1}, 1, []int{1, 1}, Moves{Taps: 1}},
		{[]int{-9, 0}, 60, []int{-3, 0}, Moves{Taps: 4, Capacitors: 1}}, // a long step holds several moves
		{[]int{-3, 1}, 269, []int{-3, 0}, Moves{}},                      // the capacitor is still discharging
		{[]int{-3, 1}, 1, []int{-3, 1}, Moves{Capacitors: 1}},
	} {
		b.targets = row.targets
		moves, err := timers.Run(b, b.controls, row.seconds*time.Second, nil)
		if err != nil || moves != row.moves || !slices.Equal(timers.Positions, row.want) {
			t.Fatalf("row %d: positions %v after %+v, %v; want %v after %+v", i, timers.Positions, moves, err, row.want, row.moves)
		}
	}
}

func TestHeldControlStays(t *testing.T) {
	b, timers := newBench()
	b.targets = []int{3, 0}
	if _, err := timers.Run(b, b.controls, SettlingTime, []bool{true, false}); err != nil || !slices.Equal(timers.Positions, []int{0, 0}) {
		t.Errorf("positions %v, %v", timers.Positions, err)
	}
}

func TestMostMetersMustShowAMove(t *testing.T) {
	for _, row := range []struct {
		steps []float64
		want  int
	}{
		{[]float64{1.1}, 1}, {[]float64{0.5}, 0}, {[]float64{5}, 0}, {[]float64{5, 5.1}, 5},
		{[]float64{0, 2}, 0}, {[]float64{-1, -0.9, 7}, -1}, {nil, 0},
	} {
		if got := agreedMove(row.steps); got != row.want {
			t.Errorf("%v show a move of %d, want %d", row.steps, got, row.want)
		}
	}
}
