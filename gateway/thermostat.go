package gateway

import (
	"errors"
	"math"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// Thermostat is a device that heats or cools, and that the gateway switches to keep its
// temperature in the dead band. Its readings give PowerKW, On and TempC.
//
// While it doesn't answer, nothing switches it, so it needs a safety thermostat of its own.
type Thermostat struct {
	Site
	Device Switch
	// RatedKW is its power while it runs.
	RatedKW float64
	// Policy holds the dead band, which is required, and the lockout. Its On is taken from
	// the first reading.
	Policy device.Thermostat
	// PausesPerDay is how often commands may stop it in 24 hours. If it is nil, there is no limit.
	PausesPerDay *int
	// Renew, if set, makes the gateway repeat the mode at this interval, each time with an Until
	// that is three intervals away.
	Renew time.Duration

	on        bool // the device's mode, as last read or successfully set
	commanded bool // whether a command caused the policy's last switch
	everRead  bool
	usage     *usage // nil unless it has limits
}

func (t *Thermostat) validate() error {
	switch {
	case t.Device == nil:
		return errNoDevice
	case !positive(t.RatedKW):
		return errors.New("its RatedKW must be positive")
	case !positive(t.Policy.HighC - t.Policy.LowC):
		return errors.New("its Policy.HighC must be above Policy.LowC")
	case t.PausesPerDay != nil && *t.PausesPerDay < 0:
		return errors.New("its PausesPerDay must not be negative")
	}
	return nil
}

func (g *Gateway) readThermostats(r *Report, now time.Time) {
	running, sumKW := 0, 0.0
	for _, t := range g.thermostats {
		t.reading = Reading{}
		reading := &t.reading
		err := t.Device.Read(now, reading)
		if err == nil && !finite(reading.PowerKW+reading.TempC) {
			err = errNotFinite
		}
		t.answered = err == nil
		if err != nil {
			r.Faults = append(r.Faults, Fault{t.Name, err})
			continue
		}
		t.on = reading.On
		if !t.everRead {
			t.everRead, t.Policy.On = true, reading.On
		}
		sumKW += reading.PowerKW
		if reading.On {
			running++
		}
	}
	r.Power.PowerKW += sumKW
	r.Power.Cycling = &wire.Cycling{On: running, Starts: g.starts, Stops: g.stops}
	g.starts, g.stops, g.ownChangeKW = 0, 0, 0
	if g.options.Dispatch {
		r.Power.Cycling.Charge = g.thermalCharge()
	}
}

// thermalCharge returns the rooms' state of charge, as wire.Cycling.Charge defines it, or nil if no
// thermostat answered.
func (g *Gateway) thermalCharge() *float64 {
	var sum, ratingKW float64
	for _, t := range g.thermostats {
		if !t.answered {
			continue
		}
		p := &t.Policy
		// fromMiddle is in widths of the band, and positive on the side where the device stops.
		fromMiddle := ((p.LowC+p.HighC)/2 - t.reading.TempC) / (p.HighC - p.LowC)
		if p.Heating {
			fromMiddle = -fromMiddle
		}
		// A room that is far outside its band, as on a cool night, says nothing about the commands so
		// far. It counts for less and less, and for nothing once it is a whole band away.
		if beyond := math.Abs(fromMiddle) - 0.5; beyond > 0 {
			fromMiddle = math.Copysign(0.5*max(1-beyond, 0), fromMiddle)
		}
		sum, ratingKW = sum+t.RatedKW*fromMiddle, ratingKW+t.RatedKW
	}
	if ratingKW == 0 {
		return nil
	}
	return new(math.Round(1e4*(0.5+sum/ratingKW)) / 1e4)
}

func (g *Gateway) switchThermostats(faults []Fault, now time.Time) []Fault {
	// A command with a threshold has chosen its devices already.
	dispatched := func(c *wire.Command) bool { return g.options.Dispatch && c.Threshold == nil }
	for _, t := range g.thermostats {
		if !t.answered {
			continue
		}
		if t.Policy.Sense(now, t.reading.TempC) {
			t.noteSwitch(now, false)
			if t.Policy.On {
				g.starts++
				g.ownChangeKW += t.RatedKW
			} else {
				g.stops++
				g.ownChangeKW -= t.RatedKW
			}
		}
		if t.on != t.Policy.On || t.renewalDue(now) {
			faults = t.sendMode(faults, now)
		}
		for i := range t.hears(g.accepted) {
			c := &g.accepted[i]
			if t.Blocked || t.Policy.On == (c.U > 0) || dispatched(c) {
				continue
			}
			// Most devices lose the draw, and it is quicker not to ask their policy.
			draw := g.options.Rand.Float64()
			maySwitch := draw < math.Abs(c.U) || c.Threshold != nil
			if maySwitch && t.withinBudget(now) && t.Policy.Follow(now, *c, t.Place, draw) {
				t.noteSwitch(now, true)
				faults = t.sendMode(faults, now)
			}
		}
	}
	for _, c := range g.accepted {
		if dispatched(&c) {
			faults = g.dispatch(faults, now, c)
		}
	}
	return faults
}

// sendMode gives the device the policy's mode, and appends its refusal to faults.
func (t *Thermostat) sendMode(faults []Fault, now time.Time) []Fault {
	mode := Mode{On: t.Policy.On, Commanded: t.commanded}
	if t.Renew > 0 {
		mode.Until = now.Add(setpointSteps * t.Renew)
	}
	if err := t.Device.Switch(now, mode); err != nil {
		return append(faults, Fault{t.Name, err})
	}
	if t.usage != nil {
		t.usage.sent = now
	}
	t.on = t.Policy.On
	return faults
}

func (t *Thermostat) declare(m *wire.Flexibility, now time.Time) {
	m.Devices[t.row]++
	m.PowerKW[t.row] += t.reading.PowerKW
	next := t.Policy // a copy, to see what it is about to do
	switches := next.Sense(now, t.reading.TempC)
	switch {
	case next.On && !t.on:
		m.StartingKW[t.row] += t.RatedKW
	case !next.On && t.on:
		m.StoppingKW[t.row] += t.RatedKW
	case switches || !next.Switchable(now) || !t.withinBudget(now):
		// No command can move it.
	case t.on:
		m.On[t.row]++
		m.OnKW[t.row] += t.RatedKW
	default:
		m.Off[t.row]++
		m.OffKW[t.row] += t.RatedKW
	}
}
