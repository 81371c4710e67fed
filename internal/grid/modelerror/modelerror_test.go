package modelerror

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/grid"
)

// A sketch is a model with nothing but its tree.
type sketch struct {
	grid.Model
	parents []int
	dropPU  []float64
}

func (s sketch) Buses() []string    { return make([]string, len(s.parents)) }
func (s sketch) Parent(bus int) int { return s.parents[bus] }

// randomSketch returns a branching feeder whose largest drop is 0.07 p.u.
func randomSketch(rng *rand.Rand, buses int) sketch {
	s := sketch{parents: []int{-1}, dropPU: []float64{0}}
	for bus := 1; bus < buses; bus++ {
		parent := max(bus-1-rng.IntN(6), 0)
		s.parents, s.dropPU = append(s.parents, parent), append(s.dropPU, s.dropPU[parent]+rng.Float64())
	}
	scale := 0.07 / slices.Max(s.dropPU)
	for bus := range s.dropPU {
		s.dropPU[bus] *= scale
	}
	return s
}

// errors returns each bus's error if each branch's drop is larger by the next share.
func (s sketch) errors(share func() float64) []float64 {
	pu := make([]float64, len(s.parents))
	for bus := 1; bus < len(pu); bus++ {
		parent := s.parents[bus]
		pu[bus] = pu[parent] - share()*(s.dropPU[bus]-s.dropPU[parent])
	}
	return pu
}

func readAt(rng *rand.Rand, errorPU []float64, meters int) (readings []Reading) {
	for _, bus := range rng.Perm(len(errorPU))[:meters] {
		readings = append(readings, Reading{Bus: bus, ErrorPU: errorPU[bus]})
	}
	return readings
}

func TestPosteriorIsThatOfTheWholeCovariance(t *testing.T) {
	const buses, meters = 30, 6
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		s := randomSketch(rng, buses)
		before := prior{source: 1e-4 * rng.Float64(), common: 0.02, branch: make([]float64, buses)}
		for bus := 1; bus < buses; bus++ {
			before.branch[bus] = 1e-5 * rng.Float64()
		}
		covariance := func(a, b int) float64 {
			sum := before.source + before.common*s.dropPU[a]*s.dropPU[b]
			for a != b { // up to where their paths meet; a parent has the lower number
				a, b = min(a, b), s.parents[max(a, b)]
			}
			for ; a >= 0; a = s.parents[a] {
				sum += before.branch[a]
			}
			return sum
		}
		readings := readAt(rng, s.errors(rng.NormFloat64), meters)
		among, values := mat.NewDense(meters, meters, nil), mat.NewVecDense(meters, nil)
		for i, a := range readings {
			for j, b := range readings {
				among.Set(i, j, covariance(a.Bus, b.Bus))
			}
			among.Set(i, i, among.At(i, i)+a.noise())
			values.SetVec(i, a.ErrorPU)
		}
		var inverse mat.Dense
		if err := inverse.Inverse(among); err != nil {
			t.Fatal(err)
		}
		p := posterior{nodes: make([]node, buses)}
		p.condition(new(newTree(s)), before, s.dropPU, readings, make([]bool, meters))
		for bus := range buses {
			with := mat.NewVecDense(meters, nil)
			for i, r := range readings {
				with.SetVec(i, covariance(bus, r.Bus))
			}
			wantMean, wantVariance := mat.Inner(with, &inverse, values), covariance(bus, bus)-mat.Inner(with, &inverse, with)
			mean, variance := p.at(bus, s.dropPU[bus])
			if math.Abs(mean-wantMean) > 1e-10 || math.Abs(variance-wantVariance) > 1e-12 {
				t.Fatalf("bus %d has %g and %g, want %g and %g", bus, mean, variance, wantMean, wantVariance)
			}
		}
	}
}

func TestMarginsCoverTheTruthAndMetersNarrowThem(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	for name, share := range map[string]func() float64{
		"all 20% low":        func() float64 { return 0.25 },
		"each off up to 30%": func() float64 { return 1/(0.7+0.6*rng.Float64()) - 1 },
	} {
		rng = rand.New(rand.NewPCG(2, 1))
		const trials = 300
		var below, margins float64
		for range trials {
			s := randomSketch(rng, 56)
			truth := s.errors(share)
			e := New(s, 0.2).Estimate(s.dropPU, nil, readAt(rng, truth, 6))
			lowest := slices.Index(s.dropPU, slices.Max(s.dropPU))
			margins += e.BelowPU[lowest] / trials
			if truth[lowest] < e.ErrorPU[lowest]-e.BelowPU[lowest] {
				below += 1.0 / trials
			}
		}
		t.Logf("%s: below the margin %.3f, mean margin %.4f", name, below, margins)
		// The margins are meant for 5%, but 30% is more than was stated.
		if below > 0.1 || margins > 0.005 {
			t.Errorf("%s: the lowest bus is below its margin in %.3f of the feeders, and that is %.4f p.u. on average", name, below, margins)
		}
	}
}

func TestWithoutMetersTheMarginIsTheStatedErrorOfTheDrop(t *testing.T) {
	s := randomSketch(rand.New(rand.NewPCG(3, 1)), 20)
	e := New(s, 0.2).Estimate(s.dropPU, nil, nil)
	for bus, drop := range s.dropPU {
		if e.ErrorPU[bus] != 0 || math.Abs(e.BelowPU[bus]-drop/4) > 1e-12 || e.Gain[bus] != 1.25 {
			t.Errorf("bus %d, with a drop of %g: error %g, margin %g, gain %g", bus, drop, e.ErrorPU[bus], e.BelowPU[bus], e.Gain[bus])
		}
	}
}

func TestOneBadMeterIsNamedAndLoosensNoLimit(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	for trial := range 100 {
		s := randomSketch(rng, 56)
		truth := s.errors(func() float64 { return 0.25 })
		readings := readAt(rng, truth, 10)
		readings[0].ErrorPU += []float64{-0.05, 0.05}[trial%2]
		e := New(s, 0.2).Estimate(s.dropPU, nil, readings)
		if len(e.Conflicts) != 1 || e.Conflicts[0].Bus != readings[0].Bus {
			t.Fatalf("trial %d: bus %d is bad, and the conflicts are %+v", trial, readings[0].Bus, e.Conflicts)
		}
		for bus, pu := range truth {
			if pu < e.ErrorPU[bus]-e.BelowPU[bus]-0.001 || pu > e.ErrorPU[bus]+e.AbovePU[bus]+0.001 {
				t.Fatalf("trial %d: bus %d is off by %.4f, not %.4f −%.4f +%.4f", trial, bus, pu, e.ErrorPU[bus], e.BelowPU[bus], e.AbovePU[bus])
			}
		}
	}
}

func TestTrackAveragesNoiseAndRestartsAtAJump(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	var track Track
	read := func(levelPU float64) (jumpPU float64) {
		drop := 0.04 + 0.03*rng.Float64()
		return track.Observe(drop, levelPU-0.25*drop+0.001*rng.NormFloat64())
	}
	for i := range 500 {
		if jump := read(0); jump != 0 {
			t.Fatalf("reading %d jumps by %g", i, jump)
		}
	}
	if pu, variance := track.At(0.08); math.Abs(pu+0.02) > 0.0015 || variance > 1e-6 {
		t.Errorf("at a drop of 0.08 the error is %g, with a variance of %g", pu, variance)
	}
	if jump := read(-0.015); math.Abs(jump+0.015) > 0.004 {
		t.Errorf("a jump of -0.015 is taken for %g", jump)
	}
	if jump := read(-0.015); jump != 0 {
		t.Errorf("the reading after the jump jumps by %g", jump)
	}
}

func BenchmarkEstimate(b *testing.B) {
	for name, buses := range map[string]int{"56": 56, "8500": 8500} {
		b.Run(name, func(b *testing.B) {
			rng := rand.New(rand.NewPCG(6, 1))
			s := randomSketch(rng, buses)
			readings, e := readAt(rng, s.errors(rng.Float64), buses/10), New(s, 0.2)
			for b.Loop() {
				e.Estimate(s.dropPU, nil, readings)
			}
		})
	}
}
