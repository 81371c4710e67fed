// Package testbed is the substation of heaters in Vrettos, Mathieu and Andersson, without the
// pipeline. The estimators are tested, compared and timed on it.
package testbed

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/random"
)

// The paper's setting. It gives no outdoor temperature.
const (
	Step       = 10 * time.Second
	PerStation = 20    // heaters behind a substation
	MeterSteps = 90    // from one exact state to the next
	NoiseC     = 0.005 // σw, per step
	FleetShare = 0.2   // of a substation's mean load
	OutdoorC   = 5
)

// Heater draws a device from the paper's Table I.
func Heater(r *rand.Rand) individual.Device {
	kW, setC, bandC := random.Uniform(r, 5, 9), random.Uniform(r, 19, 23), random.Uniform(r, 0.25, 1)
	room := thermal.Room{
		ResistanceCPerKW:   random.Uniform(r, 1.5, 2.5),
		CapacitanceKWhPerC: random.Uniform(r, 5, 9),
		HeatKW:             kW * random.Uniform(r, 2, 3),
	}
	return individual.Device{Room: room.Discretise(Step), RatedKW: kW, LowC: setC - bandC/2, HighC: setC + bandC/2, NoiseC: NoiseC}
}

// MeanKW returns a device's power when it is left alone.
func MeanKW(d individual.Device, outdoorC float64) float64 {
	return d.RatedKW * d.Room.Duty(d.TempC(0.5), outdoorC)
}

// InCycle draws a state in a device's own cycle.
func InCycle(r *rand.Rand, d individual.Device, outdoorC float64) individual.State {
	return individual.State{TempC: d.TempC(r.Float64()), On: r.Float64() < MeanKW(d, outdoorC)/d.RatedKW}
}

// Advance moves the true states over a step with process noise, and returns their power.
func Advance(r *rand.Rand, devices []individual.Device, states []individual.State, in individual.Input) (kW float64) {
	for i := range devices {
		d := &devices[i]
		states[i] = d.Next(states[i], in, in.Hears(i))
		states[i].TempC += d.NoiseC * r.NormFloat64()
		if states[i].On {
			kW += d.RatedKW
		}
	}
	return kW
}
