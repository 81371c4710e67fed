package gateway

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Report is the result of reading every device once.
type Report struct {
	// Power sums the devices that answered, or holds the sum of the meters if there are any.
	Power wire.FleetPower
	// Visits are the vehicles' events since the last report. Send them before Power.
	Visits []wire.Visit
	// Faults lists the devices that gave no usable reading.
	Faults []Fault
	// Blind is true if there are devices and none answered, or a meter didn't. Don't send Power then:
	// it would be believed, whereas silence makes gridloop release the fleet and raise an alert.
	Blind bool
}

// Read reads every device, and sums the readings. It changes no device.
func (g *Gateway) Read(now time.Time) Report {
	r := Report{Power: wire.FleetPower{Fleet: g.options.Fleet, Time: now, CommandSeq: new(g.actedSeq)}}
	if len(g.thermostats) > 0 {
		g.readThermostats(&r, now)
	}
	if len(g.batteries) > 0 {
		g.readBatteries(&r, now)
	}
	if g.servesVehicles() {
		g.readChargers(&r, now)
	}
	for _, vehicle := range g.removedVisits {
		r.Visits = append(r.Visits, g.departure(vehicle, now))
	}
	g.removedVisits = nil
	devices := len(g.thermostats) + len(g.batteries) + len(g.chargers)
	r.Blind = devices > 0 && len(r.Faults) == devices
	if len(g.meters) > 0 {
		g.readMeters(&r, now)
	}
	r.Power.PowerKW = toWatts(r.Power.PowerKW)
	return r
}

// Flexibility sums, by bus and phase, what a command at now could do to the devices that answered
// the last Read. The utility needs it each step from a fleet on a feeder.
func (g *Gateway) Flexibility(now time.Time) wire.Flexibility {
	m := wire.Flexibility{Fleet: g.options.Fleet, Time: now, Bus: slices.Clone(g.buses)}
	if slices.ContainsFunc(g.phases, func(phase string) bool { return phase != "" }) {
		m.Phase = slices.Clone(g.phases)
	}
	columns := append(make([]*wire.Column, 0, 12), &m.Devices, &m.PowerKW)
	if len(g.thermostats) > 0 {
		m.KVArPerKW = g.options.KVArPerKW
		columns = append(columns, &m.On, &m.Off, &m.OnKW, &m.OffKW, &m.StartingKW, &m.StoppingKW)
	}
	if len(g.batteries) > 0 || g.servesVehicles() {
		columns = append(columns, &m.BatteryKW, &m.BatteryMinKW, &m.BatteryHoldKW, &m.BatteryMaxKW)
	}
	// The columns share one allocation.
	rows := len(g.buses)
	cells := make(wire.Column, len(columns)*rows)
	for i, c := range columns {
		*c = slices.Clip(cells[i*rows : (i+1)*rows])
	}

	for _, t := range g.thermostats {
		if t.answered {
			t.declare(&m, now)
		}
	}
	for _, b := range g.batteries {
		if b.answered {
			b.declare(&m, now)
		}
	}
	for _, c := range g.chargers {
		if c.answered {
			c.declare(&m, now)
		}
	}
	if g.servesVehicles() {
		g.declareOwed(&m)
	}
	for i, v := range cells {
		cells[i] = toWatts(v)
	}
	return m
}

// declareRange adds a device whose power moves in proportion to u: a battery or a charger.
// The three powers are those after u = -1, 0 and 1.
func (s *Site) declareRange(m *wire.Flexibility, leastKW, holdKW, mostKW float64) {
	m.PowerKW[s.row] += s.reading.PowerKW
	m.BatteryKW[s.row] += s.reading.PowerKW
	m.BatteryMinKW[s.row] += leastKW
	m.BatteryHoldKW[s.row] += holdKW
	m.BatteryMaxKW[s.row] += mostKW
}

// toWatts rounds to whole watts, which keeps messages short.
func toWatts(kw float64) float64 { return math.Round(kw*1000) / 1000 }
