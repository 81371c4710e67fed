package sim

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

// meter is a fleet's meter, which may measure less often than every step.
type meter struct {
	period time.Duration
	// cached is whether it is polled every step all the same, and repeats its last measurement.
	cached bool

	due      time.Time
	measured wire.FleetPower
	// starts and stops are the thermostats' switches in the steps that had no reading.
	starts, stops int
}

// poll takes what an exact meter would send in a step, and returns what this one does, if anything.
func (m *meter) poll(exact wire.FleetPower) (reading wire.FleetPower, sent bool) {
	if m.period == 0 {
		return exact, true
	}
	measures := !exact.Time.Before(m.due)
	if measures {
		m.due, m.measured = exact.Time.Truncate(m.period).Add(m.period), exact
	}
	if c := exact.Cycling; c != nil {
		m.starts, m.stops = m.starts+c.Starts, m.stops+c.Stops
		exact.Cycling = &wire.Cycling{On: c.On, Starts: m.starts, Stops: m.stops, Charge: c.Charge}
	}
	if !measures && !m.cached {
		return wire.FleetPower{}, false
	}
	m.starts, m.stops = 0, 0
	// Whoever polls the meter can't tell that its value is old, so the time and command_seq are new.
	exact.PowerKW, exact.Battery = m.measured.PowerKW, m.measured.Battery
	return exact, true
}
