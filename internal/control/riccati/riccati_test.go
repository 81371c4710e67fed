package riccati_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/control/riccati"
	"github.com/gridloop/gridloop/internal/random"
)

func ExampleSolve() {
	// A double integrator, whose solution is [√3 1; 1 √3].
	a, b := mat.NewDense(2, 2, []float64{0, 1, 0, 0}), mat.NewVecDense(2, []float64{0, 1})
	x, err := riccati.Solve(a, b, mat.NewDiagDense(2, []float64{1, 1}))
	fmt.Printf("%.4f %.4f %.4f %v\n", x.At(0, 0), x.At(0, 1), x.At(1, 1), err)
	// Output: 1.7321 1.0000 1.7321 <nil>
}

func TestUnitsDoNotMatter(t *testing.T) {
	const n, tol = 4, 1e-4 // a few of the systems are barely controllable
	r := random.New(1, "units")
	for trial := range 200 {
		a, b, q := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil), mat.NewDiagDense(n, nil)
		sa, sb, sq := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil), mat.NewDiagDense(n, nil)
		var d [n]float64
		for i := range d {
			d[i] = math.Pow(10, random.Uniform(r, -6, 6))
		}
		for i := range n {
			for j := range n {
				a.Set(i, j, r.NormFloat64())
				sa.Set(i, j, a.At(i, j)*d[j]/d[i])
			}
			b.SetVec(i, r.NormFloat64())
			sb.SetVec(i, b.AtVec(i)/d[i])
			q.SetDiag(i, 1)
			sq.SetDiag(i, d[i]*d[i])
		}
		x, err := riccati.Solve(a, b, q)
		sx, scaledErr := riccati.Solve(sa, sb, sq)
		if err := errors.Join(err, scaledErr); err != nil {
			t.Fatalf("trial %d: %v", trial, err)
		}
		for i := range n {
			for j := range n {
				if got := sx.At(i, j) / (d[i] * d[j]); math.Abs(got-x.At(i, j)) > tol*x.Norm(1) {
					t.Fatalf("trial %d: X[%d,%d] = %g, want %g", trial, i, j, got, x.At(i, j))
				}
			}
		}
	}
}

func TestNoSolution(t *testing.T) {
	for name, c := range map[string]struct{ a, b, q float64 }{
		"unstable and uncontrollable": {1, 0, 1},
		"unseen integrator":           {0, 1, 0},
		"not a number":                {math.NaN(), 1, 1},
		"infinite":                    {-1, math.Inf(1), 1},
	} {
		scalar := func(v float64) *mat.SymDense { return mat.NewSymDense(1, []float64{v}) }
		if _, err := riccati.Solve(scalar(c.a), scalar(c.b), scalar(c.q)); !errors.Is(err, riccati.ErrNoSolution) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
