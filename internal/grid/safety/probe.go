package safety

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// roughProbes are enough to tell which limits are near, and sketchProbes to estimate the correlations
	// between those.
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

func (pr *probe) begin(seed uint64) { pr.seed, pr.drawn = seed, 0 }

// run finds the effect of a new probe.
func (pr *probe) run(p *predictor, s scatter, effect grid.State) {
	buses, factors := len(p.load.PKW), p.Load.Factors
	n := max(buses, len(s.groups)) + len(factors)
	for len(pr.indices) < 2*n {
		pr.indices = append(pr.indices, len(pr.indices))
	}
	pr.first, pr.second = resize(pr.first, n), resize(pr.second, n)
	draws := newStream(pr.seed, pr.drawn)
	pr.drawn++

	clearLoad(p.load)
	if s.load {
		draws.normals(pr.indices[:len(p.Load.Std.PKW)+len(factors)], pr.first, pr.second)
		for bus, std := range p.Load.Std.PKW {
			p.load.PKW[bus], p.load.QKVAr[bus] = std*pr.first[len(factors)+bus], p.Load.Std.QKVAr[bus]*pr.second[len(factors)+bus]
		}
		for i, f := range factors {
			floats.AddScaled(p.load.PKW, pr.first[i], f.PKW)
			floats.AddScaled(p.load.QKVAr, pr.first[i], f.QKVAr)
		}
	}
	draws.normals(pr.indices[n:n+len(s.groups)], pr.first, pr.second)
	for i, variance := range s.groups {
		if variance != 0 {
			g, kw := &p.Groups[i], math.Sqrt(variance)*pr.first[i]
			g.Connection.Add(p.load, kw, kw*g.KVArPerKW)
		}
	}
	if s.sideways {
		turn(p.load)
	}
	p.solver.Effect(p.load.PKW, p.load.QKVAr, effect)
}

// measure estimates the variance of every quantity from n probes.
func (pr *probe) measure(p *predictor, n int, s scatter, variance grid.State) {
	clearState(variance)
	for range n {
		pr.run(p, s, p.effect)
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
