// Package milp writes a horizon.Problem as the paper's mixed-integer linear program and
// has CBC solve it. It is the reference for horizon.Solver, and shares no code with it.
package milp

import (
	"fmt"
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
)

// maxShiftC is how far a temperature may lie from its previous estimate. It sets the big M.
const maxShiftC = 1

// LP returns the program in the LP file format. For device i and step k it has the
// temperature x_i_k before the step, the noise w_i_k, and the binaries u_i_k for the mode
// before the step, stop_i_k and start_i_k. These are the paper's δ4, δ1 and δ2, and δ3 is
// the next step's u.
func LP(p *horizon.Problem) []byte {
	var m model
	for i := range p.Devices {
		m.device(p, i)
	}
	m.readings(p)
	return m.text()
}

func name(symbol string, i, k int) string { return fmt.Sprintf("%s_%d_%d", symbol, i, k) }

// device adds the constraints 11, 13 and 14 and the m2, m4 and m5 terms of device i.
func (m *model) device(p *horizon.Problem, i int) {
	d, track, n := &p.Devices[i], &p.Tracks[i], len(p.Steps)
	for k, s := range track.States[:n+1] {
		x, u := name("x", i, k), m.binary(name("u", i, k))
		m.bound(x, s.TempC-maxShiftC, s.TempC+maxShiftC)
		if k <= track.Known {
			m.require(sum{{1, x}}, "=", s.TempC)
			m.require(sum{{1, u}}, "=", indicator(s.On))
		}
	}

	sigma, a := max(d.NoiseC, horizon.MinNoiseC), d.Room.Decay
	var mean sum
	for k := max(track.Known, 0); k < n; k++ {
		x, w := name("x", i, k), m.free(name("w", i, k))
		m.require(sum{{1, name("x", i, k+1)}, {-a, x}, {-(1 - a) * d.Room.LiftC, name("u", i, k+1)}, {-1, w}},
			"=", (1-a)*p.Steps[k].Input.OutdoorC)
		m.thermostat(p, i, k)
		m.penalise(p.Weights.Process, sum{{1 / sigma, w}}, 0)
		if k < n-1 {
			m.penalise(p.Weights.Arrival, sum{{1 / sigma, x}}, track.States[k].TempC/sigma)
		}
		mean = append(mean, term{1 / (sigma * float64(n)), w})
	}
	m.penalise(p.Weights.ProcessMean, mean, 0)
}

// thermostat adds constraint 13 for device i in step k.
func (m *model) thermostat(p *horizon.Problem, i, k int) {
	d, in := &p.Devices[i], p.Steps[k].Input
	x, locked := name("x", i, k), m.lock(p, i, k)
	stop, start := m.binary(name("stop", i, k)), m.binary(name("start", i, k))

	// need = zero + slope x, and an edge is free + (own - free) locked.
	zero, slope := d.Need(0), d.Need(1)-d.Need(0)
	bigM := 1 + math.Abs(slope)*maxShiftC + math.Abs(d.Need(p.Tracks[i].States[k].TempC))
	ownStop, ownStart := d.Edges(in, false)
	freeStop, freeStart := d.Edges(in, in.Hears(i))

	// stop ↔ need ≤ the lower edge, and start ↔ need ≥ the upper edge.
	lower := sum{{slope, x}, {freeStop - ownStop, locked}, {bigM, stop}}
	m.require(lower, "<=", freeStop-zero+bigM)
	m.require(lower, ">=", freeStop-zero)
	upper := sum{{slope, x}, {freeStart - ownStart, locked}, {-bigM, start}}
	m.require(upper, ">=", freeStart-zero-bigM)
	m.require(upper, "<=", freeStart-zero)

	// is = (was and not stop) or (not was and start).
	was, is := name("u", i, k), name("u", i, k+1)
	m.require(sum{{1, is}, {-1, was}, {1, stop}}, ">=", 0)
	m.require(sum{{1, is}, {1, was}, {1, stop}}, "<=", 2)
	m.require(sum{{1, is}, {1, was}, {-1, start}}, ">=", 0)
	m.require(sum{{1, is}, {-1, was}, {-1, start}}, "<=", 0)
}

// lock returns a variable that is 1 if device i ignores the command of step k. A switch in
// the window begins a whole lockout, which outlasts any that the window began with.
func (m *model) lock(p *horizon.Problem, i, k int) string {
	locked, first := name("locked", i, k), max(p.Tracks[i].Known, 0)
	lockout := p.Devices[i].Lockout
	if lockout > 1 {
		switched, was, is := name("switched", i, k), name("u", i, k), name("u", i, k+1)
		m.require(sum{{1, switched}, {-1, is}, {1, was}}, ">=", 0)
		m.require(sum{{1, switched}, {1, is}, {-1, was}}, ">=", 0)
		m.require(sum{{1, switched}, {-1, is}, {-1, was}}, "<=", 0)
		m.require(sum{{1, switched}, {1, is}, {1, was}}, "<=", 2)
	}
	inherited := indicator(k-first < p.Tracks[i].States[first].Locked)
	m.bound(locked, inherited, 1)
	causes := sum{{1, locked}}
	for j := max(first, k-lockout+1); j < k; j++ {
		m.require(sum{{1, locked}, {-1, name("switched", i, j)}}, ">=", 0)
		causes = append(causes, term{-1, name("switched", i, j)})
	}
	m.require(causes, "<=", inherited)
	return locked
}

// readings adds constraint 12 and the m1, m3 and m6 terms.
func (m *model) readings(p *horizon.Problem) {
	var mean sum
	for k, step := range p.Steps {
		r := step.Reading
		if r == nil {
			continue
		}
		var output sum
		for i, d := range p.Devices {
			output = append(output, term{d.RatedKW, name("u", i, k+1)})
		}
		if !p.Weights.Exact(*r) {
			v := m.free(fmt.Sprintf("v_%d", k))
			output, mean = append(output, term{1, v}), append(mean, term{1 / r.NoiseKW, v})
			m.penalise(p.Weights.Meter, sum{{1 / r.NoiseKW, v}}, 0)
		}
		m.penalise(p.Weights.Output, output, r.PowerKW)
	}
	if len(mean) > 0 {
		m.penalise(p.Weights.MeterMean/float64(len(mean)), mean, 0)
	}
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
