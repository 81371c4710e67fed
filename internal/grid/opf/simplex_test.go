package opf

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

// reference solves a program with gonum's simplex, its bounds written as rows.
func reference(t *testing.T, rows [][]float64, limits, width []float64, level float64) float64 {
	t.Helper()
	n, m := len(width), len(rows)+len(width)
	a, b, c := mat.NewDense(m, n+m, nil), slices.Clone(limits), make([]float64, n+m)
	for i, row := range rows {
		copy(a.RawRowView(i), row)
	}
	for j, w := range width {
		a.Set(len(rows)+j, j, 1)
		b, c[j] = append(b, level*w), -1
	}
	slacks := make([]int, m)
	for i := range slacks {
		a.Set(i, n+i, 1)
		slacks[i] = n + i
	}
	optimum, _, err := lp.Simplex(c, a, b, 1e-10, slacks)
	if err != nil {
		t.Fatal(err)
	}
	return -optimum
}

// Odd seeds draw from a few round numbers, which makes ties and repeated rows.
func TestProgramAgreesWithGonum(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 1))
		draw := func(n int, lo, hi float64) []float64 {
			x := make([]float64, n)
			for i := range x {
				if x[i] = lo + (hi-lo)*rng.Float64(); seed%2 == 1 {
					x[i] = math.Round(x[i])
				}
			}
			return x
		}
		width := draw(1+rng.IntN(12), 0, 4)
		p := newProgram(width)
		var rows [][]float64
		limits := draw(8, 1, 6)
		for i, limit := range limits {
			rows = append(rows, draw(len(width), -0.6, 1.4))
			p.addRow(rows[i], limit)
			p.setLevel(float64(1+rng.IntN(4)) / 4)
			if !p.solve() {
				t.Fatalf("seed %d: no solution with %d rows", seed, i+1)
			}
			got, want := floats.Sum(p.x()), reference(t, rows, limits[:i+1], width, p.level)
			if math.Abs(got-want) > 1e-6 {
				t.Fatalf("seed %d, %d rows: the optimum is %v, want %v", seed, i+1, got, want)
			}
			for k, row := range rows {
				if floats.Dot(row, p.x()) > limits[k]+1e-6 {
					t.Fatalf("seed %d: row %d is violated", seed, k)
				}
			}
		}
	}
}
