package safety

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

// The first bentProbes probes of a sketch are also solved by AC flow, to measure the linearised flow's
// error. The largest error among so few, times bendGrowth, covers that of nearly any sample.
const bentProbes, bendGrowth = 6, 1.5

// A sketch holds the effects of some probes at a corner, from which the variance of any quantity and
// the covariance of any two can be estimated.
type sketch struct {
	changes  [sketchProbes]grid.State
	sideways grid.State // the variance at right angles, of each circular limit's phasor
	// size is the root mean square of the probes' sizes: see [sizeOf]. Bend is each quantity's coefficient
	// of second-order error: the largest difference between a probe's AC and linearised flows, less half
	// its [ownLinearError], divided by the square of its size.
	size     float64
	bend     grid.State
	commands []float64 // the corner's when it was made, or nil
}

// suits reports whether a sketch still holds for other commands: they are near, and scatter little more.
func (k *sketch) suits(commands []float64) bool {
	const nearU, moreVariance = 0.1, 1.2
	scattering := func(u float64) float64 { return math.Abs(u) * (1 - math.Abs(u)) }
	return slices.EqualFunc(k.commands, commands, func(then, now float64) bool {
		return math.Abs(now-then) < nearU && now*then >= 0 && scattering(now) <= moreVariance*scattering(then)
	})
}

// updateSketch probes a corner, unless it has hardly moved since that was last done.
func (s *survey) updateSketch(c *corner) {
	k := &c.sketch
	if k.suits(c.commands) {
		return
	}
	k.commands = slices.Clone(c.commands)
	for i, variance := range c.variance {
		s.variances[i] = max(variance, c.jumpVariance(i))
	}
	if k.sideways[grid.Voltage] == nil {
		k.sideways, k.bend = grid.NewState(c.model), grid.NewState(c.model)
		for n := range k.changes {
			k.changes[n] = grid.NewState(c.model)
		}
	}
	clearState(k.bend)
	var squares float64
	for n, change := range k.changes {
		s.probe.run(c.predictor, scatter{load: true, groups: s.variances}, change)
		squares += square(sizeOf(change))
		if n < bentProbes {
			s.measureBend(c, change)
		}
	}
	k.size = math.Sqrt(squares / sketchProbes)
	if s.circular {
		s.probe.measure(c.predictor, roughProbes, scatter{load: true, groups: s.variances, sideways: true}, k.sideways)
	}
}

// sizeOf returns the size of a change of state: the root mean square of the voltages' changes.
func sizeOf(change grid.State) float64 {
	voltages := change[grid.Voltage]
	return math.Sqrt(floats.Dot(voltages, voltages) / float64(len(voltages)))
}

// measureBend solves the probe that is in a corner's scratch load, whose linearised effect is change.
func (s *survey) measureBend(c *corner, change grid.State) {
	p, size := s.base, sizeOf(change)
	for bus := range p.p {
		p.p[bus][0], p.q[bus][0] = c.p[bus][0]+c.load.PKW[bus], c.q[bus][0]+c.load.QKVAr[bus]
	}
	if size == 0 || p.solver.SolveNear(1, c.solver) != nil {
		return
	}
	for _, kind := range []grid.Kind{grid.Voltage, grid.Unbalance} {
		for i, bend := range c.sketch.bend[kind] {
			q := grid.Quantity{Kind: kind, Index: i}
			off := math.Abs(q.Row(p.solver)[0]+c.offset(q)-c.expected.Of(q)-change.Of(q)) - ownLinearError(kind, change.Of(q))/2
			c.sketch.bend[kind][i] = max(bend, bendGrowth*off/square(size))
		}
	}
}
