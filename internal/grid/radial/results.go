package radial

import (
	"math"

	"github.com/gridloop/gridloop/internal/finite"
)

// finish turns the states of a block into results, and reports whether they
// are all numbers.
func (s *solver) finish(b block) bool {
	loss := b.of(s.lossKW)
	clear(loss)
	for bus := range s.nodes {
		nd, row := &s.nodes[bus], s.work.row(bus)[:b.n]
		nd.voltages(row, b.of(s.Voltage(bus)))
		if b.first == 0 {
			s.tangent.set(bus, row[0])
		}
		if nd.line < 0 {
			continue
		}
		parent := s.work.row(s.parent[bus])
		nd.addLosses(row, parent, loss)
		if nd.nearScale > 0 {
			nd.loadings(row, parent, b.of(s.Loading(nd.line)))
		}
	}
	return finite.All(loss...)
}

func (nd *node) voltages(row []state, voltage []float64) {
	ratio, voltage := nd.ratio, voltage[:len(row)]
	for k := range row {
		voltage[k] = ratio * math.Sqrt(row[k].v)
	}
}

func (nd *node) addLosses(row, parent []state, loss []float64) {
	r, g := nd.r, nd.halfG
	parent, loss = parent[:len(row)], loss[:len(row)]
	for k := range row {
		loss[k] += r*row[k].l + g*(row[k].v+parent[k].v)
	}
}

// loadings takes the larger of the currents at the two ends of a branch. They
// differ from the series current by that of the shunt half g + jb:
//
//	near² = ℓ − 2(gP − bQ) + (g² + b²)v
//	far²  = ℓ + 2(g(P + rℓ) − b(Q + xℓ)) + (g² + b²)v_parent
func (nd *node) loadings(row, parent []state, loading []float64) {
	parent, loading = parent[:len(row)], loading[:len(row)]
	if nd.halfG == 0 && nd.halfB == 0 {
		scale := max(nd.nearScale, nd.farScale)
		for k := range row {
			loading[k] = scale * math.Sqrt(row[k].l)
		}
		return
	}
	g2, b2, yy := 2*nd.halfG, 2*nd.halfB, nd.halfG*nd.halfG+nd.halfB*nd.halfB
	sent := 1 + g2*nd.r - b2*nd.x
	nearScale, farScale := nd.nearScale*nd.nearScale, nd.farScale*nd.farScale
	for k := range row {
		at := &row[k]
		cross := g2*at.p - b2*at.q
		squared := nearScale * (at.l - cross + yy*at.v)
		if far := farScale * (sent*at.l + cross + yy*parent[k].v); far > squared {
			squared = far
		}
		loading[k] = math.Sqrt(squared)
	}
}
