// Package strained builds the hard case for benchmarks and tests of constraint sets: a fleet on a feeder that
// is loaded so heavily, or whose limits are so tight, that only some commands are safe.
//
// This package serves the gridloop command, and is not meant for other programs.
package strained

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/replay/experiment"
)

// The fleet and its load.
const (
	Thermostats  = 1000
	RunningShare = 0.4   // of the thermostats
	FleetShare   = 0.5   // of the load, as in the paper
	CyclingShare = 0.003 // of the thermostats switch by themselves in a step
	KVArPerKW    = 0.25
	// bindingU is the highest safe command that the strain aims for.
	bindingU = 0.2
	// EasyShare is a share of the strained load at which every command is safe.
	EasyShare = 0.5
)

// Find returns a balanced feeder's assessor, and the multiple of its nominal load at which a limit binds.
func Find(f config.Feeder, m grid.Model, seed uint64) (*safety.Assessor, float64, error) {
	a := safety.New(m, safety.Options{
		Limits:  feeder.Limits(f),
		Epsilon: f.Epsilon, Beta: f.Beta,
	})
	rng := rand.New(rand.NewPCG(seed, 0))
	scale, ok := bindingScale(func(scale float64) safety.Set { return a.OrderStatistic(Outlook(m, f.Simulation, scale), rng)[0] })
	if !ok {
		return nil, 0, &experiment.InputError{Cause: fmt.Sprintf(
			"%s: no multiple of the nominal load makes a limit bind; the feeder needs a load, and a source voltage between %g and %g p.u.",
			f.File, f.MinVoltagePU, f.MaxVoltagePU)}
	}
	return a, scale, nil
}

// Outlook spreads the thermostats in proportion to the nominal load, and scales
// that load and their ratings alike.
func Outlook(m grid.Model, load config.FeederSimulation, scale float64) safety.Outlook {
	return outlookOf(Thermostats, m, load, scale)
}

func outlookOf(thermostats float64, m grid.Model, load config.FeederSimulation, scale float64) safety.Outlook {
	mean, totalKW := m.Nominal().Times(scale), 0.0
	for _, s := range m.Services() {
		totalKW += max(s.KW*scale, 0)
	}
	o := safety.Outlook{Load: forecast.Given(mean, mean, load.Std, load.Correlation)}
	ratedKW := FleetShare * totalKW / (RunningShare * thermostats)
	var sumKW, placed float64
	for _, s := range m.Services() {
		sumKW += max(s.KW*scale, 0)
		n := math.Round(thermostats*sumKW/totalKW) - placed
		connection, err := m.Connect(s.Bus, s.Phase)
		if !(n > 0) || err != nil {
			continue
		}
		on := math.Round(RunningShare*(placed+n)) - math.Round(RunningShare*placed)
		placed += n
		cyclingKW := CyclingShare / 2 * n * ratedKW
		o.Groups = append(o.Groups, safety.Group{
			Connection: connection, Devices: n, On: on, Off: n - on, OnKW: on * ratedKW, OffKW: (n - on) * ratedKW,
			StartingKW: cyclingKW, StoppingKW: cyclingKW, KVArPerKW: KVArPerKW,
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
