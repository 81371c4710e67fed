package cmatrix

import (
	"math"
	"slices"
)

// A Block is any linear map of a complex number's two parts: x ↦ a·x + b·conj(x). The current
// of a constant-power load changes with its voltage in that way.
type Block struct{ rr, ri, ir, ii float64 }

// BlockOf returns the map x ↦ a·x + b·conj(x).
func BlockOf(a, b complex128) Block {
	return Block{real(a) + real(b), imag(b) - imag(a), imag(a) + imag(b), real(a) - real(b)}
}

func (m *Block) times(n *Block) Block {
	return Block{m.rr*n.rr + m.ri*n.ir, m.rr*n.ri + m.ri*n.ii, m.ir*n.rr + m.ii*n.ir, m.ir*n.ri + m.ii*n.ii}
}

func (m *Block) add(k float64, n Block) {
	m.rr, m.ri, m.ir, m.ii = m.rr+k*n.rr, m.ri+k*n.ri, m.ir+k*n.ir, m.ii+k*n.ii
}

func (m *Block) of(x complex128) complex128 {
	return complex(m.rr*real(x)+m.ri*imag(x), m.ir*real(x)+m.ii*imag(x))
}

func (m *Block) transposeOf(x complex128) complex128 {
	return complex(m.rr*real(x)+m.ir*imag(x), m.ri*real(x)+m.ii*imag(x))
}

// A BlockLU is a sparse matrix of blocks until [BlockLU.Factor] replaces it with its factors.
// Unlike an [LU] it takes no notice of ports, and solves for every unknown.
type BlockLU struct {
	pattern *Pattern
	// entries holds the diagonal, the lower and the upper triangle. Once it is factored, the
	// diagonal has the inverses of the pivots.
	entries []Block
}

// NewBlockLU returns a matrix of zeros.
func NewBlockLU(p *Pattern) *BlockLU {
	p.planned.Do(p.plan)
	return &BlockLU{p, make([]Block, len(p.order)+2*len(p.later))}
}

// Entry returns the number by which [BlockLU.Add] knows an entry, which must be in the pattern.
func (p *Pattern) Entry(i, j int) int {
	if i == j {
		return i
	}
	triangle := len(p.order)
	if p.rank[i] < p.rank[j] {
		triangle += len(p.later)
	} else {
		i, j = j, i
	}
	return triangle + p.start[i] + slices.Index(p.later[p.start[i]:p.start[i+1]], j)
}

// plan lists the entries that an elimination changes, in its order, so that factoring needs no search.
func (p *Pattern) plan() {
	for _, k := range p.order {
		neighbours := p.later[p.start[k]:p.start[k+1]]
		for _, i := range neighbours {
			for _, j := range neighbours {
				p.updates = append(p.updates, int32(p.Entry(i, j)))
			}
		}
	}
}

func (f *BlockLU) triangles() (lower, upper []Block) {
	n, m := len(f.pattern.order), len(f.pattern.later)
	return f.entries[n : n+m], f.entries[n+m:]
}

// Set makes f a copy of g, which has the same pattern.
func (f *BlockLU) Set(g *BlockLU) { copy(f.entries, g.entries) }

// Add adds k times a block to an entry.
func (f *BlockLU) Add(entry int, k float64, b Block) { f.entries[entry].add(k, b) }

// Factor factors the matrix. An unknown with no equation at all comes out as 0. If the matrix is
// singular in another way, the solutions are not finite.
func (f *BlockLU) Factor() {
	p := f.pattern
	lower, upper := f.triangles()
	updates := p.updates
	for _, k := range p.order {
		d := &f.entries[k]
		if *d != (Block{}) {
			// A pivot may be so large or small that its determinant would be out of range.
			scale := 1 / (math.Abs(d.rr) + math.Abs(d.ri))
			rr, ri, ir, ii := d.rr*scale, d.ri*scale, d.ir*scale, d.ii*scale
			scale /= rr*ii - ri*ir
			*d = Block{ii * scale, -ri * scale, -ir * scale, rr * scale}
		}
		row := upper[p.start[k]:p.start[k+1]]
		for a := p.start[k]; a < p.start[k+1]; a++ {
			lower[a] = lower[a].times(d)
			for b := range row {
				f.entries[updates[b]].add(-1, lower[a].times(&row[b]))
			}
			updates = updates[len(row):]
		}
	}
}

// Solve replaces a right-hand side with its solution.
func (f *BlockLU) Solve(x []complex128) {
	order, start, later := f.pattern.order, f.pattern.start, f.pattern.later
	lower, upper := f.triangles()
	for _, k := range order {
		known := x[k]
		if known == 0 {
			continue
		}
		rows := later[start[k]:start[k+1]]
		column := lower[start[k]:][:len(rows)]
		for a, i := range rows {
			x[i] -= column[a].of(known)
		}
	}
	for n := len(order) - 1; n >= 0; n-- {
		k := order[n]
		sum, columns := x[k], later[start[k]:start[k+1]]
		row := upper[start[k]:][:len(columns)]
		for a, j := range columns {
			sum -= row[a].of(x[j])
		}
		x[k] = f.entries[k].of(sum)
	}
}

// SolveTransposed is [BlockLU.Solve] for the transpose of the matrix, taken as one of real numbers.
func (f *BlockLU) SolveTransposed(x []complex128) {
	p := f.pattern
	lower, upper := f.triangles()
	for _, k := range p.order {
		if x[k] == 0 {
			continue
		}
		x[k] = f.entries[k].transposeOf(x[k])
		for a := p.start[k]; a < p.start[k+1]; a++ {
			x[p.later[a]] -= upper[a].transposeOf(x[k])
		}
	}
	for n := len(p.order) - 1; n >= 0; n-- {
		k := p.order[n]
		sum := x[k]
		for a := p.start[k]; a < p.start[k+1]; a++ {
			sum -= lower[a].transposeOf(x[p.later[a]])
		}
		x[k] = sum
	}
}
