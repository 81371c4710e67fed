package sim

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
)

// slowOutlet adds a real charger's slowness between a vehicle and its gateway. It ignores a power limit that
// comes too soon after the last, passes the others on late, drops each when it expires, and reports its meter
// only now and then. Without a limit the vehicle draws its rating.
type slowOutlet struct {
	vehicle *vehicle
	timing  *config.ChargingSimulation

	// held is the last limit that it took, at the time taken.
	held  gateway.Setpoint
	taken time.Time
	// followed is the limit that the vehicle follows, and queued those that it has yet to.
	followed gateway.Setpoint
	queued   []queuedLimit

	// reported is the last meter value, with the vehicle's need at that time.
	reported     gateway.Reading
	reportedNeed gateway.Vehicle
}

type queuedLimit struct {
	gateway.Setpoint
	from time.Time
}

// newSlowOutlet returns the outlet of a vehicle that is plugged in at now. One that was there before
// the simulation began has reported its full power, at its own point of the meter's interval.
func newSlowOutlet(v *vehicle, timing *config.ChargingSimulation, now time.Time) *slowOutlet {
	o := &slowOutlet{vehicle: v, timing: timing, reportedNeed: v.Vehicle}
	if stayed := now.Sub(v.Arrived); stayed > 0 && timing.ReportEvery > 0 {
		o.reported = gateway.Reading{PowerKW: v.RatedKW, Measured: now.Add(-stayed % timing.ReportEvery), Vehicle: &o.reportedNeed}
	}
	return o
}

// Read implements gateway.Device. A departure shows at once, since it is an event of its own.
func (o *slowOutlet) Read(now time.Time, r *gateway.Reading) error {
	v := o.vehicle
	if v.left {
		return nil
	}
	if now.Sub(o.reported.Measured) >= o.timing.ReportEvery {
		o.reportedNeed = v.Vehicle
		o.reported = gateway.Reading{PowerKW: v.powerKW, Measured: now, Vehicle: &o.reportedNeed}
	}
	*r = o.reported
	return nil
}

// SetPower implements gateway.Adjustable.
func (o *slowOutlet) SetPower(now time.Time, s gateway.Setpoint) error {
	ratedKW := o.vehicle.RatedKW
	unlimited := o.held.PowerKW >= ratedKW || !now.Before(o.held.Until)
	unchanged := s == o.held || unlimited && s.PowerKW >= ratedKW
	if unchanged || now.Sub(o.taken) < o.timing.WriteEvery {
		return nil
	}
	o.held, o.taken = s, now
	o.queued = append(o.queued, queuedLimit{s, now.Add(o.timing.FollowDelay)})
	return nil
}

// allowedKW returns the power limit that the vehicle follows at now.
func (o *slowOutlet) allowedKW(now time.Time) float64 {
	for len(o.queued) > 0 && !now.Before(o.queued[0].from) {
		o.followed, o.queued = o.queued[0].Setpoint, o.queued[1:]
	}
	if now.Before(o.followed.Until.Add(o.timing.FollowDelay)) {
		return o.followed.PowerKW
	}
	return o.vehicle.RatedKW
}
