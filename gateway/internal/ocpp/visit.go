package ocpp

import (
	"cmp"
	"strconv"
	"time"

	"github.com/gridloop/gridloop/gateway"
)

const (
	// leastAmps is the least current at which a vehicle charges.
	leastAmps = 6
	// A vehicle that may charge and has drawn nothing for restAfter is full, or asleep.
	restAfter = time.Minute
	// settleTime is how long after a change of its limit a vehicle's power shows what it can draw.
	settleTime = 30 * time.Second
	// overrunKWh is the need that is reported of a vehicle that has had all that was expected, and still draws.
	overrunKWh = 0.1
	// A stated departure or energy beyond these is not believed.
	longestStay, mostKWh = 14 * 24 * time.Hour, 2000
)

// A visit is one transaction. Its exported fields outlast a restart.
type visit struct {
	Transaction string `json:"transaction"`
	// Driver is a digest of the driver's token, or empty.
	Driver string `json:"driver,omitempty"`
	// Stamp is the start by the charger's clock. Arrived is zero if the start was missed.
	Stamp   time.Time `json:"stamp,omitzero"`
	Arrived time.Time `json:"arrived,omitzero"`
	// The vehicle is taken to need NeedKWh in all by Deadline. Stated is whether it has said so itself.
	Deadline     time.Time `json:"deadline"`
	NeedKWh      float64   `json:"need_kwh"`
	Stated       bool      `json:"stated,omitempty"`
	DeliveredKWh float64   `json:"delivered_kwh"`
	Pauses       int       `json:"pauses,omitempty"`
	// Named is a time that goes into the name by which the gateway knows the vehicle. It changes when the
	// vehicle wakes or states its needs, so that the fleet hears of that as a new arrival.
	Named time.Time `json:"named"`

	// takesKW is the most that the vehicle draws, and kWPerAmp its power for each ampere. Each is 0 until seen.
	takesKW, kWPerAmp float64
	// idleSince is when it began to draw nothing, and is zero while it draws. Resting is whether the
	// gateway has been told that it is gone.
	idleSince time.Time
	resting   bool
}

// begin starts a visit, in the place of any whose end was missed.
func (o *connector) begin(transaction string, token text, started stamp, now time.Time) {
	const longestQueued = 24 * time.Hour
	o.end(now)
	v := visit{Transaction: transaction, Driver: digest(token), Stamp: started.time, Arrived: now, Named: now}
	// A charger that was offline reports the start late. A time without a zone could be hours off.
	if age := now.Sub(started.time); started.zoned && age > 0 && age < longestQueued {
		v.Arrived = started.time
	}
	o.resume(v, now)
	o.expect()
}

// adopt takes note that a transaction is under way, and reports false if it is one that has stopped.
// A vehicle whose start was missed may be about to leave, so it charges at full power.
func (o *connector) adopt(transaction string, now time.Time) bool {
	switch {
	case transaction == o.stopped:
		return false
	case o.visit == nil:
		o.resume(visit{Transaction: transaction, Deadline: now, NeedKWh: o.station.server.settings.EnergyKWh, Named: now}, now)
	case o.visit.Transaction != transaction:
		o.visit.Transaction = transaction // profiles must name it as the charger does
	default:
		return true
	}
	o.remember()
	return true
}

// resume makes v the connector's visit. Its power is unknown until the meter gives it.
func (o *connector) resume(v visit, now time.Time) {
	o.visit, o.register, o.sendsPower = &v, sample{}, false
	o.powerKW, o.measured, o.heard = 0, now, now
	o.profile.newVisit(now)
}

// restore takes up a visit from before a restart. The charger may still hold a limit of that time,
// which the first setpoint must replace.
func (o *connector) restore(v visit, now time.Time) {
	const longestExtra = 10 * time.Minute // the most by which the gateway's limits outlast the interval between writes
	o.resume(v, now)
	o.trouble = errAwaitingMeter
	longest := o.station.server.settings.Budget.WriteEvery + longestExtra
	o.profile.held = gateway.Setpoint{PowerKW: o.station.settings.RatedKW, Until: now.Add(longest)}
}

func (v *visit) startedAt(s stamp) bool { return !s.time.IsZero() && s.time.Equal(v.Stamp) }

// expect sets the visit's deadline and need from what is known of its driver and of the site.
func (o *connector) expect() {
	v := o.visit
	usual := o.station.server.memory.expect(v.Driver)
	v.Deadline, v.NeedKWh = v.Arrived.Add(usual.Stay), usual.EnergyKWh
	o.remember()
}

// identify takes a driver's token that comes after the start.
func (o *connector) identify(token text) {
	v := o.visit
	guessing := !v.Stated && !v.Arrived.IsZero()
	if token != "" && v.Driver == "" && guessing {
		v.Driver = digest(token)
		o.expect()
	}
}

// takeNeeds takes the departure and the further energy that the vehicle asks for. Either may be missing.
func (o *connector) takeNeeds(departure stamp, kWh float64, now time.Time) {
	v := o.visit
	if stay := departure.time.Sub(now); departure.zoned && stay < longestStay {
		v.Deadline = now.Add(max(stay, 0))
	}
	if kWh > 0 && kWh < mostKWh {
		v.NeedKWh = v.DeliveredKWh + kWh
	}
	if !v.Stated {
		v.Stated, v.Named = true, now
	}
	o.remember()
}

// end closes the visit, if there is one, and learns from it.
func (o *connector) end(now time.Time) {
	// A vehicle that leaves while it still draws would have taken more.
	const unfinishedFactor = 1.25
	v := o.visit
	o.visit, o.plug, o.powerKW, o.measured, o.trouble = nil, 0, 0, now, nil
	if v == nil {
		return
	}
	memory := o.station.server.memory
	memory.forgetVisit(o.name)
	if v.Arrived.IsZero() {
		return
	}
	seen := pastVisit{Stay: now.Sub(v.Arrived), EnergyKWh: v.DeliveredKWh}
	if !v.resting {
		seen.EnergyKWh *= unfinishedFactor
	}
	memory.learn(v.Driver, seen)
}

func (o *connector) remember() { o.station.server.memory.keepVisit(o.name, *o.visit) }

// watchVehicle learns from a new power whether the vehicle draws at all, and how much it can.
func (o *connector) watchVehicle(now time.Time) {
	const shortfallShare, shortfallKW = 0.8, 0.3
	v := o.visit
	if o.powerKW <= idleKW {
		v.idleSince = cmp.Or(v.idleSince, now)
		return
	}
	v.idleSince = time.Time{}

	limitKW, limited := o.profile.limitAt(now)
	settled := o.profile.steadyFor(o.measured) >= settleTime
	limitedByVehicle := !limited || o.powerKW < shortfallShare*limitKW-shortfallKW
	showsMost := settled && limitedByVehicle
	exceedsKnownMost := v.takesKW > 0 && o.powerKW > v.takesKW
	if showsMost || exceedsKnownMost {
		v.takesKW = o.powerKW
	}
}

func (v *visit) learnKWPerAmp(powerKW, amps float64) {
	const least, most = 0.1, 0.85 // one phase of 100 V, and three of 277 V
	if ratio := powerKW / amps; amps >= leastAmps/2 && ratio >= least && ratio <= most {
		v.kWPerAmp = ratio
	}
}

// rests reports whether the vehicle takes nothing though it may. One that wakes gets a new name.
func (o *connector) rests(now time.Time) bool {
	v := o.visit
	switch {
	case v.idleSince.IsZero() && v.resting:
		v.resting, v.Named = false, now
		if budget := o.station.server.settings.Budget.Pauses; v.Pauses > 0 && budget != nil {
			v.Pauses = *budget // it has slept after a pause, and might not wake from another
		}
	case !v.idleSince.IsZero() && min(now.Sub(v.idleSince), o.profile.offeredFor(now)) >= restAfter:
		v.resting = true
	}
	return v.resting
}

// vehicle describes the visit to the gateway.
func (o *connector) vehicle(now time.Time) *gateway.Vehicle {
	v, ratedKW := o.visit, o.station.settings.RatedKW
	remainingKWh := v.NeedKWh - v.DeliveredKWh
	if remainingKWh < overrunKWh {
		// The need was put too low, by an unknown amount. Full power is the safe side.
		remainingKWh = overrunKWh
		if v.Deadline.After(now) {
			v.Deadline = now
		}
	}
	o.profile.fullKW = min(cmp.Or(v.takesKW, ratedKW), ratedKW)
	return &gateway.Vehicle{
		Name:    o.name + "@" + strconv.FormatInt(v.Named.UnixMicro(), 36),
		RatedKW: o.profile.fullKW, LeastKW: leastAmps * o.kWPerAmp(),
		RemainingKWh: remainingKWh, Deadline: v.Deadline, Interrupted: v.Pauses,
	}
}
