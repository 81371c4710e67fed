// Package thermostats is the resource of a fleet of thermostats behind one meter, with any
// batteries that hear the same commands.
package thermostats

import (
	"errors"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/handlers/internal/resource/batteries"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	resource.Register("thermostats", func(_ config.Config, f config.Fleet) resource.Resource { return &thermostats{fleet: f} })
}

type thermostats struct {
	fleet config.Fleet

	WarmUp warmUp `json:"baseline"`
	// Battery is zero for a fleet without batteries.
	Battery wire.BatteryState `json:"battery"`
}

// Subjects implements resource.Listener. The weather is all that it listens to.
func (*thermostats) Subjects() []string { return nil }

// Take implements resource.Listener.
func (t *thermostats) Take(m wire.Message, _ time.Time) error {
	if weather, ok := m.(wire.Weather); ok {
		t.WarmUp.anchor(t.fleet, weather.OutdoorC)
	}
	return nil
}

// Restored implements resource.Restorer.
func (t *thermostats) Restored(sameDevices bool) {
	if !sameDevices {
		t.WarmUp = warmUp{}
	}
}

// StorageKW implements resource.Storer.
func (t *thermostats) StorageKW(m wire.FleetPower) (float64, error) {
	switch {
	case t.fleet.Batteries == 0:
		return 0, nil
	case m.Battery == nil:
		return 0, errors.New("battery is missing, and the fleet has both thermostats and batteries")
	}
	return m.Battery.PowerKW, nil
}

// Read implements resource.Resource.
func (t *thermostats) Read(r resource.Reading) {
	beforeKW := r.BeforeKW - t.Battery.PowerKW
	t.Battery = wire.BatteryState{}
	if t.fleet.Batteries > 0 {
		t.Battery = *r.Battery
	}
	if r.Trusted {
		t.WarmUp.learn(t.fleet, r, beforeKW, r.PowerKW-t.Battery.PowerKW)
	}
}

// Outlook implements resource.Resource.
func (t *thermostats) Outlook(p resource.Present) resource.Outlook {
	profile, known := t.WarmUp.profile(t.fleet)
	o := Outlook(t.fleet, profile, p.PowerKW-t.Battery.PowerKW, p.OutdoorC)
	o.Known, o.Adjustable = known, batteries.Headroom(t.Battery)
	return o
}
