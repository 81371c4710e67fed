package sim

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Flexibility returns what the gateway declares at now. It sums what each device
// knows of itself.
func (f *Fleet) Flexibility(now time.Time) wire.Flexibility {
	p := f.placed
	m := wire.Flexibility{Fleet: f.config.ID, Time: now, Bus: p.names, Devices: p.devices}
	columns := []*wire.Column{&m.PowerKW}
	if len(f.houses) > 0 {
		m.KVArPerKW = f.kvarPerKW()
		columns = append(columns, &m.On, &m.Off, &m.OnKW, &m.OffKW, &m.StartingKW, &m.StoppingKW)
	}
	if len(f.batteries) > 0 || f.park != nil {
		columns = append(columns, &m.BatteryKW, &m.BatteryMinKW, &m.BatteryHoldKW, &m.BatteryMaxKW)
	}
	for _, c := range columns {
		*c = make(wire.Column, len(p.buses))
	}
	for i := range f.houses {
		f.houses[i].declare(&m, now)
	}
	for i := range f.batteries {
		b := &f.batteries[i]
		declareRange(&m, b.row, b.powerKW, b.PowerAfter(-1), b.PowerAfter(0), b.PowerAfter(1))
	}
	for _, v := range f.vehicles() {
		v.declare(&m, now)
	}
	for _, c := range columns {
		for i, v := range *c {
			(*c)[i] = toWatts(v)
		}
	}
	return m
}

// declareRange adds a device whose power moves in proportion to u: a battery or a charger.
func declareRange(m *wire.Flexibility, row int, kw, least, hold, most float64) {
	m.PowerKW[row] += kw
	m.BatteryKW[row] += kw
	m.BatteryMinKW[row] += least
	m.BatteryHoldKW[row] += hold
	m.BatteryMaxKW[row] += most
}

func (h *house) declare(m *wire.Flexibility, now time.Time) {
	if h.On {
		m.PowerKW[h.row] += h.ratedKW
	}
	next := h.Thermostat // a copy, to see what it is about to do
	switch switches := next.Sense(now, h.tempC); {
	case switches && next.On:
		m.StartingKW[h.row] += h.ratedKW
	case switches:
		m.StoppingKW[h.row] += h.ratedKW
	case !next.Switchable(now):
	case h.On:
		m.On[h.row]++
		m.OnKW[h.row] += h.ratedKW
	default:
		m.Off[h.row]++
		m.OffKW[h.row] += h.ratedKW
	}
}
