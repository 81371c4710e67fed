package gateway

import (
	"errors"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// Charger is an outlet at which vehicles come and go. Its readings give PowerKW and Vehicle.
// It gets setpoints only while it has a vehicle that needs energy.
//
// A charger with a WriteEvery or a Delay is always dispatched: the gateway meets each command by
// changing the setpoints of a few such chargers, and repeats the others' unchanged, Until included.
type Charger struct {
	Site
	Device Adjustable
	// MinShare is the least share of a vehicle's rating at which the charger can run, from 0
	// to 1. It is 1 for a charger that can only be on or off.
	MinShare float64
	// Interruptions is how often one visit may be paused. If it is nil, there is no limit.
	Interruptions *int
	// Delay is how long a vehicle takes to follow a new setpoint.
	Delay time.Duration
	// Policy is that of the present visit. The gateway replaces it at each arrival.
	Policy device.Charger

	vehicle  string // the name of the latest visit
	charging bool   // whether that visit is still under way
	expired  bool   // whether the end of its laxity has been reported
	// limit is nil unless the charger is dispatched.
	limit *limit
}

// Vehicle is one visit to a charger.
type Vehicle struct {
	// Name is required, and differs from that of every other visit to the fleet.
	Name string
	// RatedKW is the most that the vehicle can draw from this charger. It is required.
	RatedKW float64
	// LeastKW is the least at which it can charge. If it is zero, the charger's MinShare applies.
	LeastKW float64
	// Arrived is when it was plugged in, and RequestedKWh what it needed then. If they are
	// zero, the time and the RemainingKWh of its first reading are used.
	Arrived      time.Time
	RequestedKWh float64
	// RemainingKWh is what it still needs by Deadline, which is required. The visit ends when
	// it needs no more. A vehicle that stays past its deadline charges at full power.
	RemainingKWh float64
	Deadline     time.Time
	// Interrupted counts the pauses that it has had under earlier names, since it was plugged in.
	// A dispatched charger takes them off its Interruptions.
	Interrupted int
}

func (c *Charger) validate() error {
	validShare := c.MinShare >= 0 && c.MinShare <= 1
	switch {
	case c.Device == nil:
		return errNoDevice
	case !validShare:
		return errors.New("its MinShare must be from 0 to 1")
	case c.Interruptions != nil && *c.Interruptions < 0:
		return errors.New("its Interruptions must not be negative")
	case c.Delay < 0 || c.WriteEvery < 0:
		return errors.New("its Delay and WriteEvery must not be negative")
	}
	return nil
}

func checkChargerReading(powerKW float64, v *Vehicle) error {
	switch {
	case !finite(powerKW):
		return errNotFinite
	case v == nil:
		return nil
	case !finite(v.RatedKW + v.LeastKW + v.RequestedKWh + v.RemainingKWh):
		return errNotFinite
	case v.Name == "" || v.RatedKW <= 0 || v.Deadline.IsZero():
		return errors.New("its vehicle needs a Name, a positive RatedKW and a Deadline")
	}
	return nil
}

func (g *Gateway) readChargers(r *Report, now time.Time) {
	var census wire.Vehicles
	var changes []wire.Visit // they are reported after the arrivals
	for _, c := range g.chargers {
		c.reading = Reading{}
		reading := &c.reading
		err := c.Device.Read(now, reading)
		if err == nil {
			err = checkChargerReading(reading.PowerKW, reading.Vehicle)
		}
		c.answered = err == nil
		if err != nil {
			r.Faults = append(r.Faults, Fault{c.Name, err})
			continue
		}

		v := reading.Vehicle
		if c.charging && !c.continueVisit(v) {
			c.charging = false
			changes = append(changes, g.departure(c.vehicle, now))
		}
		if v != nil && v.Name != c.vehicle {
			r.Visits = g.beginVisit(r.Visits, c, *v, now)
		}
		if v == nil {
			c.vehicle = ""
		}
		if c.charging && c.limit != nil {
			reading.PowerKW = c.estimatePower(now)
		}
		if c.Delay > 0 {
			r.Power.CommandSeq = nil // the reading lacks the effect of the latest commands
		}
		r.Power.PowerKW += reading.PowerKW
		if !c.charging {
			continue
		}

		if !c.Policy.Urgent(now) {
			census.Flexible++
			census.FlexibleKW += c.Policy.RatedKW
			continue
		}
		census.Urgent++
		census.UrgentKW += c.Policy.RatedKW
		if !c.expired {
			c.expired = true
			changes = append(changes, g.event(c, wire.LaxityExpired, now, c.Policy.EnergyKWh))
		}
	}
	census.FlexibleKW, census.UrgentKW = toWatts(census.FlexibleKW), toWatts(census.UrgentKW)
	r.Power.Vehicles = &census
	r.Visits = append(r.Visits, changes...)
}

// beginVisit starts a new policy for v, and appends its arrival to events. A vehicle that is
// already full makes no visit.
func (g *Gateway) beginVisit(events []wire.Visit, c *Charger, v Vehicle, now time.Time) []wire.Visit {
	if v.Arrived.IsZero() {
		v.Arrived = now
	}
	if v.RequestedKWh <= 0 {
		v.RequestedKWh = v.RemainingKWh
	}
	c.Policy = device.Charger{
		RatedKW: v.RatedKW, EnergyKWh: v.RemainingKWh, Deadline: v.Deadline, Step: g.options.Step, MinShare: c.MinShare,
	}
	if c.Policy.Done() {
		return events
	}
	if c.Interruptions != nil {
		c.Policy.LeastRunKWh = v.RequestedKWh / (float64(*c.Interruptions) + 1)
	}
	c.applyLeastKW(&v)
	if g.dispatches(c) {
		c.beginDispatch(now, g.options.Step, v.Interrupted)
	}
	c.vehicle, c.charging, c.expired = v.Name, true, false
	return append(events, g.event(c, wire.Arrived, v.Arrived, v.RequestedKWh))
}

// continueVisit brings the policy up to date with v, and reports whether v is the same
// vehicle as before and still needs energy.
func (c *Charger) continueVisit(v *Vehicle) bool {
	if v == nil || v.Name != c.vehicle {
		return false
	}
	p := &c.Policy
	if receivedKWh := p.EnergyKWh - v.RemainingKWh; receivedKWh > 0 {
		p.Charged(receivedKWh)
	}
	p.RatedKW, p.EnergyKWh, p.Deadline = v.RatedKW, v.RemainingKWh, v.Deadline
	c.applyLeastKW(v)
	return !p.Done()
}

// applyLeastKW puts the vehicle's own least power, if it has one, in the place of the charger's.
func (c *Charger) applyLeastKW(v *Vehicle) {
	if v.LeastKW > 0 {
		c.Policy.MinShare = min(v.LeastKW/v.RatedKW, 1)
	}
}

func (g *Gateway) event(c *Charger, e wire.VisitEvent, at time.Time, energyKWh float64) wire.Visit {
	return wire.Visit{
		Fleet: g.options.Fleet, Time: at, Vehicle: c.vehicle, Event: e,
		RatedKW: c.Policy.RatedKW, EnergyKWh: energyKWh, Deadline: c.Policy.Deadline,
	}
}

func (g *Gateway) departure(vehicle string, now time.Time) wire.Visit {
	return wire.Visit{Fleet: g.options.Fleet, Time: now, Vehicle: vehicle, Event: wire.Departed}
}

func (g *Gateway) setChargers(faults []Fault, now, until time.Time) []Fault {
	var dispatched []*Charger
	for _, c := range g.chargers {
		if !c.answered || !c.charging {
			continue
		}
		if c.limit != nil {
			dispatched = append(dispatched, c)
			continue
		}
		for _, command := range c.hears(g.accepted) {
			if c.Blocked {
				command.U, command.Level = 0, nil // it holds its power
			}
			c.Policy.Follow(now, command, c.Place, g.options.Rand.Float64())
		}
		if err := c.Device.SetPower(now, Setpoint{PowerKW: c.Policy.Power(now), Until: until}); err != nil {
			faults = append(faults, Fault{c.Name, err})
		}
	}
	return g.dispatchChargers(faults, dispatched, now)
}

// declare counts a charger as a device only during a visit, but its power at any time.
func (c *Charger) declare(m *wire.Flexibility, now time.Time) {
	var leastKW, holdKW, mostKW float64
	if c.charging {
		m.Devices[c.row]++
		leastKW, holdKW, mostKW = c.Policy.Range(now)
		if c.limit != nil {
			leastKW, holdKW, mostKW = c.dispatchRange(now)
		}
	}
	c.declareRange(m, leastKW, holdKW, mostKW)
}
