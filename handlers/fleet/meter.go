package fleet

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/wire"
)

const (
	// unknownRatingKW is the most that a device of unstated rating is taken to draw.
	unknownRatingKW = 50
	// ratingMargin allows for devices that draw more than their mean rating.
	ratingMargin = 1.5
	// distrustFor is how long a fleet is released for a meter that doesn't follow its
	// commands. It is then tried again, in case the fault was the devices'.
	distrustFor = 10 * time.Minute
)

// ratingKW returns the most that a fleet could draw or feed in.
func ratingKW(f config.Fleet, p baseline.Profile) float64 {
	if f.Kind == config.Battery {
		return f.BatteryRatingKW()
	}
	each := p.RatedKW
	if each == 0 {
		each = max(f.RatedKW, unknownRatingKW)
	}
	return each*float64(f.Count) + unknownRatingKW*float64(f.Batteries)
}

// plausible refuses a reading that the fleet can't have caused.
func (h *Handler) plausible(m wire.FleetPower, battery wire.BatteryState) error {
	most := ratingKW(h.fleet, h.profile())
	if math.Abs(m.PowerKW) > ratingMargin*most+h.noiseKW() {
		return fmt.Errorf("power_kw is %g, but the fleet is rated at %.0f kW: is it in W?", m.PowerKW, most)
	}
	if kw := m.PowerKW - battery.PowerKW; kw < -h.noiseKW() {
		return fmt.Errorf("power_kw has the thermostats at %g kW, but consumption is positive: is the sign reversed?", kw)
	}
	return nil
}

// noiseKW is more than the meter's error can explain.
func (h *Handler) noiseKW() float64 {
	return 5*h.fleet.Controller.MeterNoiseKW + 0.005*h.profile().RatedKW*float64(h.fleet.Count)
}

// watchdog finds a meter whose readings are each plausible but don't follow the
// commands. A controller that trusted it would drive the fleet to a limit.
type watchdog struct {
	// Changed dates the last reading that differed from the one before, and IgnoredKW
	// sums the effects that commands should have had since.
	Changed   time.Time `json:"changed"`
	IgnoredKW float64   `json:"ignored_kw"`
	// Contrary counts the clear responses in a row that went against their command.
	Contrary int `json:"contrary"`
	// Fault is empty, or why the meter is distrusted Until a time on its own clock.
	Fault wire.AlertKind `json:"fault,omitempty"`
	Until time.Time      `json:"until,omitzero"`
}

// watch takes a reading's change, and the effect that commands were expected to have
// on it.
func (h *Handler) watch(at time.Time, changeKW, expectedKW float64) {
	const (
		// Thermostats can outrun a command by chance, or all along once the fleet is
		// exhausted, but not by about the command's own size, again and again.
		contraryRun = 4
		// So many thermostats never keep the same power for long.
		restless = 200
	)
	w := &h.Watchdog
	if w.Fault != "" && (w.Until.Sub(at) <= 0 || w.Until.Sub(at) > 2*distrustFor || w.Fault == wire.StuckMeter && changeKW != 0) {
		*w = watchdog{}
	}
	if changeKW != 0 || w.Changed.IsZero() || at.Before(w.Changed) {
		w.Changed, w.IgnoredKW = at, 0
	} else {
		w.IgnoredKW += math.Abs(expectedKW)
	}
	clearKW := h.noiseKW() + 0.005*ratingKW(h.fleet, h.profile())
	if math.Abs(expectedKW) > clearKW {
		// The sign of thermostats is checked reading by reading, in plausible.
		if w.Contrary++; h.fleet.Kind == config.Thermostat || changeKW/expectedKW > -0.1 {
			w.Contrary = 0
		}
	}

	shouldMove := w.IgnoredKW > 2*clearKW || h.fleet.Thermostats() >= restless && h.thermostatKW() > h.noiseKW()
	switch {
	case w.Fault != "":
	case shouldMove && at.Sub(w.Changed) >= h.stuckAfter:
		w.Fault, w.Until = wire.StuckMeter, at.Add(distrustFor)
	case w.Contrary >= contraryRun:
		w.Fault, w.Until = wire.ReversedMeter, at.Add(distrustFor)
	}
}
