package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/wire"
)

// leastFree is the share of the devices in a mode that is always assumed to
// respond. An estimate near zero would turn any small error into u = ±1.
const leastFree = 0.15

// cautiousGain keeps the loop stable, as any gain under 2/3 does, if commands are counted
// both in a reading and as under way.
const cautiousGain = 0.5

// A kind is what fleets differ in: their devices, and the law by which they are controlled. It
// keeps what it remembers in the Handler, which saves it.
type kind interface {
	// subjects returns those that the fleet reads besides every fleet's.
	subjects() []string
	// sample follows each accepted sample of the signal, and read each accepted reading.
	sample(at time.Time)
	read(wire.FleetPower)
	// learn follows read if the meter is trusted.
	learn(reading)

	// profile returns the fleet's behaviour without commands, and reports false until that is known.
	profile() (baseline.Profile, bool)
	// baselineKW returns the fleet's present power had it been left alone.
	baselineKW() float64
	// capacityKW returns the regulation that the fleet offers without an award.
	capacityKW(baselineKW float64) float64
	// headroom returns what the unblocked devices can do, and what all could.
	headroom() (free, all broadcast.Headroom)

	// decide sets c to meet the target within the bounds, if any, and returns its expected effect.
	decide(c *wire.Command, targetKW float64, bounds *wire.Bounds) float64
	// describe adds the kind's own fields to a status.
	describe(*wire.Status)
}

func newKind(h *Handler) kind {
	switch {
	case h.fleet.Kind == config.Battery:
		return batteryFleet{plain{h}}
	case h.fleet.Kind == config.EV:
		return newChargingFleet(h)
	case h.fleet.Estimates():
		return newEstimatedFleet(h)
	}
	return thermostatFleet{plain{h}}
}

// reading is what a reading tells beyond the fleet's present power.
type reading struct {
	cycling *wire.Cycling
	// beforeKW is the thermostats' power an interval earlier. The interval is 0 after a gap.
	beforeKW float64
	interval time.Duration
	acted    acted
}

// plain is all of a kind but its headroom. It learns nothing, and broadcasts by the law of Ross,
// Ozay and Mathieu. Each kind embeds it, and replaces what it does otherwise.
type plain struct{ h *Handler }

func (plain) subjects() []string    { return nil }
func (plain) sample(time.Time)      {}
func (plain) read(wire.FleetPower)  {}
func (plain) learn(reading)         {}
func (plain) describe(*wire.Status) {}

func (k plain) profile() (baseline.Profile, bool) {
	return baseline.Profile{PowerKW: k.h.fleet.BaselineKW}, true
}

func (k plain) baselineKW() float64 { return k.h.profile().PowerKW }

func (k plain) capacityKW(baselineKW float64) float64 { return k.h.fleet.Capacity(baselineKW) }

func (k plain) decide(c *wire.Command, targetKW float64, bounds *wire.Bounds) float64 {
	h, g := k.h, gain(k.h.fleet)
	if h.Unsure {
		g = min(g, cautiousGain)
	}
	room := h.headroom()
	c.U = within(bounds, room.Command(g*(targetKW-h.headingKW())))
	return room.Effect(c.U)
}

// gain returns K, by default from the paper's Table III.
func gain(f config.Fleet) float64 {
	switch {
	case f.Controller.Gain > 0:
		return f.Controller.Gain
	case f.Estimates():
		return 1
	case f.Feedback != config.Minimal:
		return 0.96
	case f.Controller.Method == config.Benchmark:
		return 1.03
	}
	return 1
}
