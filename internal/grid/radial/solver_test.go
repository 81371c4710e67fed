package radial_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

// scatter fills a solver with the nominal load, each value off by up to a share of itself.
func scatter(m grid.Model, s grid.Solver, rng *rand.Rand, share float64) {
	for bus := range m.Buses() {
		for k := range s.P(bus) {
			scale := 1.0
			if share > 0 {
				scale += share * (2*rng.Float64() - 1)
			}
			s.P(bus)[k], s.Q(bus)[k] = scale*m.Nominal().PKW[bus], scale*m.Nominal().QKVAr[bus]
		}
	}
}

// A resistance r carries at most 1/4r, and then leaves V = (1 + √(1 − 4rP))/2.
func TestSolvesUpToTheNoseOfTheCurve(t *testing.T) {
	n := sketch(2, "1-2", "1")
	n.Branches[0].X = 0
	const mostKW = 25_000
	flow := grid.NewFlow(build(t, n))
	for _, share := range []float64{-2, 0, 0.5, 0.9, 0.999, 1, 1.001, 2, 1e6, 1e300} {
		e, err := flow.Run(grid.Load{PKW: []float64{0, share * mostKW}, QKVAr: []float64{0, 0}})
		if share < 1 {
			near(t, fmt.Sprint("voltage at ", share), flow.Voltage(1)[0], (1+math.Sqrt(1-share))/2, 1e-9)
		} else if d, ok := errors.AsType[*grid.DivergedError](err); !ok || !slices.Equal(d.Buses, []string{"2"}) {
			t.Errorf("at %g of the most: %+v, %v", share, e, err)
		}
	}
}

func TestDivergedSamplesLeaveTheOthersValid(t *testing.T) {
	const samples = 200
	m := build(t, radial.Example())
	s := m.NewSolver(samples)
	scatter(m, s, rand.New(rand.NewPCG(1, 1)), 0.3)
	if err := s.Solve(samples); err != nil {
		t.Fatal(err)
	}
	want := slices.Clone(s.Voltage(49))
	bad := map[int]float64{0: 2e4, 70: math.NaN(), 199: math.Inf(1)}
	kept := slices.Clone(s.P(49))
	for k, p := range bad {
		s.P(49)[k] = p
	}
	d, ok := errors.AsType[*grid.DivergedError](s.Solve(samples))
	if !ok || d.Samples != len(bad) || !slices.Contains(d.Buses, "50") {
		t.Fatalf("error = %v", d)
	}
	for k, v := range s.Voltage(49) {
		if _, diverged := bad[k]; !diverged {
			near(t, "voltage", v, want[k], 2e-9)
		} else if !math.IsNaN(v) || !math.IsNaN(s.Loading(0)[k]) || !math.IsNaN(s.LossKW(k)) {
			t.Errorf("sample %d has results", k)
		}
	}

	copy(s.P(49), kept)
	if err := s.Solve(samples); err != nil || !slices.Equal(s.Voltage(49), want) {
		t.Errorf("the same input gave another result after a failure: %v", err)
	}
}

func TestSolveIgnoresSamplesBeyondN(t *testing.T) {
	s := build(t, radial.Example()).NewSolver(4)
	s.P(9)[3] = math.NaN()
	for _, n := range []int{0, 3} {
		if err := s.Solve(n); err != nil {
			t.Errorf("Solve(%d): %v", n, err)
		}
	}
}

func TestSolverAllocatesNothing(t *testing.T) {
	m := build(t, radial.Example())
	s, flow := m.NewSolver(100), grid.NewFlow(m)
	scatter(m, s, rand.New(rand.NewPCG(1, 1)), 0.3)
	buses := len(m.Buses())
	dP, dQ, dV, dL := make([]float64, buses), make([]float64, buses), make([]float64, buses), make([]float64, len(m.Lines()))
	allocs := testing.AllocsPerRun(10, func() {
		_, err := flow.Run(m.Nominal())
		if err != nil || s.Solve(100) != nil {
			t.Fatal("no solution")
		}
		s.Sensitivity(grid.Quantity{Index: buses - 1}, dP, dQ)
		s.Effect(dP, dQ, grid.State{dV, dL})
	})
	if allocs != 0 {
		t.Errorf("%g allocations", allocs)
	}
}

func BenchmarkSensitivity(b *testing.B) {
	m := build(b, radial.Example())
	flow := grid.NewFlow(m)
	e, err := flow.Run(m.Nominal())
	if err != nil {
		b.Fatal(err)
	}
	dP, dQ := make([]float64, len(m.Buses())), make([]float64, len(m.Buses()))
	for b.Loop() {
		flow.Sensitivity(grid.Quantity{Index: e.MinBus}, dP, dQ)
	}
}

func ExampleExample() {
	m, err := radial.New(radial.Example())
	if err != nil {
		panic(err)
	}
	e, err := grid.NewFlow(m).Run(m.Nominal())
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.3f p.u. at bus %s\n", e.MinVoltagePU, m.Buses()[e.MinBus])
	// Output: 0.955 p.u. at bus 50
}
