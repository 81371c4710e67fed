package sim

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/wire"
)

// A reserve fleet's houses live through a day in coarse steps before the simulation. A
// thermostat won't stop on request until it has timed a rest, and a heat pump's takes hours.
const (
	// Before the simulation, a reserve fleet's houses run for a day in long steps. A thermostat refuses to
	// stop on request until it has measured how long one of its own rests lasts, and a heat pump's can last
	// hours.
	pastLength = 24 * time.Hour
	pastStep   = 2 * time.Minute
)

// reserve is what a fleet needs to answer the frequency.
type reserve struct {
	// twin is the same fleet, with the same noise in its rooms, left alone.
	twin          *Fleet
	responders    []responder // one for each house
	switchPending bool        // whether any responder owes a switch
	powerKW       float64     // at this instant
}

// responder is a house's local controller, with its frequency meter.
type responder struct {
	device.Responder
	// errorHz is the meter's calibration error. It is constant, so no filter removes it.
	errorHz  float64
	switches int
	house    *house
	// missed is whether the newest settings failed to reach it.
	missed bool
}

// holdReserve equips the fleet to answer the frequency from now on.
func (f *Fleet) holdReserve(c config.Config, twin *Fleet, now time.Time, weather Weather) {
	f.reserve = &reserve{twin: twin}
	grid, meters := c.FrequencyOrDefault(), random.New(c.Seed, "fleet", f.config.ID, "frequency meters")
	var past []pastWeather
	if c.Simulation.ActiveEffects() != 0 {
		past = f.pastUntil(now, weather)
	}
	for i := range f.houses {
		h := &f.houses[i]
		if past == nil {
			h.runPastDay(now, weather(now)+f.warmerC)
		} else {
			h.runFieldPastDay(past, c.StepOrDefault())
		}
		twin.houses[i] = *h
		f.reserve.responders = append(f.reserve.responders, responder{
			Responder: device.Responder{Thermostat: &h.Policy, NominalHz: grid.NominalHz},
			house:     h,
			errorHz:   grid.Simulation.AccuracyHz * random.Uniform(meters, -1, 1),
		})
	}
	responders := f.reserve.responders
	for _, s := range f.substations {
		s.sample, s.responders = f.config.Reserve.Sample, map[string]*responder{}
		s.settings = link[wire.Triggers]{Link: f.config.Simulation.Commands, rng: random.New(c.Seed, "settings", s.id)}
		// Settings last for minutes, so for simplicity every device gets them with the longest delay.
		s.settings.Delay += seconds(c.DeviceDelayS(f.config).Max)
		for i, name := range s.names {
			s.responders[name] = &responders[i]
		}
		responders = responders[len(s.names):]
	}
}

func (h *house) runPastDay(until time.Time, outdoorC float64) {
	room := h.physics.Discretise(pastStep)
	for t := until.Add(-pastLength); t.Before(until); t = t.Add(pastStep) {
		h.Policy.Sense(t, h.tempC)
		h.setMode(h.Policy.On)
		h.tempC = room.Next(h.tempC, outdoorC, h.on)
	}
}

// pastWeather is the weather in one long step of that day. Capacity is the share of their rated heat that the
// appliances give in it.
type pastWeather struct {
	time                    time.Time
	outdoorC, sun, capacity float64
}

func (f *Fleet) pastUntil(until time.Time, weather Weather) (past []pastWeather) {
	d := f.district
	for t := until.Add(-pastLength); t.Before(until); t = t.Add(pastStep) {
		m := pastWeather{time: t, outdoorC: weather(t) + f.warmerC, sun: d.sun(t), capacity: 1}
		if d.effects.Has(config.EffectPerformance) {
			_, m.capacity = d.appliance.Performance(m.outdoorC)
		}
		past = append(past, m)
	}
	return past
}

// runFieldPastDay is runPastDay with the field world's physics. With the ideal physics, the rooms would start
// at the wrong points of their cycles, and the fleet's power would take hours to settle.
func (h *house) runFieldPastDay(past []pastWeather, step time.Duration) {
	coarse := h.field.Coarse(float64(pastStep) / float64(step))
	for _, m := range past {
		h.Policy.Sense(m.time, h.tempC)
		h.setMode(h.Policy.On)
		h.tempC = coarse.Step(h.tempC, m.outdoorC, float64(oneIf(h.on))*m.capacity, m.sun, 0)
	}
	h.field.Resume(coarse)
	h.field.wasOn = h.on
}

// takeSettings hands the devices the settings that have arrived by now.
func (f *Fleet) takeSettings(now time.Time) {
	for _, s := range f.substations {
		for _, m := range s.settings.receive(now) {
			if s.receiver.AcceptTriggers(m, now) == nil {
				if f.commandPaths.unreliable() {
					f.drawMisses(now)
				}
				s.set(m)
				f.reserve.switchPending = f.reserve.switchPending || m.Trim > 0
			}
		}
	}
}

func (s *substation) set(m wire.Triggers) {
	for _, r := range s.responders {
		r.missed = r.house.Unreached
		if !r.missed {
			r.Set(device.Settings{})
		}
	}
	for i, name := range m.Device {
		if r := s.responders[name]; r != nil && !r.missed {
			r.Set(device.SettingsAt(m, i))
		}
	}
}

// sampleFrequency gives every device a reading of the frequency, and switches those that it triggers. Left is
// the share of the step that remains, for which their new power counts.
func (f *Fleet) sampleFrequency(now time.Time, hz, left float64) {
	f.reserve.switchPending = false
	for i := range f.reserve.responders {
		r := &f.reserve.responders[i]
		if r.Sample(now, hz+r.errorHz) {
			h := &f.houses[i]
			h.toggle(now, true)
			changeKW := h.runningKW
			if !h.on {
				changeKW = -changeKW
			}
			r.switches++
			f.reserve.powerKW += changeKW
			f.Truth.PowerKW += left * changeKW
			f.Truth.MeterKW = toWatts(f.Truth.MeterKW + left*changeKW)
		}
		f.reserve.switchPending = f.reserve.switchPending || r.Owes()
	}
}

// AloneKW returns what a reserve fleet would have drawn in the last step, had it never
// answered the frequency.
func (f *Fleet) AloneKW() float64 { return f.reserve.twin.Truth.PowerKW }

// Responses returns how many switches the frequency has caused in a reserve fleet so far,
// and among how many devices.
func (f *Fleet) Responses() (switches, devices int) {
	for i := range f.reserve.responders {
		n := f.reserve.responders[i].switches
		switches, devices = switches+n, devices+min(n, 1)
	}
	return switches, devices
}
