package sim

import (
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// addresses holds the bus and the phase of each row of a message. Phases is nil on a balanced feeder.
type addresses struct {
	names  wire.Names
	phases wire.Phases
}

func (r *addresses) add(bus, phase string) {
	r.names = append(r.names, bus)
	if phase != "" && r.phases == nil {
		r.phases = make(wire.Phases, len(r.names)-1)
	}
	if r.phases != nil {
		r.phases = append(r.phases, phase)
	}
}

// everyBus returns a row for each of a model's buses.
func everyBus(m grid.Model) (r addresses) {
	for bus := range m.Buses() {
		r.add(meters.Address(m, bus))
	}
	return r
}

// splitByPayload divides a meter message into as few as will each fit in wire.MaxPayload.
func splitByPayload(m wire.Meter) (batches []wire.Meter) {
	const bytesBesideName = 36 // of a row with a phase and three values
	size := 0
	for _, name := range m.Bus {
		size += len(name) + bytesBesideName
	}
	count := size/wire.MaxPayload + 1
	for i := range count {
		from, to := i*len(m.Bus)/count, (i+1)*len(m.Bus)/count
		batches = append(batches, wire.Meter{
			Feeder: m.Feeder, Time: m.Time, Bus: m.Bus[from:to], Phase: cut(m.Phase, from, to),
			PKW: cut(m.PKW, from, to), QKVAr: cut(m.QKVAr, from, to), VoltagePU: cut(m.VoltagePU, from, to),
		})
	}
	return batches
}

// cut returns some rows of a column, or nil if the message doesn't have that column.
func cut[S ~[]E, E any](column S, from, to int) S {
	if len(column) == 0 {
		return nil
	}
	return column[from:to]
}
