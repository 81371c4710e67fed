package controls

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// uncertainSteps is the standard deviation of a position that is only inferred.
	uncertainSteps = 0.5
	// A meter agrees with a move if its miss, in steps, is within matchSteps of it.
	matchSteps = 0.35
	// mostStepsAlone is the largest move that one meter alone can show. A larger jump may be its own fault.
	mostStepsAlone = 2
	// leastEffectPU is the smallest step that a meter is trusted to show.
	leastEffectPU = 0.002
)

// Effects are what one step of each control does to a model's voltages, at its nominal load.
type Effects struct {
	model  grid.Model
	stepPU [][]float64 // by control and bus
	// zone is by bus the nearest regulator between it and the source, or -1.
	zone []int
	// taps lists the regulators, each after those that feed it.
	taps []int
}

// NewEffects solves a model once for each of its controls.
func NewEffects(m grid.Model) *Effects {
	controls, n := m.Controls(), len(m.Buses())
	e := &Effects{model: m, zone: slices.Repeat([]int{-1}, n)}
	flow := grid.NewFlow(m)
	voltages := func(positions []int) []float64 {
		flow.SetPositions(positions)
		if _, err := flow.Run(m.Nominal()); err != nil {
			return nil
		}
		pu := make([]float64, n)
		for bus := range pu {
			pu[bus] = flow.Voltage(bus)[0]
		}
		return pu
	}
	atRest := voltages(nil)
	for i, c := range controls {
		positions, step := AtRest(controls).Positions, 1
		if c.Rest == c.Max {
			step = -1
		}
		positions[i] += step
		moved, effect := voltages(positions), make([]float64, n)
		for bus := range min(len(moved), len(atRest)) {
			effect[bus] = float64(step) * (moved[bus] - atRest[bus])
		}
		e.stepPU = append(e.stepPU, effect)
	}
	e.findZones()
	return e
}

func (e *Effects) findZones() {
	own := slices.Clone(e.zone)
	depths := map[int]int{}
	for i, c := range e.model.Controls() {
		if c.Kind != grid.Tap || len(c.Buses) == 0 {
			continue
		}
		e.taps = append(e.taps, i)
		for _, bus := range c.Buses {
			own[bus] = i
		}
		for bus := c.Buses[0]; bus >= 0; bus = e.model.Parent(bus) {
			depths[i]++
		}
	}
	slices.SortStableFunc(e.taps, func(a, b int) int { return depths[a] - depths[b] })
	for bus := range e.zone {
		for above := bus; above >= 0 && e.zone[bus] < 0; above = e.model.Parent(above) {
			e.zone[bus] = own[above]
		}
	}
}

// StepVariance returns for each bus the variance that the uncertain controls add between its parent and it.
func (e *Effects) StepVariance(uncertain []bool) []float64 {
	variance := make([]float64, len(e.zone))
	for control, effect := range e.stepPU {
		if !uncertain[control] {
			continue
		}
		for bus, pu := range effect {
			added := pu * pu
			if parent := e.model.Parent(bus); parent >= 0 {
				added -= effect[parent] * effect[parent]
			}
			variance[bus] += uncertainSteps * uncertainSteps * max(added, 0)
		}
	}
	return variance
}

// Watched returns the regulator whose moves a voltage meter at a bus shows, or -1.
func (e *Effects) Watched(bus int) int {
	if control := e.zone[bus]; control >= 0 && math.Abs(e.stepPU[control][bus]) >= leastEffectPU {
		return control
	}
	return -1
}

// A Miss is how far a voltage reading is from what was expected of it.
type Miss struct {
	Bus int
	PU  float64
}

// Explain returns, by control, the moves of regulators that account for the misses of one moment. Most of
// the meters that watch a regulator must show the same move. A regulator whose position is known gets no
// move. The moves' effects are subtracted from misses.
func (e *Effects) Explain(misses []Miss, known []bool) []int {
	moves := make([]int, len(e.stepPU))
	for _, control := range e.taps {
		var steps []float64
		for _, m := range misses {
			if !known[control] && e.Watched(m.Bus) == control {
				steps = append(steps, m.PU/e.stepPU[control][m.Bus])
			}
		}
		moves[control] = agreedMove(steps)
		for i, m := range misses {
			misses[i].PU -= float64(moves[control]) * e.stepPU[control][m.Bus]
		}
	}
	return moves
}

// agreedMove returns the whole number that more than half of the meters show, or 0.
func agreedMove(steps []float64) int {
	if len(steps) == 0 {
		return 0
	}
	slices.Sort(steps)
	move, agreeing := math.Round(steps[len(steps)/2]), 0
	for _, s := range steps {
		if math.Abs(s-move) <= matchSteps {
			agreeing++
		}
	}
	tooLargeAlone := agreeing == 1 && math.Abs(move) > mostStepsAlone
	if 2*agreeing <= len(steps) || tooLargeAlone {
		return 0
	}
	return int(move)
}

// Forced reports whether a capacitor's control would bring it back from a step either way. If not, it is
// within its dead band, and its position depends on its history. The solver must hold the load, and is left
// unsolved.
func Forced(s grid.Solver, controls []grid.Control, positions []int, control int) bool {
	defer s.SetPositions(positions)
	for _, step := range []int{-1, 1} {
		other := slices.Clone(positions)
		other[control] += step
		if other[control] < controls[control].Min || other[control] > controls[control].Max {
			continue
		}
		s.SetPositions(other)
		comesBack := func(c grid.Call) bool { return c.Control == control && c.Steps*step < 0 }
		if s.Solve(1) != nil || !slices.ContainsFunc(s.Calls(), comesBack) {
			return false
		}
	}
	return true
}
