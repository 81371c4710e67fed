package strained

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/replay/experiment"
)

// A limit other than the lowest voltage stays at least this far from the nominal state.
const spareVoltagePU, spareLoading, spareUnbalance = 0.04, 0.4, 0.015

// ThreePhase strains a three-phase feeder, whose regulators would undo a change of its load. The load
// stays nominal, with the fleets as part of it, and the lower voltage limit is moved until it binds.
// With byPhase there is a fleet for each phase, and otherwise one for all.
func ThreePhase(f config.Feeder, m grid.Model, byPhase bool, seed uint64) (safety.Outlook, safety.Options, error) {
	o := Outlook(m, f.Simulation, 1)
	for i, g := range o.Groups {
		if byPhase {
			o.Groups[i].Fleet = max(slices.Index([]byte("123"), m.Site(g.Connection[0].Bus).Phase[0]), 0)
		}
	}
	options := safety.Options{Limits: feeder.Limits(f), Epsilon: f.Epsilon, Beta: f.Beta}
	nominal, err := grid.NewFlow(m).Run(m.Nominal())
	if err != nil {
		return o, options, err
	}
	l := &options.Limits
	l.MaxVoltagePU = max(l.MaxVoltagePU, nominal.MaxVoltagePU+spareVoltagePU)
	l.MaxLoading = max(l.MaxLoading, nominal.MaxLoading+spareLoading)
	l.MaxUnbalance = max(l.MaxUnbalance, nominal.MaxUnbalance+spareUnbalance)

	// A few sets are enough, since the bound is nearly linear in the limit.
	const halvings, widestPU = 6, 0.1
	rng, found := rand.New(rand.NewPCG(seed, 0)), math.NaN()
	loose, tight := nominal.MinVoltagePU-widestPU, nominal.MinVoltagePU
	for range halvings {
		l.MinVoltagePU = (loose + tight) / 2
		sets := safety.New(m, options).OrderStatistic(o, rng)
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

// Narrowest returns the tightest bound on each side among some sets.
func Narrowest(sets safety.Sets) safety.Set {
	narrowest := sets[0]
	for _, set := range sets {
		narrowest.Min, narrowest.Max = max(narrowest.Min, set.Min), min(narrowest.Max, set.Max)
	}
	return narrowest
}
