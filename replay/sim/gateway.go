package sim

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

// connect gives the fleet's devices a gateway, which reads them for the first time. They must
// have been placed on their feeder.
func (f *Fleet) connect(now time.Time, step time.Duration) error {
	g, err := gateway.New(gateway.Options{
		Fleet: f.config.ID, Step: step, Rand: f.dice,
		Buses: f.placed.names, KVArPerKW: f.kvarPerKW(), Vehicles: f.park != nil,
	})
	if err != nil {
		return err
	}
	f.gateway = g
	for i := range f.houses {
		h := &f.houses[i]
		h.Device, h.truth = h, &f.Truth
		if err := g.Add(&h.Thermostat); err != nil {
			return fmt.Errorf("fleet %s, house %d: %w", f.config.ID, i+1, err)
		}
	}
	for i := range f.batteries {
		b := &f.batteries[i]
		b.Device = b
		if err := g.Add(&b.Battery); err != nil {
			return fmt.Errorf("fleet %s, battery %d: %w", f.config.ID, i+1, err)
		}
	}
	f.read(now)
	return nil
}

// command passes the gateway the commands that have arrived by now, and lets it set the devices.
func (f *Fleet) command(now time.Time) {
	for _, c := range f.commands.receive(now) {
		_ = f.gateway.Accept(now, c) // a command that is dropped just has no effect
	}
	f.gateway.Act(now) // simulated devices never refuse
}

// read has the gateway read the devices at the end of a step.
func (f *Fleet) read(now time.Time) {
	report := f.gateway.Read(now)
	f.reading = report.Power
	f.reading.PowerKW = f.Truth.MeterKW // the fleet has a meter of its own
	f.Truth.Vehicles = report.Power.Vehicles
	if b := report.Power.Battery; b != nil {
		f.Truth.Charge = new(b.Charge)
	}
	if f.park != nil {
		for _, m := range report.Visits {
			f.park.events.send(now, m)
		}
		f.restNewVehicles(now)
	}
}

// Flexibility returns what the gateway declares at now.
func (f *Fleet) Flexibility(now time.Time) wire.Flexibility { return f.gateway.Flexibility(now) }
