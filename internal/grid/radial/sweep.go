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
func (s *solver) sweep(b block) (change float64) {
	for bus := range s.nodes {
		s.nodes[bus].consume(s.work.row(bus)[:b.n], b.of(s.P(bus)), b.of(s.Q(bus)))
	}
	for _, bus := range slices.Backward(s.fed()) {
		s.nodes[bus].backward(s.work.row(bus)[:b.n], s.work.row(s.parent[bus]))
	}
	for _, bus := range s.fed() {
		change = s.nodes[bus].forward(s.work.row(bus)[:b.n], s.work.row(s.parent[bus]), change)
	}
	return change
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

// forward sets a bus's voltage from the parent's, and raises change to the
// largest that it makes.
func (nd *node) forward(row, parent []state, change float64) float64 {
	r2, x2, zz := 2*nd.r, 2*nd.x, nd.r*nd.r+nd.x*nd.x
	parent = parent[:len(row)]
	for k := range row {
		at := &row[k]
		v := parent[k].v - (r2*at.p + x2*at.q + zz*at.l)
		if d := math.Abs(v - at.v); d > change {
			change = d
		}
		at.v = v
	}
	return change
}

// finish turns the states of a block into results, and reports whether they
// are all numbers.
func (s *solver) finish(b block) bool {
	loss := b.of(s.lossKW)
	clear(loss)
	for bus := range s.nodes {
		nd, row := &s.nodes[bus], s.work.row(bus)[:b.n]
		voltage := b.of(s.Voltage(bus))
		for k := range row {
			voltage[k] = nd.ratio * math.Sqrt(row[k].v)
		}
		if b.first == 0 {
			s.tangent.set(bus, row[0])
		}
		if nd.line < 0 {
			continue
		}
		parent := s.work.row(s.parent[bus])[:b.n]
		for k := range row {
			loss[k] += nd.r*row[k].l + nd.halfG*(row[k].v+parent[k].v)
		}
		if nd.nearScale > 0 {
			loading := b.of(s.Loading(nd.line))
			for k := range row {
				near, far := nd.ends(row[k], parent[k].v)
				loading[k] = math.Sqrt(max(near.squaredLoading(), far.squaredLoading()))
			}
		}
	}
	return finite(loss...)
}

// An end is the flow through one terminal of a branch.
type end struct{ p, q, v, scale float64 }

func (e end) squaredLoading() float64 { return (e.p*e.p + e.q*e.q) / e.v * e.scale * e.scale }

// ends returns the flows that leave a branch at its bus and enter it at the parent.
func (nd *node) ends(at state, parentV float64) (near, far end) {
	return end{at.p - nd.halfG*at.v, at.q + nd.halfB*at.v, at.v, nd.nearScale},
		end{at.p + nd.r*at.l + nd.halfG*parentV, at.q + nd.x*at.l - nd.halfB*parentV, parentV, nd.farScale}
}
