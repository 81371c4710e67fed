package main

import (
	"time"

	"github.com/gridloop/gridloop/gateway"
)

const (
	ratedKW = 5
	// A room runs for 10 minutes and rests for 15.
	coolingCPerHour = 6
	warmingCPerHour = 4
)

// room stands in for a real air conditioner and its temperature sensor. To connect your own
// hardware, replace its two exported methods.
type room struct {
	on      bool
	tempC   float64
	updated time.Time // the time of tempC
}

// Read implements gateway.Device.
func (r *room) Read(now time.Time, reading *gateway.Reading) error {
	r.advance(now)
	reading.On, reading.TempC = r.on, r.tempC
	if r.on {
		reading.PowerKW = ratedKW
	}
	return nil
}

// Switch implements gateway.Switch.
func (r *room) Switch(now time.Time, m gateway.Mode) error {
	r.advance(now)
	r.on = m.On
	return nil
}

// advance lets the room cool or warm until now.
func (r *room) advance(now time.Time) {
	hours := now.Sub(r.updated).Hours()
	switch {
	case r.updated.IsZero():
	case r.on:
		r.tempC -= coolingCPerHour * hours
	default:
		r.tempC += warmingCPerHour * hours
	}
	r.updated = now
}
