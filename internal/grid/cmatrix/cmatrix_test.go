package cmatrix_test

import (
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

func TestSparseSolutionsAreThoseOfTheInverse(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	value := func() complex128 { return complex(random.NormFloat64(), random.NormFloat64()) }
	for range 30 {
		const n, width = 40, 3
		ports, dense := make([]bool, n), cmatrix.New(n)
		var groups [][]int
		for i := range n {
			ports[i], dense[i][i] = random.IntN(4) == 0, 30
			group := []int{i, random.IntN(n), max(i-1, 0)}[:2+random.IntN(2)]
			groups = append(groups, group)
			for _, row := range group {
				for _, column := range group {
					dense[row][column] += value()
				}
			}
		}
		lu, x := cmatrix.NewLU(cmatrix.NewPattern(groups, ports)), make([]complex128, n*width)
		for i, row := range dense {
			for j, entry := range row {
				if entry != 0 {
					lu.Add(i, j, entry)
				}
			}
		}
		want, inverse := make([]complex128, n*width), dense.Inverse()
		for k := range x {
			if !ports[k/width] {
				continue
			}
			x[k] = value()
			for i := range n {
				want[i*width+k%width] += inverse[i][k/width] * x[k]
			}
		}
		if _, ok := lu.Factor(); !ok {
			t.Fatal("a dominant diagonal was found singular")
		}
		lu.SolvePorts(x, width)
		lu.SolveRest(x, width)
		for k := range x {
			if agrees := cmplx.Abs(x[k]-want[k]) < 1e-12; !agrees {
				t.Fatalf("unknown %d is %v, want %v", k/width, x[k], want[k])
			}
		}
	}
}

func TestSingularMatricesAreNoticed(t *testing.T) {
	floating := cmatrix.Dense{{1i, -1i}, {-1i, 1i}}
	lu := cmatrix.NewLU(cmatrix.NewPattern([][]int{{0, 1}}, make([]bool, 2)))
	for i, row := range floating {
		for j, entry := range row {
			lu.Add(i, j, entry)
		}
	}
	if _, ok := lu.Factor(); ok || floating.Inverse().Finite() {
		t.Error("a singular matrix was factored or inverted")
	}
}
