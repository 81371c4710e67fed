package fleet

import (
	"time"

	"github.com/gridloop/gridloop/handlers/fleet/park"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// chargingFleet is vehicles at their chargers, which package park follows.
type chargingFleet struct{ plain }

func newChargingFleet(h *Handler) chargingFleet {
	h.park = park.New(h.fleet)
	return chargingFleet{plain{h}}
}

func (k chargingFleet) subjects() []string {
	return []string{wire.Visit{Fleet: k.h.fleet.ID}.Subject()}
}

func (k chargingFleet) sample(at time.Time)        { k.h.park.Signal(at.UTC(), k.h.Signal) }
func (k chargingFleet) read(m wire.FleetPower)     { k.h.park.Advance(m.Time.UTC(), m.Vehicles) }
func (k chargingFleet) baselineKW() float64        { return k.h.park.BaselineKW() }
func (k chargingFleet) capacityKW(float64) float64 { return k.h.park.CapacityKW() }
func (k chargingFleet) describe(s *wire.Status)    { s.Vehicles = new(k.h.park.Vehicles()) }

func (k chargingFleet) headroom() (free, all broadcast.Headroom) {
	h, v, fromKW := k.h, k.h.park.Vehicles(), k.h.headingKW()
	return chargingHeadroom(v, fromKW, h.Blocking.Fraction), chargingHeadroom(v, fromKW, 0)
}

// decide takes a service level from the H2 design of Bliman, Paganini and Ferragut. U is the step
// from the power as measured to the power at that level, so that the utility's bounds and chargers
// that are only on or off can use it.
func (k chargingFleet) decide(c *wire.Command, targetKW float64, bounds *wire.Bounds) float64 {
	h := k.h
	v := h.park.Vehicles()
	level := h.park.Level(c.Time, targetKW)
	room, fromKW := h.headroom(), h.headingKW()
	wanted := room.Command(v.UrgentKW + level*v.FlexibleKW - fromKW)
	if v.FlexibleKW == 0 {
		wanted = 0 // with no room, the meter's least error would be a full command to whoever comes next
	}
	if c.U = within(bounds, wanted); c.U != wanted && v.FlexibleKW > 0 {
		level = min(max((fromKW+room.Effect(c.U)-v.UrgentKW)/v.FlexibleKW, 0), 1)
	}
	// Behind a gate the blocked chargers fall behind, and one level would make them jump.
	if !h.coordination.Gates() {
		c.Level = &level
	}
	return room.Effect(c.U)
}

// chargingHeadroom is the way from the present power to all or none of the flexible vehicles'.
func chargingHeadroom(v wire.Vehicles, powerKW, blocked float64) broadcast.Headroom {
	free := max(1-blocked, leastFree)
	chargingKW := min(max(powerKW-v.UrgentKW, 0), v.FlexibleKW)
	return broadcast.Headroom{RaiseKW: free * (v.FlexibleKW - chargingKW), LowerKW: free * chargingKW}
}
