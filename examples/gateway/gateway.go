package main

import (
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
)

const rooms = 48

// newGateway returns a gateway whose rooms are spread over their cycle.
func newGateway(fleet string, step time.Duration) (*gateway.Gateway, error) {
	dice := rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))
	g, err := gateway.New(gateway.Options{Fleet: fleet, Step: step, Rand: dice})
	if err != nil {
		return nil, err
	}
	for i := range rooms {
		err := g.Add(&gateway.Thermostat{
			Site:    gateway.Site{Name: "room " + strconv.Itoa(i+1)},
			Device:  &room{on: i%5 < 2, tempC: 22 + rand.Float64()},
			RatedKW: ratedKW,
			Policy:  device.Thermostat{LowC: 22, HighC: 23}, // a real compressor needs a Lockout too
		})
		if err != nil {
			return nil, err
		}
	}
	return g, nil
}
