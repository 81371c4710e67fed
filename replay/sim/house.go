package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/random"
)

// comfortSlackC is how far outside its band a room may be, with the device still
// in the wrong mode, before that counts as a violation. It allows for the room's
// random drift while a lockout runs out.
const comfortSlackC = 0.05

// house is a room with the device that heats or cools it.
type house struct {
	device.Thermostat
	site
	room    thermal.Model
	ratedKW float64
	tempC   float64

	// The audit keeps its own record, so that it checks the device's rules
	// instead of trusting them.
	lastSwitch time.Time
	commanded  bool
}

// newHouses draws a fleet's houses, each at a random point of its cycle.
func newHouses(f config.Fleet, step time.Duration, outdoorC float64, rng *rand.Rand) []house {
	draw := func(r config.Range) float64 { return random.Uniform(rng, r.Min, r.Max) }
	s := f.Simulation
	// A given rating resizes the houses along with their devices.
	size := 1.0
	if f.RatedKW > 0 {
		size = f.RatedKW / (s.ThermalKW.Mid() / s.COP.Mid())
	}
	houses := make([]house, f.Thermostats())
	for i := range houses {
		setpoint, band := draw(f.Setpoints()), draw(s.DeadBandC)
		room := thermal.Room{
			ResistanceCPerKW:   draw(s.ResistanceCPerKW) / size,
			CapacitanceKWhPerC: draw(s.CapacitanceKWhPerC) * size,
			HeatKW:             draw(s.ThermalKW) * size,
		}
		h := &houses[i]
		h.ratedKW = room.HeatKW / draw(s.COP)
		if !f.Heating {
			room.HeatKW = -room.HeatKW
		}
		h.room = room.Discretise(step)
		h.Thermostat = device.Thermostat{
			Heating: f.Heating, LowC: setpoint - band/2, HighC: setpoint + band/2, Lockout: s.Lockout,
			On: rng.Float64() < h.room.Duty(setpoint, outdoorC),
		}
		h.tempC = random.Uniform(rng, h.LowC, h.HighC)
	}
	return houses
}

// auditSwitch records a switch, and reports whether a command made the compressor
// cycle within its lockout: by switching it too soon, or by stopping it too
// shortly before it had to restart.
func (h *house) auditSwitch(now time.Time, commanded bool) (violation bool) {
	violation = (commanded || h.commanded && h.On) && now.Sub(h.lastSwitch) < h.Lockout
	h.lastSwitch, h.commanded = now, commanded
	return violation
}

// uncomfortable reports whether the room is outside its band with the device in
// the mode that takes it further out.
func (h *house) uncomfortable() bool {
	if warming := h.On == h.Heating; warming {
		return h.tempC > h.HighC+comfortSlackC
	}
	return h.tempC < h.LowC-comfortSlackC
}

// position places the room in its band: 0 at the cold edge, 1 at the warm one.
func (h *house) position() float64 { return (h.tempC - h.LowC) / (h.HighC - h.LowC) }
