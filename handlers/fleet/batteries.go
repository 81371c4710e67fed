package fleet

import (
	"errors"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// batteryFleet is batteries alone.
type batteryFleet struct{ plain }

// read sets the power that brings the fleet back to half charge: its rating times the share that
// is missing. It changes only every five minutes, as a declared baseline may.
func (k batteryFleet) read(m wire.FleetPower) {
	const hold = 5 * time.Minute
	if h, period := k.h, m.Time.UTC().Truncate(hold); !period.Equal(h.Recovered) {
		h.Recovered, h.RecoveryKW = period, (0.5-h.Battery.Charge)*h.fleet.BatteryRatingKW()
	}
}

func (k batteryFleet) baselineKW() float64 { return k.plain.baselineKW() + k.h.RecoveryKW }

func (k batteryFleet) headroom() (free, all broadcast.Headroom) {
	b := k.h.Battery
	b.PowerKW += k.h.underwayKW() // a command moves them from there
	return batteryHeadroom(b, k.h.Blocking.Fraction), batteryHeadroom(b, 0)
}

// batteryState returns the batteries' part of a reading.
func batteryState(f config.Fleet, m wire.FleetPower) (wire.BatteryState, error) {
	switch {
	case f.BatteryCount() == 0:
		return wire.BatteryState{}, nil
	case m.Battery != nil:
		return *m.Battery, nil
	case f.Kind == config.Battery:
		return wire.BatteryState{PowerKW: m.PowerKW, MinKW: -f.BatteryRatingKW(), MaxKW: f.BatteryRatingKW(), Charge: 0.5}, nil
	}
	return wire.BatteryState{}, errors.New("battery is missing, and the fleet has both thermostats and batteries")
}

// batteryHeadroom needs no estimator: batteries respond in proportion to u, and
// report how far they can.
func batteryHeadroom(b wire.BatteryState, blocked float64) broadcast.Headroom {
	free := max(1-blocked, leastFree)
	return broadcast.Headroom{RaiseKW: free * max(b.MaxKW-b.PowerKW, 0), LowerKW: free * max(b.PowerKW-b.MinKW, 0)}
}
