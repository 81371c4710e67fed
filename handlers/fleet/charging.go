package fleet

import (
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// charge sets c for a fleet of vehicles, and returns its expected effect.
//
// The H2 design of Bliman, Paganini and Ferragut gives a service level. U is the step from the
// power as measured to the power at that level, so that the utility's bounds and chargers that
// are only on or off can use it.
func (h *Handler) charge(c *wire.Command, targetKW float64, bounds *wire.Bounds) float64 {
	v := h.park.Vehicles()
	level := h.park.Level(c.Time, targetKW)
	room, fromKW := h.headroom(), h.PowerKW+h.Underway.effectKW()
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
