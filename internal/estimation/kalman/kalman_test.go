package kalman_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/estimation/kalman"
)

func product(factors ...mat.Matrix) *mat.Dense {
	var m mat.Dense
	m.Product(factors...)
	return &m
}

func TestReadingsInTurnMatchTheBatchUpdate(t *testing.T) {
	const n = 7
	rng := rand.New(rand.NewPCG(1, 0))
	draw := func(rows, columns int) *mat.Dense {
		m := mat.NewDense(rows, columns, nil)
		m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
		return m
	}
	variances := []float64{0.5, 0, 2}
	x, root, a, c, y := draw(n, 1), draw(n, n), draw(n, n), draw(len(variances), n), draw(len(variances), 1)
	p := product(root, root.T())

	e := kalman.Estimate{X: slices.Clone(x.RawMatrix().Data), P: slices.Clone(p.RawMatrix().Data), Work: make([]float64, n*n)}
	e.Predict(a.RawMatrix().Data)
	for i, r := range variances {
		e.Measure(c.RawRowView(i), y.At(i, 0), r)
	}

	x, p = product(a, x), product(a, p, a.T())
	s := product(c, p, c.T())
	s.Add(s, mat.NewDiagDense(len(variances), variances))
	if err := s.Inverse(s); err != nil {
		t.Fatal(err)
	}
	gain := product(p, c.T(), s)
	y.Sub(y, product(c, x))
	x.Add(x, product(gain, y))
	p.Sub(p, product(gain, c, p))

	if got := mat.NewDense(n, 1, e.X); !mat.EqualApprox(got, x, 1e-9) {
		t.Errorf("x = %v, want %v", e.X, x.RawMatrix().Data)
	}
	if got := mat.NewDense(n, n, e.P); !mat.EqualApprox(got, p, 1e-9) || !mat.Equal(got, got.T()) {
		t.Errorf("P = %v, want the symmetric %v", e.P, p.RawMatrix().Data)
	}
}

func TestExactReadingOfWhatIsKnownChangesNothing(t *testing.T) {
	e := kalman.Estimate{X: []float64{1, 2}, P: []float64{1, -1, -1, 1}, Work: make([]float64, 4)}
	e.Measure([]float64{1, 1}, 3, 0)
	if !slices.Equal(e.X, []float64{1, 2}) || !slices.Equal(e.P, []float64{1, -1, -1, 1}) {
		t.Errorf("x = %v, P = %v", e.X, e.P)
	}
}
