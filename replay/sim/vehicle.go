package sim

import (
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/replay/internal/field"
)

const (
	// restingLevel is the share of full power at which vehicles with time to spare charge until the signal
	// starts.
	restingLevel = 0.5
	// fullKWh is the need below which a vehicle is full, and leaves.
	fullKWh = 1e-9
)

// vehicle is a vehicle at a charger that exists only for its visit.
type vehicle struct {
	gateway.Vehicle
	charger  gateway.Charger
	row      int  // in the fleet's placement
	feasible bool // whether full power from its arrival would have met the deadline
	left     bool // whether it was gone at the end of the last step
	// leaves is when it drives off. If it is slow to follow its charger, the Deadline that the charger aims
	// for is a little earlier.
	leaves time.Time
	commandPath
	outlet     *slowOutlet // nil if its charger answers at once
	inverter   field.Inverter
	charging   bool // whether its setpoint was above 0 in the last step
	setpointKW float64
	powerKW    float64
}

// Read implements gateway.Device.
func (v *vehicle) Read(_ time.Time, r *gateway.Reading) error {
	r.PowerKW = v.powerKW
	if !v.left {
		r.Vehicle = &v.Vehicle
	}
	return nil
}

// SetPower implements gateway.Adjustable.
func (v *vehicle) SetPower(_ time.Time, s gateway.Setpoint) error {
	v.setpointKW = s.PowerKW
	return nil
}

// laxityOnArrival returns how long the vehicle could have waited and still met its deadline.
func (v *vehicle) laxityOnArrival() time.Duration {
	c := device.Charger{RatedKW: v.RatedKW, EnergyKWh: v.RequestedKWh, Deadline: v.Deadline}
	return c.Laxity(v.Arrived)
}

// catchUp gives a vehicle that arrived before the simulation began what it would have
// received by now: restingLevel while it had laxity, and full power since.
func (v *vehicle) catchUp(now time.Time, step time.Duration) {
	stayed := now.Sub(v.Arrived).Hours()
	waited := min((1-restingLevel)*stayed, max(v.laxityOnArrival()-step, 0).Hours())
	v.charge((stayed - waited) * v.RatedKW)
}

func (v *vehicle) charge(kWh float64) { v.RemainingKWh = max(v.RemainingKWh-kWh, 0) }

// run charges from now to next, or until the vehicle is full or leaves, and reports whether it
// was interrupted. The step lasts stepHours.
func (v *vehicle) run(now, next time.Time, stepHours float64) (interrupted bool) {
	pluggedHours := stepHours
	if v.leaves.Before(next) {
		pluggedHours = v.leaves.Sub(now).Hours()
	}
	if v.outlet != nil {
		v.setpointKW = v.outlet.allowedKW(now.Add(v.group.offset))
	}
	drawnKW := v.setpointKW
	if r := v.group.response; r != nil {
		drawnKW = v.inverter.Step(r, v.setpointKW)
	}
	kWh := min(drawnKW*pluggedHours, v.RemainingKWh)
	v.charge(kWh)
	interrupted = v.charging && v.setpointKW == 0
	v.charging = v.setpointKW > 0
	v.powerKW = kWh / stepHours
	v.left = !v.present(next)
	return interrupted
}

func (v *vehicle) full() bool { return v.RemainingKWh <= fullKWh }

// present reports whether the vehicle still wants energy at now.
func (v *vehicle) present(now time.Time) bool { return !v.full() && now.Before(v.leaves) }
