package main

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/device"
)

const (
	ratedKW = 5
	// A room runs for 10 minutes and rests for 15.
	coolingCPerHour = 6
	warmingCPerHour = 4
)

// room stands in for a real air conditioner and its temperature sensor. It has no
// compressor, and so sets no Lockout.
type room struct {
	device.Thermostat
	tempC float64
}

// newRooms spreads n rooms over their cycle.
func newRooms(n int) []room {
	rooms := make([]room, n)
	for i := range rooms {
		rooms[i] = room{device.Thermostat{LowC: 22, HighC: 23, On: i%5 < 2}, 22 + rand.Float64()}
	}
	return rooms
}

// advance lets a step pass, and returns the room's power in kW.
func (r *room) advance(now time.Time, step time.Duration) float64 {
	if r.On {
		r.tempC -= coolingCPerHour * step.Hours()
	} else {
		r.tempC += warmingCPerHour * step.Hours()
	}
	if r.Sense(now, r.tempC); r.On {
		return ratedKW
	}
	return 0
}
