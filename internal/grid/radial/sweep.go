package radial

import (
	"math"
	"slices"
)

// A state is the unknowns of one bus in one sample: P, Q, v and ℓ of the
// package's equations.
type state struct{ p, q, v, l float64 }

// start gives every bus the voltage it has without load.
func (s *solver) start(b block) {
	for bus := range s.nodes {
		idle, row := s.nodes[bus].idle, s.work.row(bus)[:b.n]
		for k := range row {
			row[k].v = idle
		}
	}
}

// sweep sums the flows towards the sources at the present voltages, then
// updates the voltages away from them. It returns the largest change in v,
// ignoring NaN.
func (s *solver) sweep(b block) float64 {
	for bus := range s.nodes {
		s.nodes[bus].consume(s.work.row(bus)[:b.n], b.of(s.P(bus)), b.of(s.Q(bus)))
	}
	for _, bus := range slices.Backward(s.fed()) {
		s.nodes[bus].backward(s.work.row(bus)[:b.n], s.work.row(s.parent[bus]))
	}
	squared := 0.0
	for _, bus := range s.fed() {
		squared = s.nodes[bus].forward(s.work.row(bus)[:b.n], s.work.row(s.parent[bus]), squared)
	}
	return math.Sqrt(squared)
}

// consume sets the flow into a bus to what the bus itself takes.
func (nd *node) consume(row []state, p, q []float64) {
	g, b := nd.g, nd.b
	p, q = p[:len(row)], q[:len(row)]
	for k := range row {
		at := &row[k]
		at.p, at.q = p[k]+g*at.v, q[k]-b*at.v
	}
}

// backward adds the flow into a bus, and its loss, to the parent's.
func (nd *node) backward(row, parent []state) {
	r, x := nd.r, nd.x
	parent = parent[:len(row)]
	for k := range row {
		at, up := &row[k], &parent[k]
		p, q := at.p, at.q
		l := (p*p + q*q) / at.v
		at.l = l
		up.p += p + r*l
		up.q += q + x*l
	}
}

// forward sets a bus's voltage from the parent's, and raises squared to the
// square of the largest change that it makes.
func (nd *node) forward(row, parent []state, squared float64) float64 {
	r2, x2, zz := 2*nd.r, 2*nd.x, nd.r*nd.r+nd.x*nd.x
	parent = parent[:len(row)]
	for k := range row {
		at := &row[k]
		v := parent[k].v - (r2*at.p + x2*at.q + zz*at.l)
		if d := v - at.v; d*d > squared {
			squared = d * d
		}
		at.v = v
	}
	return squared
}
