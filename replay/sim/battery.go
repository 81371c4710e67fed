package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

// energySlackKWh allows for rounding at a battery's energy limits.
const energySlackKWh = 1e-9

// battery is a battery with its inverter.
type battery struct {
	device.Battery
	site
	powerKW float64
}

// newBatteries draws a fleet's batteries, each about half charged.
func newBatteries(f config.Fleet, step time.Duration, rng *rand.Rand) []battery {
	draw := func(r config.Range) float64 { return random.Uniform(rng, r.Min, r.Max) }
	s := f.Simulation
	size := 1.0
	if f.Kind == config.Battery && f.RatedKW > 0 {
		size = f.RatedKW / s.BatteryKW.Mid()
	}
	batteries := make([]battery, f.BatteryCount())
	for i := range batteries {
		b := &batteries[i]
		b.Battery = device.Battery{
			CapacityKWh: size * draw(s.BatteryKWh), ChargeKW: size * draw(s.BatteryKW), DischargeKW: size * draw(s.BatteryKW),
			ChargeEfficiency: draw(s.BatteryEfficiency), DischargeEfficiency: draw(s.BatteryEfficiency), Step: step,
		}
		b.EnergyKWh = b.CapacityKWh * random.Uniform(rng, 0.4, 0.6)
	}
	return batteries
}

// run holds the battery's power for a step, and reports whether that broke its
// energy limits.
func (b *battery) run(now time.Time) (violation bool) {
	b.powerKW = b.Power(now)
	b.EnergyKWh += (max(b.powerKW, 0)*b.ChargeEfficiency + min(b.powerKW, 0)/b.DischargeEfficiency) * b.Step.Hours()
	return b.EnergyKWh < -energySlackKWh || b.EnergyKWh > b.CapacityKWh+energySlackKWh
}

func (f *Fleet) runBatteries(now time.Time, commands []wire.Command) {
	var storedKWh, capacityKWh float64
	for i := range f.batteries {
		b := &f.batteries[i]
		for _, c := range commands {
			if float64(i) < f.blocked*float64(len(f.batteries)) {
				c.U = 0
			}
			b.Follow(now, c, b.Place)
		}
		if b.run(now) {
			f.Truth.ComfortViolations++
		}
		f.Truth.PowerKW += b.powerKW
		storedKWh, capacityKWh = storedKWh+b.EnergyKWh, capacityKWh+b.CapacityKWh
	}
	if capacityKWh > 0 {
		f.Truth.Charge = new(min(max(storedKWh/capacityKWh, 0), 1))
	}
}

// batteryState is nil for a fleet without batteries.
func (f *Fleet) batteryState() *wire.BatteryState {
	if len(f.batteries) == 0 {
		return nil
	}
	var s wire.BatteryState
	for i := range f.batteries {
		b := &f.batteries[i]
		s.PowerKW += b.powerKW
		s.MinKW += b.PowerAfter(-1)
		s.MaxKW += b.PowerAfter(1)
	}
	s.Charge = *f.Truth.Charge
	return &s
}
