package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/replay/results"
	"github.com/gridloop/gridloop/replay/study"
)

// The fleet of the constraints benchmark.
const (
	thermostats  = 1000
	runningShare = 0.4   // of the thermostats
	fleetShare   = 0.5   // of the load, as in the paper
	cyclingShare = 0.003 // of the thermostats switch by themselves in a step
	kvarPerKW    = 0.25
	// bindingU is where the load is scaled to put the upper bound.
	bindingU = 0.2
	// easyShare of that load leaves every command safe.
	easyShare = 0.5
)

// Constraints times both ways of computing a constraint set on a feeder that is
// loaded until a limit binds, and the default one when none does.
func Constraints(ctx context.Context, in study.Inputs) (results.Table, error) {
	f := config.NewFeeder("bench", cmp.Or(in.Feeder, config.Example))
	m, err := feederfile.Open(string(f.File), in.SourceVoltagePU)
	if err != nil {
		return results.Table{}, &study.InputError{Cause: err.Error()}
	}
	a, scale, err := strain(f, m, in.Seed)
	if err != nil {
		return results.Table{}, err
	}

	rng := rand.New(rand.NewPCG(in.Seed, 1))
	outlook := func(scale float64) safety.Outlook { return loadedOutlook(m, f.Simulation, scale) }
	binding, easy := outlook(scale), outlook(easyShare*scale)
	order := timeSets(ctx, func() safety.Set { return a.OrderStatistic(binding, rng) })
	bisection := timeSets(ctx, func() safety.Set { return a.Bisection(binding, rng) })
	unbound := timeSets(ctx, func() safety.Set { return a.OrderStatistic(easy, rng) })
	if err := ctx.Err(); err != nil {
		return results.Table{}, err
	}
	var t results.Table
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
		f.File, scale, easyShare*scale, f.Epsilon, f.Beta)
	return t, nil
}

// strain returns a feeder's assessor, and the multiple of its nominal load at which a limit binds.
func strain(f config.Feeder, m grid.Model, seed uint64) (*safety.Assessor, float64, error) {
	a := safety.New(m, safety.Options{
		Limits:  feeder.Limits(f),
		Epsilon: f.Epsilon, Beta: f.Beta,
	})
	rng := rand.New(rand.NewPCG(seed, 0))
	scale, ok := bindingScale(func(scale float64) safety.Set { return a.OrderStatistic(loadedOutlook(m, f.Simulation, scale), rng) })
	if !ok {
		return nil, 0, &study.InputError{Cause: fmt.Sprintf(
			"%s: no multiple of the nominal load makes a limit bind; the feeder needs a load, and a source voltage between %g and %g p.u.",
			f.File, f.MinVoltagePU, f.MaxVoltagePU)}
	}
	return a, scale, nil
}

// loadedOutlook spreads the thermostats in proportion to the nominal load, and scales
// that load and their ratings alike.
func loadedOutlook(m grid.Model, load config.FeederSimulation, scale float64) safety.Outlook {
	mean, totalKW := m.Nominal().Times(scale), 0.0
	for _, kw := range mean.PKW {
		totalKW += max(kw, 0)
	}
	o := safety.Outlook{Load: forecast.Given(mean, mean, load.Std, load.Correlation)}
	ratedKW := fleetShare * totalKW / (runningShare * thermostats)
	var sumKW, placed float64
	for bus, kw := range mean.PKW {
		sumKW += max(kw, 0)
		n := math.Round(thermostats*sumKW/totalKW) - placed
		if !(n > 0) {
			continue
		}
		on := math.Round(runningShare*(placed+n)) - math.Round(runningShare*placed)
		placed += n
		cyclingKW := cyclingShare / 2 * n * ratedKW
		o.Groups = append(o.Groups, safety.Group{
			Bus: bus, Devices: n, On: on, Off: n - on, OnKW: on * ratedKW, OffKW: (n - on) * ratedKW,
			StartingKW: cyclingKW, StoppingKW: cyclingKW, KVArPerKW: kvarPerKW,
		})
	}
	return o
}

// bindingScale finds the multiple of the nominal load that puts the upper bound near
// bindingU, by bisection on its logarithm.
func bindingScale(setAt func(scale float64) safety.Set) (scale float64, ok bool) {
	const precision = 1.002
	for light, heavy := 1e-3, 1e3; heavy > precision*light; {
		mid := math.Sqrt(light * heavy)
		if set := setAt(mid); set.Safe && set.Max > bindingU {
			light, scale, ok = mid, mid, set.Max < 1
		} else {
			heavy = mid
		}
	}
	return scale, ok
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
	return timing{median(took), median(mins), median(maxes)}
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}
