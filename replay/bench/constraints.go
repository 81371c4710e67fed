package bench

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/replay/experiment"
)

// Constraints times the computation of a constraint set on a feeder that is strained until a limit binds, by
// the default method and by the paper's bisection. It also times the default method where no limit binds.
func Constraints(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	f := config.NewFeeder("bench", cmp.Or(in.Feeder, config.Example))
	m, err := feederfile.Open(string(f.File), in.SourceVoltagePU)
	if err != nil {
		return experiment.Table{}, &experiment.InputError{Cause: err.Error()}
	}
	var t experiment.Table
	t.Add("constraint", "buses", float64(len(m.Buses())))
	if grid.HasPhases(m) {
		err = timeThreePhase(ctx, &t, f, m, in.Seed)
	} else {
		err = timeBalanced(ctx, &t, f, m, in.Seed)
	}
	return t, cmp.Or(err, ctx.Err())
}

func timeBalanced(ctx context.Context, t *experiment.Table, f config.Feeder, m grid.Model, seed uint64) error {
	a, scale, err := strained.Find(f, m, seed)
	if err != nil {
		return err
	}
	binding, easy := strained.Outlook(m, f.Simulation, scale), strained.Outlook(m, f.Simulation, strained.EasyShare*scale)
	order := timeOrderStatistic(ctx, t, a, a, binding, easy, seed)
	timeBisection(ctx, t, a, binding, order, seed)
	t.Notef("constraints: 1,000 thermostats on %s at %.2f times its nominal load (unbound: %.2f), ε = %g, β = %g. Figures are medians, on one core.",
		f.File, scale, strained.EasyShare*scale, f.Epsilon, f.Beta)
	return nil
}

func timeThreePhase(ctx context.Context, t *experiment.Table, f config.Feeder, m grid.Model, seed uint64) error {
	o, options, err := strained.ThreePhase(f, m, false, seed)
	if err != nil {
		return err
	}
	wide, l := options, options.Limits
	wide.Limits = grid.Limits{MinVoltagePU: 0.5, MaxVoltagePU: 1.5, MaxLoading: 10 * l.MaxLoading, MaxUnbalance: 1}
	a, easy := safety.New(m, options), strained.Outlook(m, f.Simulation, strained.EasyShare)
	order := timeOrderStatistic(ctx, t, a, safety.New(m, wide), o, easy, seed)
	// Bisection takes up to some hundred times as long, which on a large three-phase feeder is minutes.
	const slowMilliseconds = 200
	if order.milliseconds <= slowMilliseconds {
		timeBisection(ctx, t, a, o, order, seed)
	} else {
		t.Notef("constraints: the paper's bisection is not timed on a three-phase feeder whose sets take over %d ms, since it could take minutes.", slowMilliseconds)
	}
	t.Notef("constraints: thermostats on %s, which has its nominal load at u = 0.2, with limits of %.3f to %.3f p.u., a loading of %.2f and an unbalance of %.3f (unbound: far wider), ε = %g, β = %g. Figures are medians, on one core.",
		f.File, l.MinVoltagePU, l.MaxVoltagePU, l.MaxLoading, l.MaxUnbalance, f.Epsilon, f.Beta)

	// A load that is learned from meters changes far less in one step than it varies over a day.
	f.Simulation.Std *= math.Sqrt(2 * config.DefaultStep.Seconds() / f.Simulation.Memory.Seconds())
	o, options, err = strained.ThreePhase(f, m, true, seed)
	if err != nil {
		return err
	}
	timeSets(ctx, safety.New(m, options), (*safety.Assessor).OrderStatistic, o, seed).addTo(t, "fleets by phase")
	t.Notef("fleets by phase: a fleet on each phase, and a load that deviates by %.1f%%, as it does from one step of a replay to the next.", 100*f.Simulation.Std)
	return nil
}

// timeOrderStatistic times the default method where a limit binds and where none does. It adds both
// to t, and returns the first.
func timeOrderStatistic(ctx context.Context, t *experiment.Table, a, easyAssessor *safety.Assessor, binding, easy safety.Outlook, seed uint64) timing {
	order := timeSets(ctx, a, (*safety.Assessor).OrderStatistic, binding, seed)
	order.addTo(t, "constraint")
	t.Add("constraint", "unbound_milliseconds", timeSets(ctx, easyAssessor, (*safety.Assessor).OrderStatistic, easy, seed).milliseconds)
	return order
}

// timeBisection times the paper's method, and adds it to t beside order, the default method's timing.
func timeBisection(ctx context.Context, t *experiment.Table, a *safety.Assessor, binding safety.Outlook, order timing, seed uint64) {
	bisection := timeSets(ctx, a, (*safety.Assessor).Bisection, binding, seed)
	t.Add("constraint", "bisection_milliseconds", bisection.milliseconds)
	t.Add("constraint", "speedup", bisection.milliseconds/order.milliseconds)
	t.Add("constraint", "bisection_u_min", bisection.min)
	t.Add("constraint", "bisection_u_max", bisection.max)
}

// A timing sums up some computations of a set: the medians of their time and of the set's bounds, and the mean
// number of AC power flows that were solved for samples.
type timing struct{ milliseconds, min, max, flows float64 }

func (m timing) addTo(t *experiment.Table, name string) {
	t.Add(name, "milliseconds", m.milliseconds)
	t.Add(name, "sample_flows", m.flows)
	t.Add(name, "u_min", m.min)
	t.Add(name, "u_max", m.max)
}

// A method computes constraint sets.
type method func(*safety.Assessor, safety.Outlook, *rand.Rand) safety.Sets

// timeSets repeats a computation for a second, and at least once.
func timeSets(ctx context.Context, a *safety.Assessor, compute method, o safety.Outlook, seed uint64) timing {
	var took, mins, maxes []float64
	rng, before := rand.New(rand.NewPCG(seed, 1)), a.Work.Solved
	for first := time.Now(); len(took) == 0 || time.Since(first) < time.Second; {
		if ctx.Err() != nil {
			return timing{}
		}
		start := time.Now()
		set := strained.Narrowest(compute(a, o, rng))
		took = append(took, time.Since(start).Seconds()*1000)
		mins, maxes = append(mins, set.Min), append(maxes, set.Max)
	}
	flows := float64(a.Work.Solved-before) / float64(len(took))
	return timing{experiment.Quantile(0.5, took), experiment.Quantile(0.5, mins), experiment.Quantile(0.5, maxes), flows}
}
