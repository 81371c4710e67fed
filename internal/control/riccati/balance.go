package riccati

import (
	"math"
	"slices"
)

const maxBalanceSweeps = 50

// balance changes the states to z = D⁻¹x, with D diagonal, so that each row of the Hamiltonian
// matrix is about as large as its column:
//
//	A ← D⁻¹AD,  G ← D⁻¹GD⁻¹,  Q ← DQD,  and so X ← DXD.
//
// It returns the diagonal. Its entries are powers of two, which round nothing.
func (e equation) balance() []float64 {
	n, _ := e.a.Dims()
	scale := slices.Repeat([]float64{1}, n)
	for range maxBalanceSweeps {
		settled := true
		for i := range n {
			if f := e.imbalance(i); f != 1 {
				e.rescale(i, f)
				scale[i] *= f
				settled = false
			}
		}
		if settled {
			break
		}
	}
	return scale
}

// imbalance returns the factor for state i: the fourth root of its row over its column, since
// the diagonals of G and Q change with its square. Both include A's diagonal, which keeps the
// factor finite for a state that nothing drives or nothing sees.
func (e equation) imbalance(i int) float64 {
	n, _ := e.a.Dims()
	var row, column float64
	for j := range n {
		row += math.Abs(e.a.At(i, j)) + math.Abs(e.g.At(i, j))
		column += math.Abs(e.a.At(j, i)) + math.Abs(e.q.At(j, i))
	}
	if row == 0 || column == 0 {
		return 1
	}
	return math.Exp2(math.Round((math.Log2(row) - math.Log2(column)) / 4))
}

func (e equation) rescale(i int, f float64) {
	n, _ := e.a.Dims()
	for j := range n {
		e.a.Set(i, j, e.a.At(i, j)/f)
		e.a.Set(j, i, e.a.At(j, i)*f)
		e.g.Set(i, j, e.g.At(i, j)/f)
		e.g.Set(j, i, e.g.At(j, i)/f)
		e.q.Set(i, j, e.q.At(i, j)*f)
		e.q.Set(j, i, e.q.At(j, i)*f)
	}
}
