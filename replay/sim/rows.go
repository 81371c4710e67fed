package sim

import (
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

// rows are the columns that say where each row of a message is. A balanced feeder's have no phases.
type rows struct {
	names  wire.Names
	phases wire.Phases
}

func (r *rows) add(bus, phase string) {
	r.names = append(r.names, bus)
	if phase != "" && r.phases == nil {
		r.phases = make(wire.Phases, len(r.names)-1)
	}
	if r.phases != nil {
		r.phases = append(r.phases, phase)
	}
}

// everyBus returns a row for each of a model's buses.
func everyBus(m grid.Model) (r rows) {
	for bus := range m.Buses() {
		r.add(meters.Address(m, bus))
	}
	return r
}

// inPayloads cuts a batch into as few as keep within the size of a payload.
func inPayloads(m wire.Meter) (batches []wire.Meter) {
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

// cut returns some rows of a column that may be left out.
func cut[S ~[]E, E any](column S, from, to int) S {
	if len(column) == 0 {
		return nil
	}
	return column[from:to]
}
