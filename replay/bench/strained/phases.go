package strained

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/replay/experiment"
)

// As on a balanced feeder, it is the lowest voltage that binds. The other limits are raised, where
// need be, to lie this far beyond the feeder's state, so that they are sampled but seldom decide.
const spareVoltagePU, spareLoading, spareUnbalance = 0.04, 1, 0.03

// ThreePhase strains a three-phase feeder. Its regulators are set for its nominal load, so the load can't be
// scaled up as on a balanced one. Instead the load, with the fleets, is nominal at the command bindingU, and
// the lower voltage limit is moved until that is the highest safe command. With byPhase there is a fleet for
// each phase, and otherwise one for all.
func ThreePhase(f config.Feeder, m grid.Model, byPhase bool, seed uint64) (safety.Outlook, safety.Options, error) {
	const scale = 1 / (1 + bindingU*FleetShare*(1-RunningShare)/RunningShare)
	// A service transformer couldn't start a device that is larger than a real one.
	const largestKW = 5.6
	thermostats := max(Thermostats, math.Ceil(scale*FleetShare*floats.Sum(m.Nominal().PKW)/(RunningShare*largestKW)))
	o := outlookOf(thermostats, m, f.Simulation, scale)
	for i, g := range o.Groups {
		if byPhase {
			o.Groups[i].Fleet = feedingPhase(m, g.Connection[0].Bus)
		}
	}
	options := safety.Options{Limits: feeder.Limits(f), Epsilon: f.Epsilon, Beta: f.Beta}
	nominal, err := grid.NewFlow(m).Run(m.Nominal())
	if err != nil {
		return o, options, err
	}
	shed, err := grid.NewFlow(m).Run(o.Load.Mean.Times(1 - FleetShare))
	if err != nil {
		return o, options, err
	}
	l := &options.Limits
	l.MaxVoltagePU = max(l.MaxVoltagePU, shed.MaxVoltagePU+spareVoltagePU)
	l.MaxLoading = max(l.MaxLoading, nominal.MaxLoading+spareLoading)
	l.MaxUnbalance = max(l.MaxUnbalance, nominal.MaxUnbalance+spareUnbalance)

	// A few sets from few samples put the bound near enough.
	const halvings, samples, beta, widestPU = 5, 250, 0.05, 0.08
	rng, found := rand.New(rand.NewPCG(seed, 0)), math.NaN()
	loose, tight := nominal.MinVoltagePU-widestPU, nominal.MinVoltagePU
	for range halvings {
		l.MinVoltagePU = (loose + tight) / 2
		sets := safety.New(m, safety.Options{Limits: *l, Epsilon: f.Epsilon, Beta: beta, Samples: samples}).OrderStatistic(o, rng)
		if sets[0].Safe {
			found = l.MinVoltagePU
		}
		if sets[0].Safe && Narrowest(sets).Max > bindingU {
			loose = l.MinVoltagePU
		} else {
			tight = l.MinVoltagePU
		}
	}
	if math.IsNaN(found) {
		return o, options, &experiment.InputError{Cause: fmt.Sprintf("%s: at its nominal load no command is safe, whatever the lower voltage limit", f.File)}
	}
	l.MinVoltagePU = found
	return o, options, nil
}

// feedingPhase returns the phase, from 0, of the nearest three-phase bus on the way to the source.
func feedingPhase(m grid.Model, bus int) int {
	for m.Parent(bus) >= 0 && !slices.Contains(m.ThreePhaseBuses(), m.Site(bus).Bus) {
		bus = m.Parent(bus)
	}
	return max(strings.IndexByte("123", m.Site(bus).Phase[0]), 0)
}

// Narrowest returns the tightest bound on each side among some sets.
func Narrowest(sets safety.Sets) safety.Set {
	narrowest := sets[0]
	for _, set := range sets {
		narrowest.Min, narrowest.Max = max(narrowest.Min, set.Min), min(narrowest.Max, set.Max)
	}
	return narrowest
}
