package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/internal/field"
)

// fieldHouse is what a house has only in the field world.
type fieldHouse struct {
	field.House
	schedule field.Schedule
	out      bool // whether its band is set back
	wasOn    bool // at the end of the last step
}

// district is what the houses of a fleet share in the field world: the kind of appliance, the sun and the time
// of day.
type district struct {
	effects   config.Effects
	appliance field.Appliance
	// midnight is any midnight in the local zone.
	midnight time.Time
	sunshine Sunshine
	// inrush is what a start adds to the mean power of its step, as a share of the running power.
	inrush float64
	// setbackC is what is added to a thermostat's dead band while its household is out.
	setbackC float64
}

// Sunshine gives the sunshine on level ground at a time, in W/m², if it is known.
type Sunshine func(time.Time) (wPerM2 float64, ok bool)

// clearNoonWPerM2 is the sunshine at the peak of the field world's clear day.
const clearNoonWPerM2 = 900

// sun returns the sunshine at t as a share of clearNoonWPerM2: the recorded one if there is any, or else that
// of a clear day.
func (d *district) sun(t time.Time) float64 {
	if d.sunshine != nil {
		if recorded, ok := d.sunshine(t); ok {
			return recorded / clearNoonWPerM2
		}
	}
	return d.appliance.Sun(field.HourOfDay(t, d.midnight))
}

func applianceOf(f config.Fleet) field.Appliance {
	return field.Appliance{Heating: f.Heating, Resistive: f.Heating && f.Simulation.COP.Max <= 1}
}

func buildingOf(h *house) field.Building {
	return field.Building{ResistanceCPerKW: h.physics.ResistanceCPerKW, CapacitanceKWhPerC: h.physics.CapacitanceKWhPerC, HeatKW: h.physics.HeatKW}
}

// varySize scales a house and its appliance by a random factor. Unless the configuration states the thermal
// resistance, it also insulates the house well enough for the appliance to hold its setpoint.
func (h *house) varySize(f config.Fleet, rng *rand.Rand) {
	size, p := field.DrawSize(rng), &h.physics
	h.RatedKW, p.HeatKW = h.RatedKW*size, p.HeatKW*size
	p.ResistanceCPerKW, p.CapacitanceKWhPerC = p.ResistanceCPerKW/size, p.CapacitanceKWhPerC*size
	if f.Simulation.ResistanceCPerKW == config.NewFleet(f.ID, f.Count).Simulation.ResistanceCPerKW {
		p.ResistanceCPerKW = max(p.ResistanceCPerKW, buildingOf(h).LeastResistance(applianceOf(f), h.setpointC()))
	}
}

// newDistrict gives the houses their field physics, and puts them in their state at now.
func newDistrict(c config.Config, f config.Fleet, houses []house, now time.Time, in Inputs, rng *rand.Rand) *district {
	step := c.StepOrDefault()
	d := &district{effects: c.Simulation.ActiveEffects(), appliance: applianceOf(f), midnight: in.Midnight, sunshine: in.Sunshine, setbackC: field.SetbackC}
	if f.Heating {
		d.setbackC = -field.SetbackC
	}
	if d.effects.Has(config.EffectInrush) {
		d.inrush = d.appliance.Inrush(step)
	}
	hour := field.HourOfDay(now, d.midnight)
	for i := range houses {
		h := &houses[i]
		h.field = fieldHouse{House: field.NewHouse(buildingOf(h), d.effects, step, rng), wasOn: h.on}
		schedule := field.DrawSchedule(rng)
		minRun, minRest := d.appliance.DrawMinTimes(rng)
		if d.effects.Has(config.EffectSchedules) {
			h.field.schedule = schedule
		}
		if d.effects.Has(config.EffectMinTimes) {
			h.Policy.MinRun, h.Policy.MinRest = minRun, minRest
		}
		if h.field.schedule.Out(hour) {
			d.moveBand(h)
			h.tempC += d.setbackC
		}
		h.field.Settle(h.setpointC(), d.sun(now))
	}
	return d
}

// moveBand sets a house's band back, or restores it.
func (d *district) moveBand(h *house) {
	h.field.out = !h.field.out
	if h.field.out {
		h.Policy.MoveBand(d.setbackC)
	} else {
		h.Policy.MoveBand(-d.setbackC)
	}
	h.bandMoved = true
}

// runFieldHouses is runHouses in the field world. It also sets each house's power to its mean
// over the step.
func (f *Fleet) runFieldHouses(now, next time.Time, outdoorC float64) {
	var counts modeCounts
	d, sumKW, surgeKW := f.district, 0.0, 0.0
	hour := field.HourOfDay(now, d.midnight)
	sun, power, capacity := d.sun(now), 1.0, 1.0
	if d.effects.Has(config.EffectPerformance) {
		power, capacity = d.appliance.Performance(outdoorC)
	}
	for i := range f.houses {
		h := &f.houses[i]
		if h.uncomfortable() && !h.heldByMinTime(now) {
			f.Truth.ComfortViolations++
		}

		// The device was in its old mode until its gateway acted.
		running := float64(oneIf(h.on))
		surge := 0.0
		if h.on != h.field.wasOn {
			surge = running * d.inrush
			running += h.offsetShare() * (float64(oneIf(h.field.wasOn)) - running)
			h.field.wasOn = h.on
		}
		h.runningKW = h.RatedKW * power
		h.powerKW = h.runningKW * (running + surge)
		surgeKW += h.runningKW * surge

		h.heat = h.heat*f.heatKept + running*(1-f.heatKept)
		noiseC := 0.0
		if f.noiseC > 0 {
			noiseC = f.noiseC * f.roomNoise.NormFloat64()
		}
		h.tempC = h.field.Step(h.tempC, outdoorC, h.heat*capacity, sun, noiseC)
		h.sensorErrorC = h.field.SensorErrorC
		if h.field.schedule.Out(hour) != h.field.out {
			d.moveBand(h)
		}

		counts.add(h.on, h.Blocked || h.Unreached || !h.Policy.Switchable(next))
		sumKW += h.powerKW
	}
	f.Truth.Counts, f.Truth.PowerKW = counts.toWire(), sumKW
	f.surgeKW = surgeKW
}

// heldByMinTime reports whether the appliance's minimum run or rest time keeps it in its mode, and no command
// is to blame for that: its thermostat chose the mode, or its household has since moved the band. A room that
// is uncomfortable for this reason is not a comfort violation.
func (h *house) heldByMinTime(now time.Time) bool {
	least := h.Policy.MinRest
	if h.on {
		least = h.Policy.MinRun
	}
	return now.Sub(h.lastSwitch) < least && (!h.commanded || h.bandMoved)
}

// offsetShare returns the share of a step that passes before the house's thermostat acts.
func (h *house) offsetShare() float64 {
	if h.group == nil {
		return 0 // it has no gateway
	}
	return h.group.offsetShare
}
