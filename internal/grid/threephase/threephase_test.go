package threephase_test

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// oneOhm is a source of 1,000 V behind 1 Ω, with a load that keeps its power at any voltage.
func oneOhm() *threephase.Circuit {
	return &threephase.Circuit{
		Buses: []threephase.Bus{{ID: "a"}}, Nodes: []int{0},
		Elements: []threephase.Element{{Terminals: [][]int{{0}, {threephase.Ground}}, Fixed: cmatrix.Dense{{1, -1}, {-1, 1}}}},
		Sources:  []threephase.Source{{Volts: []complex128{1000}}},
		Loads:    []threephase.Load{{To: threephase.Ground, RatedVolts: 1000, KVA: 50, Response: threephase.Response{MaxPU: 10}}},
	}
}

func TestEachSampleOfABatchIsSolvedAsIfAlone(t *testing.T) {
	const samples, impossible = 37, 20
	solver, random := must.Get(threephase.NewSolver(oneOhm()))(t), rand.New(rand.NewPCG(1, 2))
	var demand [][]complex128
	var volts []threephase.Voltages
	for range samples {
		demand, volts = append(demand, []complex128{complex(400*random.Float64()-200, 0)}), append(volts, make(threephase.Voltages, 1))
	}
	demand[impossible][0] = 400 // the source can deliver 250 kW

	diverged, ok := errors.AsType[*grid.DivergedError](solver.Solve(demand, volts))
	if !ok || diverged.Samples != 1 || !slices.Equal(diverged.Buses, []string{"a"}) || !cmplx.IsNaN(volts[impossible][0]) {
		t.Fatalf("got %v and %v V for the impossible sample", diverged, volts[impossible])
	}
	for i := range samples {
		if i == impossible {
			continue
		}
		alone := []threephase.Voltages{{0}}
		must.Do(t, solver.Solve(demand[i:i+1], alone))
		want := 500 + math.Sqrt(500*500-1000*real(demand[i][0])) // the root of V·(1000 − V) = P
		if alone[0][0] != volts[i][0] || math.Abs(real(volts[i][0])-want) > 1e-5 {
			t.Errorf("%v kW: %v V in the batch and %v V alone, want %v", demand[i], volts[i], alone[0], want)
		}
	}
}

func TestUnbalanceIgnoresRotationAndNeutrals(t *testing.T) {
	volts := threephase.Voltages{0.9, cmplx.Rect(1, -2*math.Pi/3), cmplx.Rect(1, 2*math.Pi/3), 5}
	for _, numbers := range [][]int{{1, 2, 3, 4}, {1, 3, 2, 4}} {
		var bus threephase.Bus
		for node, number := range numbers {
			bus.Phases = append(bus.Phases, threephase.Phase{Number: number, Node: node})
		}
		if got, ok := volts.Unbalance(bus); !ok || math.Abs(got-0.1/2.9) > 1e-12 {
			t.Errorf("phases %v: got %v", numbers, got)
		}
		bus.Phases = bus.Phases[1:]
		if _, ok := volts.Unbalance(bus); ok {
			t.Error("two phases have an unbalance")
		}
	}
}
