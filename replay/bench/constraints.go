package bench

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/replay/experiment"
)

// Constraints times both ways of computing a constraint set on a feeder that is
// loaded until a limit binds, and the default one when none does.
func Constraints(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	f := config.NewFeeder("bench", cmp.Or(in.Feeder, config.Example))
	m, err := feederfile.Open(string(f.File), in.SourceVoltagePU)
	if err != nil {
		return experiment.Table{}, &experiment.InputError{Cause: err.Error()}
	}
	a, scale, err := strained.Find(f, m, in.Seed)
	if err != nil {
		return experiment.Table{}, err
	}

	rng := rand.New(rand.NewPCG(in.Seed, 1))
	outlook := func(scale float64) safety.Outlook { return strained.Outlook(m, f.Simulation, scale) }
	binding, easy := outlook(scale), outlook(strained.EasyShare*scale)
	order := timeSets(ctx, func() safety.Set { return a.OrderStatistic(binding, rng) })
	bisection := timeSets(ctx, func() safety.Set { return a.Bisection(binding, rng) })
	unbound := timeSets(ctx, func() safety.Set { return a.OrderStatistic(easy, rng) })
	if err := ctx.Err(); err != nil {
		return experiment.Table{}, err
	}
	var t experiment.Table
	t.Add("constraint", "buses", float64(len(m.Buses())))
	t.Add("constraint", "milliseconds", order.milliseconds)
	t.Add("constraint", "bisection_milliseconds", bisection.milliseconds)
	t.Add("constraint", "speedup", bisection.milliseconds/order.milliseconds)
	t.Add("constraint", "unbound_milliseconds", unbound.milliseconds)
	t.Add("constraint", "u_min", order.min)
	t.Add("constraint", "u_max", order.max)
	t.Add("constraint", "bisection_u_min", bisection.min)
	t.Add("constraint", "bisection_u_max", bisection.max)
	t.Notef("constraints: 1,000 thermostats on %s at %.2f times its nominal load (unbound: %.2f), ε = %g, β = %g. Figures are medians, on one core.",
		f.File, scale, strained.EasyShare*scale, f.Epsilon, f.Beta)
	return t, nil
}

// A timing is the medians over some computations of a set.
type timing struct{ milliseconds, min, max float64 }

// timeSets repeats a computation for a second, and at least once.
func timeSets(ctx context.Context, compute func() safety.Set) timing {
	var took, mins, maxes []float64
	for first := time.Now(); len(took) == 0 || time.Since(first) < time.Second; {
		if ctx.Err() != nil {
			return timing{}
		}
		start := time.Now()
		set := compute()
		took = append(took, time.Since(start).Seconds()*1000)
		mins, maxes = append(mins, set.Min), append(maxes, set.Max)
	}
	return timing{experiment.Quantile(0.5, took), experiment.Quantile(0.5, mins), experiment.Quantile(0.5, maxes)}
}
