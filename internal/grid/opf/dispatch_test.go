package opf

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

var limits = grid.Limits{MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1}

type problem struct {
	model  grid.Model
	worst  grid.Load
	ranges []Range
}

// newProblem sets the uncontrolled load to a share of nominal, and gives each loaded bus
// thermostats and batteries in proportion to size.
func newProblem(t testing.TB, n radial.Network, load, size float64) problem {
	t.Helper()
	m, err := radial.New(n)
	if err != nil {
		t.Fatal(err)
	}
	p := problem{model: m, worst: m.Nominal().Times(load)}
	for bus, kw := range m.Nominal().PKW {
		if kw > 0 {
			p.ranges = append(p.ranges, Range{grid.At(bus), 0.05 * kw, size * kw, 0.25}, Range{grid.At(bus), -0.2 * kw, 0.2 * kw, 0})
		}
	}
	return p
}

// tree returns a random feeder of 4,000 kW, on which a tenth of the lines are rated.
func tree(rng *rand.Rand, buses int) radial.Network {
	n := radial.Network{BaseKVA: 1000, Buses: []radial.Bus{{ID: "0"}}, Sources: []radial.Source{{Bus: "0", VoltagePU: 1.02}}}
	parent, below := make([]int, buses), make([]float64, buses)
	for b := 1; b < buses; b++ {
		if parent[b] = b - 1; rng.IntN(5) == 0 {
			parent[b] = rng.IntN(b)
		}
		below[b] = 4000 * (0.5 + rng.Float64()) / float64(buses)
		n.Buses = append(n.Buses, radial.Bus{ID: fmt.Sprint(b), PKW: below[b], QKVAr: 0.3 * below[b]})
	}
	for b := buses - 1; b > 0; b-- {
		below[parent[b]] += below[b]
		r := 12 / math.Sqrt(float64(buses)) / below[b] * (0.2 + rng.Float64())
		branch := radial.Branch{From: fmt.Sprint(parent[b]), To: fmt.Sprint(b), R: r, X: r * (0.5 + rng.Float64())}
		if rng.IntN(10) == 0 {
			branch.RatingKVA = below[b] * (1.2 + 0.6*rng.Float64())
		}
		n.Branches = append(n.Branches, branch)
	}
	return n
}

func (p problem) dispatch(t testing.TB, targetKW float64) []float64 {
	t.Helper()
	kw, err := Dispatch(p.model, limits, p.worst, p.ranges, targetKW)
	if err != nil {
		t.Fatal(err)
	}
	for i, r := range p.ranges {
		if !(kw[i] >= r.MinKW && kw[i] <= r.MaxKW) {
			t.Fatalf("%v kW is outside %+v", kw[i], r)
		}
	}
	return kw
}

func (p problem) holds(kw []float64) bool {
	load := p.worst.Clone()
	for i, r := range p.ranges {
		r.Connection.Add(load, kw[i], kw[i]*r.KVArPerKW)
	}
	e, _ := grid.NewFlow(p.model).Run(load)
	return e.MinVoltagePU >= limits.MinVoltagePU && e.MaxLoading <= limits.MaxLoading
}

// even returns every range at the same share of its width.
func (p problem) even(share float64) []float64 {
	kw := make([]float64, len(p.ranges))
	for i, r := range p.ranges {
		kw[i] = r.MinKW + share*(r.MaxKW-r.MinKW)
	}
	return kw
}

// greatest bisects for the greatest value up to hi that is ok.
func greatest(hi float64, ok func(float64) bool) (lo float64) {
	for range 40 {
		if mid := (lo + hi) / 2; ok(mid) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

func TestSharesEvenlyWhenNoLimitBinds(t *testing.T) {
	p := newProblem(t, radial.Example(), 0.3, 0.4)
	for _, share := range []float64{-1, 0, 0.4, 1, 2} {
		got := p.dispatch(t, floats.Sum(p.even(share)))
		if want := p.even(min(max(share, 0), 1)); !floats.EqualApprox(got, want, 1e-9) {
			t.Errorf("share %v: got %v, want %v", share, got, want)
		}
	}
}

func TestMinimumWhenNothingIsFeasible(t *testing.T) {
	for _, load := range []float64{1.5, 100} {
		p := newProblem(t, radial.Example(), load, 1)
		if got := p.dispatch(t, 1000); !slices.Equal(got, p.even(0)) {
			t.Errorf("load %v: got %v", load, got)
		}
	}
}

func TestMatchesExhaustiveSearch(t *testing.T) {
	const widthKW, steps = 3000, 150
	for seed := range uint64(10) {
		rng := rand.New(rand.NewPCG(seed, 2))
		p := newProblem(t, tree(rng, 12), 0.5, 1)
		p.ranges = []Range{{grid.At(1 + rng.IntN(11)), 0, widthKW, 0.3}, {grid.At(1 + rng.IntN(11)), 0, widthKW, 0}}
		var best float64
		for i := range steps + 1 {
			a := widthKW * float64(i) / steps
			if b := greatest(widthKW, func(b float64) bool { return p.holds([]float64{a, b}) }); p.holds([]float64{a, b}) {
				best = max(best, a+b)
			}
		}
		if kw := p.dispatch(t, math.Inf(1)); !p.holds(kw) || floats.Sum(kw) < best-0.5 {
			t.Errorf("seed %d: got %v, but %v kW is feasible", seed, kw, best)
		}
	}
}

// The greater sizes are enough to collapse the feeder.
func TestSafeAndLevelWhenLimitsBind(t *testing.T) {
	for seed, buses := range append(slices.Repeat([]int{8, 56}, 60), 1197) {
		rng := rand.New(rand.NewPCG(uint64(seed), 3))
		p := newProblem(t, tree(rng, buses), 0.7, []float64{3, 5, 200}[seed%3])
		most := p.dispatch(t, math.Inf(1))
		evenKW := floats.Sum(p.even(greatest(1, func(s float64) bool { return p.holds(p.even(s)) })))
		if !p.holds(most) || floats.Sum(most) < evenKW-0.5 {
			t.Fatalf("seed %d: %v kW is unsafe, or less than an even share's %v", seed, floats.Sum(most), evenKW)
		}

		target := (evenKW+floats.Sum(most))/2 - 0.5
		kw := p.dispatch(t, target)
		if !p.holds(kw) || math.Abs(floats.Sum(kw)-target) > 1e-3 {
			t.Fatalf("seed %d: %v kW is unsafe, or not the feasible target of %v", seed, floats.Sum(kw), target)
		}

		var level float64
		for i, r := range p.ranges {
			level = max(level, (kw[i]-r.MinKW)/(r.MaxKW-r.MinKW))
		}
		for i, limit := range p.even(0.98 * level) {
			p.ranges[i].MaxKW = limit
		}
		if got := floats.Sum(p.dispatch(t, target)); got > target-1e-3 {
			t.Errorf("seed %d: a level below %v reaches the target too", seed, level)
		}
	}
}

func TestAlikeRangesShareEvenly(t *testing.T) {
	p := newProblem(t, radial.Example(), 0.7, 1)
	last := len(p.model.Buses()) - 1
	p.ranges = []Range{{grid.At(last), 0, 4000, 0.2}, {grid.At(last), 0, 8000, 0.2}, {grid.At(last), 5, 5, 0}}
	if kw := p.dispatch(t, 12000); !p.holds(kw) || kw[0] <= 0 || math.Abs(kw[1]-2*kw[0]) > 1e-9 {
		t.Errorf("got %v", kw)
	}
	p.ranges = nil
	p.dispatch(t, 100)
}

func TestRefusesInvalidArguments(t *testing.T) {
	p := newProblem(t, radial.Example(), 0.5, 1)
	for _, r := range []Range{{}, {grid.At(-1), 0, 0, 0}, {grid.At(1e6), 0, 0, 0}, {grid.At(0), 2, 1, 0}, {grid.At(0), 0, math.Inf(1), 0}, {grid.At(0), 0, 0, math.NaN()}} {
		if _, err := Dispatch(p.model, limits, p.worst, []Range{r}, 0); err == nil {
			t.Errorf("accepted %+v", r)
		}
	}
	if _, err := Dispatch(p.model, limits, grid.Load{}, nil, 0); err == nil {
		t.Error("accepted an empty load")
	}
	if _, err := Dispatch(p.model, limits, p.worst, nil, math.NaN()); err == nil {
		t.Error("accepted a NaN target")
	}
}

func BenchmarkDispatch(b *testing.B) {
	for _, buses := range []int{56, 1197} {
		b.Run(fmt.Sprint(buses), func(b *testing.B) {
			p := newProblem(b, tree(rand.New(rand.NewPCG(1, 4)), buses), 0.7, 2)
			for b.Loop() {
				p.dispatch(b, math.Inf(1))
			}
		})
	}
}
