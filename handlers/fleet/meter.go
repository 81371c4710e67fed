package fleet

import (
	"cmp"
	"fmt"
	"math"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/wire"
)

const (
	// unknownRatingKW is the most that a device of unstated rating is taken to draw.
	unknownRatingKW = 50
	// unknownChargers is the most that an EV fleet of unstated size is taken to have.
	unknownChargers = 2000
	// ratingMargin allows for devices that draw more than their mean rating.
	ratingMargin = 1.5
)

// RatingKW returns the most that f could draw or feed in, by its configuration alone.
func RatingKW(f config.Fleet) float64 { return ratingKW(f, baseline.Profile{RatedKW: f.RatedKW}) }

// ratingKW returns the most that a fleet could draw or feed in.
func ratingKW(f config.Fleet, p baseline.Profile) float64 {
	if f.Kind == config.Battery {
		return f.BatteryRatingKW()
	}
	if f.Kind == config.EV {
		return float64(cmp.Or(f.Count, unknownChargers)) * max(f.RatedKW, unknownRatingKW)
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
		return fmt.Errorf("power_kw has the loads at %g kW, but consumption is positive: is the sign reversed?", kw)
	}
	return nil
}

// noiseKW is more than the meter's error can explain.
func (h *Handler) noiseKW() float64 {
	return 5*h.fleet.Controller.MeterNoiseKW + 0.005*h.profile().RatedKW*float64(h.fleet.Count)
}
