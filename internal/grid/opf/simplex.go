package opf

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// boundTol is how far, in kW, a variable may lie outside its bounds.
	boundTol = 1e-7
	// pivotTol is the least coefficient worth dividing by.
	pivotTol = 1e-9
	// maxPivots ends a solve that cycles.
	maxPivots = 5000
)

// program is the linear program
//
//	maximise Σ x_j  subject to  A x ≤ b,  0 ≤ x_j ≤ level·width_j
//
// solved by the dual simplex method with bounded variables and the bound-flipping ratio
// test. Adding a row or moving the level keeps the basis dual feasible, so each solve
// takes a few pivots from the last, and the tableau has rows for A alone, not the bounds.
type program struct {
	width []float64
	level float64

	// These are by variable: the x_j, then a slack for each row.
	value   []float64
	reduced []float64 // the objective's gain per unit of the variable
	status  []status

	// Row i says that tableau[i]·value is constant, with a 1 for variable basis[i].
	tableau [][]float64
	basis   []int
}

type status int8

const (
	atUpper status = iota
	atLower
	basic
)

// newProgram returns a program with no rows, at level 0.
func newProgram(width []float64) *program {
	n := len(width)
	return &program{
		width: width, value: make([]float64, n),
		reduced: slices.Repeat([]float64{1}, n), status: make([]status, n),
	}
}

// x returns a view of the current solution.
func (p *program) x() []float64 { return p.value[:len(p.width)] }

func (p *program) upper(j int) float64 {
	if j >= len(p.width) {
		return math.Inf(1)
	}
	return p.level * p.width[j]
}

// addRow adds the constraint a·x ≤ b. The greatest |a_j| should be about 1.
func (p *program) addRow(a []float64, b float64) {
	slack := len(p.value)
	row := make([]float64, slack+1)
	copy(row, a)
	row[slack] = 1
	for i, j := range p.basis {
		p.tableau[i] = append(p.tableau[i], 0)
		eliminate(row, j, p.tableau[i])
	}
	p.tableau, p.basis = append(p.tableau, row), append(p.basis, slack)
	p.value = append(p.value, b-floats.Dot(a, p.x()))
	p.reduced, p.status = append(p.reduced, 0), append(p.status, basic)
}

func (p *program) setLevel(level float64) {
	p.level = level
	for j := range p.width {
		if p.status[j] == atUpper {
			p.move(j, p.upper(j)-p.value[j])
		}
	}
}

// slope returns the derivative of a solved program's optimum by its level.
func (p *program) slope() (slope float64) {
	for j, width := range p.width {
		if p.status[j] == atUpper {
			slope += p.reduced[j] * width
		}
	}
	return slope
}

// solve reports whether it found the optimum.
func (p *program) solve() bool {
	for range maxPivots {
		row, need := -1, 0.0
		for i, j := range p.basis {
			if d := min(max(p.value[j], 0), p.upper(j)) - p.value[j]; math.Abs(d) > max(math.Abs(need), boundTol) {
				row, need = i, d
			}
		}
		if row < 0 {
			return true
		}
		if !p.dualStep(row, need) {
			return false
		}
	}
	return false
}

// dualStep is one step of the dual simplex method. It changes row i's basic variable by need, onto
// its bound, using the variables that cost the objective least. It reports whether they were enough.
func (p *program) dualStep(i int, need float64) bool {
	row, leaving := p.tableau[i], p.basis[i]
	sign := math.Copysign(1, need)
	var candidates []int
	for j, s := range p.status {
		helpsByFalling := s == atUpper && sign*row[j] > pivotTol
		helpsByRising := s == atLower && sign*row[j] < -pivotTol
		if helpsByFalling || helpsByRising {
			candidates = append(candidates, j)
		}
	}
	cost := func(j int) float64 { return math.Abs(p.reduced[j] / row[j]) }
	slices.SortFunc(candidates, func(a, b int) int { return cmp.Or(cmp.Compare(cost(a), cost(b)), a-b) })

	for _, j := range candidates {
		step := -need / row[j]
		if math.Abs(need) <= math.Abs(row[j])*p.upper(j)+boundTol {
			p.move(j, step)
			p.pivot(i, j)
			p.status[leaving] = atLower
			if sign < 0 {
				p.status[leaving] = atUpper
			}
			return true
		}
		flip := math.Copysign(p.upper(j), step)
		p.move(j, flip)
		need += row[j] * flip
		p.status[j] = atLower
		if step > 0 {
			p.status[j] = atUpper
		}
	}
	return false
}

// move changes a non-basic variable, and the basic ones with it.
func (p *program) move(j int, step float64) {
	p.value[j] += step
	for i, row := range p.tableau {
		p.value[p.basis[i]] -= row[j] * step
	}
}

// pivot makes variable j the basic one of row i.
func (p *program) pivot(i, j int) {
	row := p.tableau[i]
	floats.Scale(1/row[j], row)
	for k, other := range p.tableau {
		if k != i {
			eliminate(other, j, row)
		}
	}
	eliminate(p.reduced, j, row)
	p.basis[i], p.status[j] = j, basic
}

// eliminate removes variable j from a row, using a row that has a 1 for it. Limits on
// different laterals share few variables, so there is often nothing to do.
func eliminate(row []float64, j int, using []float64) {
	if row[j] != 0 {
		floats.AddScaled(row, -row[j], using)
	}
}
