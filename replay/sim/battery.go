package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/internal/field"
)

// energySlackKWh allows for rounding at a battery's energy limits.
const energySlackKWh = 1e-9

// battery is a battery with its inverter.
type battery struct {
	gateway.Battery
	row int // in the fleet's placement
	commandPath
	inverter   field.Inverter
	setpointKW float64
	powerKW    float64 // the mean of the last step
	storedKWh  float64
}

// newBatteries draws a fleet's batteries, each about half charged.
func newBatteries(f config.Fleet, rng *rand.Rand) []battery {
	draw := func(r config.Range) float64 { return random.Uniform(rng, r.Min, r.Max) }
	s := f.Simulation
	size := 1.0
	if f.HasOnlyBatteries() && f.RatedKW > 0 {
		size = f.RatedKW / s.BatteryKW.Mid()
	}
	batteries := make([]battery, f.BatteryCount())
	for i := range batteries {
		b := &batteries[i]
		b.Policy = device.Battery{
			CapacityKWh: size * draw(s.BatteryKWh), ChargeKW: size * draw(s.BatteryKW), DischargeKW: size * draw(s.BatteryKW),
			ChargeEfficiency: draw(s.BatteryEfficiency), DischargeEfficiency: draw(s.BatteryEfficiency),
		}
		b.storedKWh = b.Policy.CapacityKWh * random.Uniform(rng, 0.4, 0.6)
	}
	return batteries
}

// Read implements gateway.Device.
func (b *battery) Read(_ time.Time, r *gateway.Reading) error {
	r.PowerKW, r.StoredKWh = b.powerKW, b.storedKWh
	return nil
}

// SetPower implements gateway.Adjustable.
func (b *battery) SetPower(_ time.Time, s gateway.Setpoint) error {
	b.setpointKW = s.PowerKW
	return nil
}

// run runs the battery through a step, and reports whether that broke its
// energy limits.
func (b *battery) run(stepHours float64) (violation bool) {
	p := &b.Policy
	b.powerKW = b.setpointKW
	if b.group != nil && b.group.response != nil {
		// A late inverter would overrun the limits, so the battery's own protection cuts it off.
		fillsKW := (p.CapacityKWh - b.storedKWh) / (p.ChargeEfficiency * stepHours)
		emptiesKW := b.storedKWh * p.DischargeEfficiency / stepHours
		b.powerKW = min(max(b.inverter.Step(b.group.response, b.setpointKW), -emptiesKW), fillsKW)
	}
	b.storedKWh += (max(b.powerKW, 0)*p.ChargeEfficiency + min(b.powerKW, 0)/p.DischargeEfficiency) * stepHours
	return b.storedKWh < -energySlackKWh || b.storedKWh > p.CapacityKWh+energySlackKWh
}

func (f *Fleet) runBatteries(stepHours float64) {
	for i := range f.batteries {
		b := &f.batteries[i]
		if b.run(stepHours) {
			f.Truth.ComfortViolations++
		}
		f.Truth.PowerKW += b.powerKW
	}
}

// charge returns the stored share of the batteries' capacity.
func (f *Fleet) charge() float64 {
	var storedKWh, capacityKWh float64
	for i := range f.batteries {
		storedKWh += f.batteries[i].storedKWh
		capacityKWh += f.batteries[i].Policy.CapacityKWh
	}
	return min(max(storedKWh/capacityKWh, 0), 1)
}
