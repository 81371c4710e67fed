// Package inventory reads a fleet's table of devices, and turns it into messages.
//
// This package serves the gridloop command, and is not meant for other programs.
package inventory

import (
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
	"github.com/gridloop/gridloop/pipelines/watch"
	"github.com/gridloop/gridloop/wire"
)

// List holds one inventory for each of a fleet's substations, in their order. Their times
// are unset.
type List []wire.Inventory

// A quantity is a numeric column, with the range of its values.
type quantity struct {
	role      mapping.Role
	low, high float64
	required  bool
}

// The indices of quantities.
const (
	rating = iota
	setpoint
	deadBand
	resistance
	capacitance
	cop
)

var quantities = [...]quantity{
	rating:      {mapping.Rating, 0.001, 500, true},
	setpoint:    {mapping.Setpoint, -40, 100, true},
	deadBand:    {mapping.DeadBand, 0.05, 30, true},
	resistance:  {mapping.Resistance, 0.01, 1000, false},
	capacitance: {mapping.Capacitance, 0.01, 1000, false},
	cop:         {mapping.COP, 0.1, 10, false},
}

// layout holds the field of each column, or nil.
type layout struct {
	*mapping.Table
	device, substation, bus, phase *mapping.Field
	values                         [len(quantities)]*mapping.Field
}

// Open reads f's inventory. An error is a fault in the file.
func Open(f config.Fleet) (list List, err error) {
	q := mapping.Request{Path: string(f.Substations.Inventory), Kind: mapping.Inventories, Key: "substations", Mapping: string(f.Substations.Mapping)}
	err = mapping.Read(q, func(t *mapping.Table) (err error) {
		list, err = read(t, f)
		return err
	})
	return list, err
}

func read(t *mapping.Table, f config.Fleet) (List, error) {
	l := layout{Table: t, device: t.Field(mapping.Device), substation: t.Field(mapping.Substation), bus: t.Field(mapping.Bus), phase: t.Field(mapping.Phase)}
	for i, q := range quantities {
		l.values[i] = t.Field(q.role)
	}
	ids := f.SubstationIDs()
	if l.substation == nil && len(ids) > 1 {
		return nil, t.Errorf("needs a column substation; it has %s", table.List(t.Columns))
	}
	list, index := make(List, len(ids)), map[string]int{}
	for i, id := range ids {
		list[i], index[id] = wire.Inventory{Substation: id, Replace: true}, i
	}
	lines := map[[2]string]int{}
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		at := 0
		if l.substation != nil {
			var ok bool
			at, ok = index[row.Text(l.substation.Index)]
			if !ok {
				return nil, row.Errorf(l.substation.Index, "is not one of the substations of fleet %s: %.200s", f.ID, strings.Join(ids, ", "))
			}
		}
		key := [2]string{ids[at], row.Text(l.device.Index)}
		if first := lines[key]; first > 0 {
			return nil, row.Errorf(l.device.Index, "is already listed on line %d", first)
		}
		lines[key] = row.Line
		if err := l.read(row, &list[at]); err != nil {
			return nil, err
		}
	}
	if len(lines) == 0 {
		return nil, t.Errorf("lists no device")
	}
	for _, m := range list.Messages(time.Unix(0, 0)) {
		if err := m.Validate(); err != nil {
			return nil, t.Errorf("%s: %v", m.Subject(), err)
		}
	}
	return list, nil
}

func (l layout) read(row table.Row, m *wire.Inventory) (err error) {
	var v [len(quantities)]float64
	for i, q := range quantities {
		var ok bool
		v[i], ok, err = l.Value(row, l.values[i])
		if err != nil {
			return err
		}
		if !ok && q.required {
			return row.Errorf(l.values[i].Index, "is not a number")
		}
		if ok && (v[i] < q.low || v[i] > q.high) {
			return row.Errorf(l.values[i].Index, "is outside %g to %g", q.low, q.high)
		}
	}
	if room := v[resistance:]; slices.Contains(room, 0) && slices.Max(room) > 0 {
		return row.Errorf(l.device.Index, "needs resistance_c_per_kw, capacitance_kwh_per_c and cop together, or none of them")
	}
	if row.Text(l.device.Index) == "" {
		return row.Errorf(l.device.Index, "is not a name")
	}
	m.Device, m.RatedKW = append(m.Device, row.Text(l.device.Index)), append(m.RatedKW, v[rating])
	m.LowC, m.HighC = append(m.LowC, v[setpoint]-v[deadBand]/2), append(m.HighC, v[setpoint]+v[deadBand]/2)
	m.ResistanceCPerKW, m.CapacitanceKWhPerC = append(m.ResistanceCPerKW, v[resistance]), append(m.CapacitanceKWhPerC, v[capacitance])
	m.COP = append(m.COP, v[cop])
	if l.bus != nil {
		m.Bus = append(m.Bus, row.Text(l.bus.Index))
	}
	if l.phase != nil {
		phase, err := wire.ParsePhase(row.Text(l.phase.Index))
		if err != nil {
			return row.Errorf(l.phase.Index, "is not a phase, such as 1, b, L3, 1.2 or abc")
		}
		m.Phase = append(m.Phase, phase)
	}
	return nil
}

// Messages returns the inventories, dated now.
func (l List) Messages(now time.Time) []wire.Message {
	out := make([]wire.Message, len(l))
	for i, m := range l {
		m.Time = now
		out[i] = m
	}
	return out
}

// Files returns the inventories of c's fleets, to be watched.
func Files(c config.Config) []watch.File {
	var files []watch.File
	for _, f := range c.Fleets {
		if f.Substations != nil && f.Substations.Inventory != "" {
			files = append(files, watch.File{
				Name: "inventory", Path: f.Substations.Inventory, Open: func() (watch.Content, error) { return Open(f) },
			})
		}
	}
	return files
}
