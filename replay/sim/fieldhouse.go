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

// district is what the houses of a fleet share in the field world.
type district struct {
	effects config.Effects
	unit    field.Unit
	// midnight is any local one.
	midnight time.Time
	sunshine Sunshine
	inrush   float64 // see field.Unit.Inrush
	// setbackC is how a band moves when its household goes out.
	setbackC float64
}

// Sunshine gives the sunshine on level ground at a time, in W/m², if it is known.
type Sunshine func(time.Time) (wPerM2 float64, ok bool)

// clearNoonWPerM2 is the sunshine at the peak of the field world's clear day.
const clearNoonWPerM2 = 900

// sun returns the sunshine as a share of that peak.
func (d *district) sun(t time.Time) float64 {
	if d.sunshine != nil {
		if recorded, ok := d.sunshine(t); ok {
			return recorded / clearNoonWPerM2
		}
	}
	return d.unit.Sun(field.HourOfDay(t, d.midnight))
}

func unitOf(f config.Fleet) field.Unit {
	return field.Unit{Heating: f.Heating, Resistive: f.Heating && f.Simulation.COP.Max <= 1}
}

func buildingOf(h *house) field.Building {
	return field.Building{ResistanceCPerKW: h.physics.ResistanceCPerKW, CapacitanceKWhPerC: h.physics.CapacitanceKWhPerC, HeatKW: h.physics.HeatKW}
}

// mixSize makes a house that was drawn smaller or larger, and insulates it well enough for its
// unit, unless the configuration states the resistance.
func (h *house) mixSize(f config.Fleet, rng *rand.Rand) {
	size, p := field.DrawSize(rng), &h.physics
	h.RatedKW, p.HeatKW = h.RatedKW*size, p.HeatKW*size
	p.ResistanceCPerKW, p.CapacitanceKWhPerC = p.ResistanceCPerKW/size, p.CapacitanceKWhPerC*size
	if f.Simulation.ResistanceCPerKW == config.NewFleet(f.ID, f.Count).Simulation.ResistanceCPerKW {
		p.ResistanceCPerKW = max(p.ResistanceCPerKW, buildingOf(h).LeastResistance(unitOf(f), h.setpointC()))
	}
}

// newDistrict gives the houses their field physics, and puts them in their state at now.
func newDistrict(c config.Config, f config.Fleet, houses []house, now time.Time, in Inputs, rng *rand.Rand) *district {
	step := c.StepOrDefault()
	d := &district{effects: c.Simulation.ActiveEffects(), unit: unitOf(f), midnight: in.Midnight, sunshine: in.Sunshine, setbackC: field.SetbackC}
	if f.Heating {
		d.setbackC = -field.SetbackC
	}
	if d.effects.Has(config.EffectInrush) {
		d.inrush = d.unit.Inrush(step)
	}
	hour := field.HourOfDay(now, d.midnight)
	for i := range houses {
		h := &houses[i]
		h.field = fieldHouse{House: field.NewHouse(buildingOf(h), d.effects, step, rng), wasOn: h.on}
		schedule := field.DrawSchedule(rng)
		minRun, minRest := d.unit.DrawMinTimes(rng)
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
	var counts tally
	d, sumKW, surgeKW := f.district, 0.0, 0.0
	hour := field.HourOfDay(now, d.midnight)
	sun, power, capacity := d.sun(now), 1.0, 1.0
	if d.effects.Has(config.EffectPerformance) {
		power, capacity = d.unit.Performance(outdoorC)
	}
	for i := range f.houses {
		h := &f.houses[i]
		if h.uncomfortable() && !h.heldByItself(now) {
			f.Truth.ComfortViolations++
		}

		// The device was in its old mode until its gateway acted.
		running := float64(index(h.on))
		surge := 0.0
		if h.on != h.field.wasOn {
			surge = running * d.inrush
			running += h.offsetShare() * (float64(index(h.field.wasOn)) - running)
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

// heldByItself reports whether the device's minimum time keeps it in its mode, and no command is to
// blame for that: its thermostat chose the mode, or its household has since moved the band.
func (h *house) heldByItself(now time.Time) bool {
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
