// Package inventory reads a fleet's table of devices, and turns it into messages.
package inventory

import (
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/pipelines/watch"
	"github.com/gridloop/gridloop/wire"
)

// List holds one inventory for each of a fleet's substations, in their order. Their times
// are unset.
type List []wire.Inventory

// A quantity is a numeric column, with the range of its values.
type quantity struct {
	names     []string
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
	rating:      {[]string{"rated_kw", "rating_kw"}, 0.001, 500, true},
	setpoint:    {[]string{"setpoint_c"}, -40, 100, true},
	deadBand:    {[]string{"dead_band_c"}, 0.05, 30, true},
	resistance:  {[]string{"resistance_c_per_kw"}, 0.01, 1000, false},
	capacitance: {[]string{"capacitance_kwh_per_c"}, 0.01, 1000, false},
	cop:         {[]string{"cop"}, 0.1, 10, false},
}

// layout holds the index of each column, or -1.
type layout struct {
	device, substation, bus, phase int
	values                         [len(quantities)]int
}

// Open reads f's inventory. An error is a fault in the file.
func Open(f config.Fleet) (List, error) {
	t, err := table.Open(string(f.Substations.Inventory))
	if err != nil {
		return nil, err
	}
	defer t.Close()
	ids := f.SubstationIDs()
	l, err := findLayout(t, len(ids))
	if err != nil {
		return nil, err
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
		if l.substation >= 0 {
			var ok bool
			if at, ok = index[row.Text(l.substation)]; !ok {
				return nil, row.Errorf(l.substation, "is not one of the substations of fleet %s: %.200s", f.ID, strings.Join(ids, ", "))
			}
		}
		key := [2]string{ids[at], row.Text(l.device)}
		if first := lines[key]; first > 0 {
			return nil, row.Errorf(l.device, "is already listed on line %d", first)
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

func findLayout(t *table.Reader, substations int) (l layout, err error) {
	find := func(required bool, names ...string) int {
		columns := t.Find(names...)
		switch {
		case len(columns) > 1:
			err = t.Errorf("has more than one column for %s: %s", names[0], table.List(columns))
		case len(columns) == 1:
			return columns[0].Index
		case required && err == nil:
			err = t.Errorf("needs a column %s; it has %s", names[0], table.List(t.Columns))
		}
		return -1
	}
	l.device, l.substation, l.bus = find(true, "device", "device_id", "id"), find(substations > 1, "substation"), find(false, "bus")
	l.phase = find(false, "phase", "phases")
	for i, q := range quantities {
		l.values[i] = find(q.required, q.names...)
	}
	return l, err
}

func (l layout) read(row table.Row, m *wire.Inventory) (err error) {
	var v [len(quantities)]float64
	for i, q := range quantities {
		column := l.values[i]
		if column < 0 || !q.required && row.Missing(column) {
			continue
		}
		if v[i], err = row.Float(column); err != nil {
			return err
		}
		if v[i] < q.low || v[i] > q.high {
			return row.Errorf(column, "is outside %g to %g", q.low, q.high)
		}
	}
	if room := v[resistance:]; slices.Contains(room, 0) && slices.Max(room) > 0 {
		return row.Errorf(l.device, "needs resistance_c_per_kw, capacitance_kwh_per_c and cop together, or none of them")
	}
	if row.Text(l.device) == "" {
		return row.Errorf(l.device, "is not a name")
	}
	m.Device, m.RatedKW = append(m.Device, row.Text(l.device)), append(m.RatedKW, v[rating])
	m.LowC, m.HighC = append(m.LowC, v[setpoint]-v[deadBand]/2), append(m.HighC, v[setpoint]+v[deadBand]/2)
	m.ResistanceCPerKW, m.CapacitanceKWhPerC = append(m.ResistanceCPerKW, v[resistance]), append(m.CapacitanceKWhPerC, v[capacitance])
	m.COP = append(m.COP, v[cop])
	if l.bus >= 0 {
		m.Bus = append(m.Bus, row.Text(l.bus))
	}
	if l.phase >= 0 {
		phase, err := wire.ParsePhase(row.Text(l.phase))
		if err != nil {
			return row.Errorf(l.phase, "is not a phase, such as 1, b, L3, 1.2 or abc")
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
