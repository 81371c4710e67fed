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

func (m Block) of(x complex128) complex128 {
	return complex(m.rr*real(x)+m.ri*imag(x), m.ir*real(x)+m.ii*imag(x))
}

func (m *Block) transposeOf(x complex128) complex128 {
	return complex(m.rr*real(x)+m.ir*imag(x), m.ri*real(x)+m.ii*imag(x))
}

// A BlockLU is a sparse matrix of blocks until [BlockLU.Factor] replaces it with its factors.
// Unlike an [LU] it takes no notice of ports, and solves for every unknown.
type BlockLU struct {
	*schedule
	// entries holds the diagonal, the lower and the upper triangle, each in the order of elimination.
	// Once it is factored, the diagonal has the inverses of the pivots.
	entries []Block
}

// A schedule is a pattern laid out in the order of elimination, so that a solve reads the factors
// from one end to the other.
type schedule struct {
	order []int
	// later[start[n]:start[n+1]] are the neighbours of the n-th unknown when it is eliminated.
	start, later []int32
	// updates lists the entries that the elimination changes, so that factoring needs no search.
	updates []int32
}

// NewBlockLU returns a matrix of zeros.
func NewBlockLU(p *Pattern) *BlockLU {
	p.planned.Do(p.plan)
	return &BlockLU{&p.schedule, make([]Block, len(p.order)+2*len(p.later))}
}

// Entry returns the number by which [BlockLU.Add] knows an entry, which must be in the pattern.
func (p *Pattern) Entry(i, j int) int {
	p.planned.Do(p.plan)
	return p.entry(i, j)
}

func (p *Pattern) entry(i, j int) int {
	if i == j {
		return p.rank[i]
	}
	triangle := len(p.order)
	if p.rank[i] < p.rank[j] {
		triangle += len(p.later)
	} else {
		i, j = j, i
	}
	return triangle + int(p.schedule.start[p.rank[i]]) + slices.Index(p.later[p.start[i]:p.start[i+1]], j)
}

func (p *Pattern) plan() {
	s := &p.schedule
	s.order, s.start = p.order, []int32{0}
	for _, k := range p.order {
		for _, i := range p.later[p.start[k]:p.start[k+1]] {
			s.later = append(s.later, int32(i))
		}
		s.start = append(s.start, int32(len(s.later)))
	}
	for n := range p.order {
		for _, i := range s.neighbours(n) {
			for _, j := range s.neighbours(n) {
				s.updates = append(s.updates, int32(p.entry(int(i), int(j))))
			}
		}
	}
}

func (s *schedule) neighbours(n int) []int32 { return s.later[s.start[n]:s.start[n+1]] }

// column and row return the entries of the n-th unknown, below and beside the diagonal.
func (f *BlockLU) column(n int) []Block { return f.entries[len(f.order)+int(f.start[n]):] }
func (f *BlockLU) row(n int) []Block    { return f.entries[len(f.order)+len(f.later)+int(f.start[n]):] }

// Set makes f a copy of g, which has the same pattern.
func (f *BlockLU) Set(g *BlockLU) { copy(f.entries, g.entries) }

// Add adds k times a block to an entry.
func (f *BlockLU) Add(entry int, k float64, b Block) { f.entries[entry].add(k, b) }

// Factor factors the matrix. An unknown with no equation at all comes out as 0. If the matrix is
// singular in another way, the solutions are not finite.
func (f *BlockLU) Factor() {
	updates := f.updates
	for n := range f.order {
		d := &f.entries[n]
		if *d != (Block{}) {
			// A pivot may be so large or small that its determinant would be out of range.
			scale := 1 / (math.Abs(d.rr) + math.Abs(d.ri))
			rr, ri, ir, ii := d.rr*scale, d.ri*scale, d.ir*scale, d.ii*scale
			scale /= rr*ii - ri*ir
			*d = Block{ii * scale, -ri * scale, -ir * scale, rr * scale}
		}
		degree := len(f.neighbours(n))
		column, row := f.column(n)[:degree], f.row(n)[:degree]
		for a := range column {
			column[a] = column[a].times(d)
			for b := range row {
				f.entries[updates[b]].add(-1, column[a].times(&row[b]))
			}
			updates = updates[degree:]
		}
	}
}

// Solve replaces a right-hand side with its solution.
func (f *BlockLU) Solve(x []complex128) {
	for n, k := range f.order {
		known := x[k]
		if known == 0 {
			continue
		}
		neighbours := f.neighbours(n)
		column := f.column(n)[:len(neighbours)]
		for a, i := range neighbours {
			x[i] -= column[a].of(known)
		}
	}
	for n := len(f.order) - 1; n >= 0; n-- {
		k, neighbours := f.order[n], f.neighbours(n)
		sum, row := x[k], f.row(n)[:len(neighbours)]
		for a, j := range neighbours {
			sum -= row[a].of(x[j])
		}
		x[k] = f.entries[n].of(sum)
	}
}

// Width is how many right-hand sides [BlockLU.SolveMany] takes.
const Width = 8

// SolveMany is [BlockLU.Solve] for several right-hand sides, which share one pass over the factors.
func (f *BlockLU) SolveMany(x [][Width]complex128) {
	subtract := func(y *[Width]complex128, m Block, x *[Width]complex128) {
		for s := range y {
			y[s] -= m.of(x[s])
		}
	}
	for n, k := range f.order {
		column := f.column(n)
		for a, i := range f.neighbours(n) {
			subtract(&x[i], column[a], &x[k])
		}
	}
	for n := len(f.order) - 1; n >= 0; n-- {
		own, row, pivot := &x[f.order[n]], f.row(n), f.entries[n]
		for a, j := range f.neighbours(n) {
			subtract(own, row[a], &x[j])
		}
		for s := range own {
			own[s] = pivot.of(own[s])
		}
	}
}

// SolveTransposed is [BlockLU.Solve] for the transpose of the matrix, taken as one of real numbers.
func (f *BlockLU) SolveTransposed(x []complex128) {
	for n, k := range f.order {
		if x[k] == 0 {
			continue
		}
		x[k] = f.entries[n].transposeOf(x[k])
		row := f.row(n)
		for a, j := range f.neighbours(n) {
			x[j] -= row[a].transposeOf(x[k])
		}
	}
	for n := len(f.order) - 1; n >= 0; n-- {
		k, column := f.order[n], f.column(n)
		sum := x[k]
		for a, i := range f.neighbours(n) {
			sum -= column[a].transposeOf(x[i])
		}
		x[k] = sum
	}
}
