package safety

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// roughProbes are enough to tell which limits are out of reach, and sketchProbes to tell how
	// those within reach go together.
	roughProbes, sketchProbes = 8, 16
	// jumpSigmas is how many standard deviations a probe takes one device's switch to be, at most.
	// A rare switch has little variance, and would otherwise be overlooked.
	jumpSigmas = 3
)

// A scatter says which random variables a probe moves.
type scatter struct {
	load   bool      // the uncontrolled load
	groups []float64 // the variance of each group's thermostats, in kW²
	// sideways turns every change by a right angle, which shows how far it moves a circular
	// limit's phasor at right angles to itself.
	sideways bool
}

// A probe is a random change of the load, carried through the linearised flow. A few probes estimate
// the variance of every quantity at once, where the exact figure takes a pass for each quantity.
type probe struct {
	seed    uint64
	drawn   int
	indices []int
	first   []float64
	second  []float64
}

func (b *probe) begin(seed uint64) { b.seed, b.drawn = seed, 0 }

// run finds the effect of a new probe.
func (b *probe) run(p *predictor, s scatter, effect grid.State) {
	buses, factors := len(p.load.PKW), p.Load.Factors
	n := max(buses, len(s.groups)) + len(factors)
	for len(b.indices) < 2*n {
		b.indices = append(b.indices, len(b.indices))
	}
	b.first, b.second = resize(b.first, n), resize(b.second, n)
	draws := newStream(b.seed, b.drawn)
	b.drawn++

	clearLoad(p.load)
	if s.load {
		draws.normals(b.indices[:len(p.Load.Std.PKW)+len(factors)], b.first, b.second)
		for bus, std := range p.Load.Std.PKW {
			p.load.PKW[bus], p.load.QKVAr[bus] = std*b.first[len(factors)+bus], p.Load.Std.QKVAr[bus]*b.second[len(factors)+bus]
		}
		for i, f := range factors {
			floats.AddScaled(p.load.PKW, b.first[i], f.PKW)
			floats.AddScaled(p.load.QKVAr, b.first[i], f.QKVAr)
		}
	}
	draws.normals(b.indices[n:n+len(s.groups)], b.first, b.second)
	for i, variance := range s.groups {
		if variance != 0 {
			g, kw := &p.Groups[i], math.Sqrt(variance)*b.first[i]
			g.Connection.Add(p.load, kw, kw*g.KVArPerKW)
		}
	}
	if s.sideways {
		turn(p.load)
	}
	p.solver.Effect(p.load.PKW, p.load.QKVAr, effect)
}

// measure estimates the variance of every quantity from n probes.
func (b *probe) measure(p *predictor, n int, s scatter, variance grid.State) {
	clearState(variance)
	for range n {
		b.run(p, s, p.effect)
		for kind, column := range variance {
			for i, change := range p.effect[kind] {
				column[i] += change * change / float64(n)
			}
		}
	}
}

// jumpVariance returns the least variance that a probe gives to a group, if any of it can switch.
func (p *predictor) jumpVariance(group int) float64 {
	g := &p.Groups[group]
	_, upKW := g.commanded(1)
	_, downKW := g.commanded(-1)
	return square(max(p.switchKW[group], upKW, -downKW) / jumpSigmas)
}

// A sketch holds the effects of some probes at a corner, from which the variance of any quantity and
// the covariance of any two can be estimated.
type sketch struct {
	changes  [sketchProbes]grid.State
	sideways grid.State // the variance at right angles, of each circular limit's phasor
	commands []float64  // the corner's when it was made, or nil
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
		k.sideways = grid.NewState(c.model)
		for n := range k.changes {
			k.changes[n] = grid.NewState(c.model)
		}
	}
	for _, change := range k.changes {
		s.probe.run(c.predictor, scatter{load: true, groups: s.variances}, change)
	}
	if s.circular {
		s.probe.measure(c.predictor, roughProbes, scatter{load: true, groups: s.variances, sideways: true}, k.sideways)
	}
}
