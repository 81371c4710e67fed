package safety

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

const ratedKW = 5

var usualLimits = grid.Limits{MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 7)) }

type scenario struct {
	model  grid.Model
	limits grid.Limits
	Outlook
}

func (s scenario) assessor() *Assessor { return New(s.model, Options{Limits: s.limits}) }

func build(t testing.TB, n radial.Network) grid.Model {
	t.Helper()
	m, err := radial.New(n)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// fork is a source at 1 p.u. (bus 0) with two laterals: buses 1 to 3, and 4 to 6. In
// each span, 100 kW drop the voltage by about 0.002 p.u. The first span has a rating.
func fork(t testing.TB, ratingKVA float64) grid.Model {
	n := radial.Network{BaseKVA: 1000, Buses: []radial.Bus{{ID: "0"}}, Sources: []radial.Source{{Bus: "0", VoltagePU: 1}}}
	for i, parent := range []int{0, 1, 2, 0, 4, 5} {
		id := strconv.Itoa(i + 1)
		n.Buses = append(n.Buses, radial.Bus{ID: id})
		n.Branches = append(n.Branches, radial.Branch{From: strconv.Itoa(parent), To: id, R: 0.02, X: 0.02})
	}
	n.Branches[0].RatingKVA = ratingKVA
	return build(t, n)
}

// forkLoad gives each bus of a lateral the same load, with a deviation of 5%.
func forkLoad(firstKW, secondKW, correlation float64) forecast.Distribution {
	mean := grid.Load{
		PKW:   slices.Concat([]float64{0}, slices.Repeat([]float64{firstKW}, 3), slices.Repeat([]float64{secondKW}, 3)),
		QKVAr: make([]float64, 7),
	}
	for bus, kw := range mean.PKW {
		mean.QKVAr[bus] = 0.1 * math.Abs(kw)
	}
	return forecast.Given(mean, mean, 0.05, correlation)
}

func thermostats(bus int, on, off float64) Group {
	cyclingKW := 0.02 * (on + off) * ratedKW
	return Group{
		Connection: grid.At(bus), Devices: on + off, On: on, Off: off, OnKW: on * ratedKW, OffKW: off * ratedKW,
		StartingKW: cyclingKW, StoppingKW: cyclingKW / 2, KVArPerKW: 0.3,
	}
}

// onFork puts 24 thermostats at every bus of a fork, and batteries at its far ends.
func onFork(t testing.TB, ratingKVA float64, load forecast.Distribution) scenario {
	s := scenario{fork(t, ratingKVA), usualLimits, Outlook{Load: load}}
	for bus := 1; bus <= 6; bus++ {
		s.Groups = append(s.Groups, thermostats(bus, 10, 14))
	}
	for _, bus := range []int{3, 6} {
		s.Groups = append(s.Groups, Group{Connection: grid.At(bus), Devices: 10, RaiseKW: 20, LowerKW: 40})
	}
	return s
}

// onExample puts 980 thermostats on the example feeder, at a multiple of its load.
func onExample(t testing.TB, scale float64) scenario {
	m := build(t, radial.Example())
	mean := grid.Load{PKW: slices.Clone(m.Nominal().PKW), QKVAr: slices.Clone(m.Nominal().QKVAr)}
	s := scenario{model: m, limits: usualLimits}
	for bus := range mean.PKW {
		mean.PKW[bus] *= scale
		mean.QKVAr[bus] *= scale
		if bus > 0 {
			s.Groups = append(s.Groups, thermostats(bus, 8, 12))
		}
	}
	s.Load = forecast.Given(mean, mean, 0.075, 0.2)
	return s
}

// violations estimates how often a limit is broken in a step in which each group has a
// command from choose. It shares no code with the sampler: every thermostat has its own
// draw, and every step its own AC flow.
func (s scenario) violations(steps int, choose func(group int, rng *rand.Rand) float64) float64 {
	rng, flow, d := seeded(99), grid.NewFlow(s.model), s.Load
	flow.SetTolerance(1e-7)
	poisson := func(mean float64) (n float64) {
		for t := rng.ExpFloat64(); t < mean; t += rng.ExpFloat64() {
			n++
		}
		return n
	}
	load := grid.Load{PKW: slices.Clone(d.Mean.PKW), QKVAr: slices.Clone(d.Mean.QKVAr)}
	broken := 0
	for range steps {
		for bus := range load.PKW {
			load.PKW[bus] = d.Mean.PKW[bus] + d.Std.PKW[bus]*rng.NormFloat64()
			load.QKVAr[bus] = d.Mean.QKVAr[bus] + d.Std.QKVAr[bus]*rng.NormFloat64()
		}
		for _, f := range d.Factors {
			w := rng.NormFloat64()
			for bus := range load.PKW {
				load.PKW[bus] += w * f.PKW[bus]
				load.QKVAr[bus] += w * f.QKVAr[bus]
			}
		}
		for i, g := range s.Groups {
			u := choose(i, rng)
			free, sign, batteryKW := g.Off, 1.0, u*g.RaiseKW
			if u < 0 {
				free, sign, batteryKW = g.On, -1, u*g.LowerKW
			}
			switched := poisson(g.StartingKW/ratedKW) - poisson(g.StoppingKW/ratedKW)
			for range int(free) {
				if rng.Float64() < math.Abs(u) {
					switched += sign
				}
			}
			g.Connection.Add(load, switched*ratedKW+batteryKW, switched*ratedKW*g.KVArPerKW)
		}
		if e, _ := flow.Run(load); !s.limits.Hold(e) {
			broken++
		}
	}
	return float64(broken) / float64(steps)
}

func always(u float64) func(int, *rand.Rand) float64 {
	return func(int, *rand.Rand) float64 { return u }
}
