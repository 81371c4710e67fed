package wire

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

// This file takes the unusable cells out of each kind of batch.

// maxVolts bounds a voltage in volts: no line is built for more.
const maxVolts = 1.2e6

// isMarker reports whether v is one of the numbers that devices send for "no value": a row of
// nines, or the end of a register's range. The larger of those are out of every range anyway.
func isMarker(v float64) bool {
	if v > -9999 && v < 9999 {
		return false
	}
	return slices.Contains([]float64{9999, 99999, 999999, 9999999, 32767, 32768, 65535}, math.Abs(v))
}

// hasMarkers reports whether a valid batch has a marker in a column whose range allows one.
func hasMarkers(m Message) bool {
	in := func(c Column) bool { return slices.ContainsFunc(c, isMarker) }
	switch m := m.(type) {
	case Meter:
		return in(m.PKW) || in(m.QKVAr)
	case Flexibility:
		for _, c := range m.columns() {
			if in(c.values) {
				return true
			}
		}
	case DeviceStates:
		return in(m.RatedKW)
	case Inventory:
		return in(m.RatedKW) || in(m.ResistanceCPerKW) || in(m.CapacitanceKWhPerC)
	}
	return false
}

// ranged is a column together with its field's name and the range of its valid values.
type ranged struct {
	field     string
	values    Column
	low, high float64
}

// fault says what is wrong with a cell, and names its row if that has a name. A column that is
// left out has no faults.
func (c ranged) fault(i int, row string) error {
	if len(c.values) == 0 {
		return nil
	}
	v := c.values[i]
	if v >= c.low && v <= c.high && !isMarker(v) {
		return nil
	}
	cell := fmt.Sprintf("%s[%d]", c.field, i)
	if row != "" {
		cell += " of " + clip(row)
	}
	if isMarker(v) {
		return fmt.Errorf("%s is %.0f, a marker for no value", cell, v)
	}
	return withinUnit(c.field, cell, v, c.low, c.high)
}

// uneven returns an error if the column is given, but doesn't have n values. Nothing then tells which
// row a value belongs to.
func (c ranged) uneven(n int) error {
	if len(c.values) == 0 || len(c.values) == n {
		return nil
	}
	return fmt.Errorf("%s has %d values for %d rows", c.field, len(c.values), n)
}

// optional returns a column that the batch can do without, emptied if it is uneven.
func (s *sieve) optional(c ranged, n int) ranged {
	if !s.passes(c.uneven(n)) {
		c.values = nil
	}
	return c
}

// has reports whether a column is given and its cell is usable.
func (s *sieve) has(c ranged, i int, row string) bool {
	return len(c.values) > 0 && s.passes(c.fault(i, row))
}

// pick returns some rows of a column, or nothing if the column is left out.
func pick[S ~[]E, E any](column S, rows []int) (picked S) {
	if len(column) == 0 {
		return nil
	}
	for _, row := range rows {
		picked = append(picked, column[row])
	}
	return picked
}

// groups sorts rows by their shape, which says what is usable of them.
type groups[Shape comparable] struct {
	shapes []Shape // in the order of their first rows
	rows   map[Shape][]int
}

func (g *groups[Shape]) add(shape Shape, row int) {
	if g.rows == nil {
		g.rows = map[Shape][]int{}
	}
	if g.rows[shape] == nil {
		g.shapes = append(g.shapes, shape)
	}
	g.rows[shape] = append(g.rows[shape], row)
}

// meter returns a batch for each combination of quantities that some buses have, the largest first.
func (s *sieve) meter(m Meter) (pieces []Message) {
	n := len(m.Bus)
	phases, inRows := s.phases(m.Phase, n)
	if n == 0 || !inRows {
		return nil
	}
	p := s.optional(ranged{"p_kw", m.PKW, -maxKW, maxKW}, n)
	q := s.optional(ranged{"q_kvar", m.QKVAr, -maxKW, maxKW}, n)
	v := s.optional(ranged{"voltage_pu", m.VoltagePU, 0, maxVolts}, n)
	if len(m.PKW) == 0 && len(m.QKVAr) > 0 {
		s.passes(errReactiveAlone)
	}
	type shape struct{ p, q, perUnit, volts bool }
	var g groups[shape]
	for i, bus := range m.Bus {
		if !s.passes(cmp.Or(validName("bus", i, bus), phases.fault("phase", i))) {
			continue
		}
		var has shape
		row := "bus " + bus
		has.p = s.has(p, i, row)
		has.q = has.p && s.has(q, i, row)
		if s.has(v, i, row) {
			has.volts = v.values[i] > maxVoltagePU
			has.perUnit = !has.volts
		}
		if has != (shape{}) {
			g.add(has, i)
		}
	}
	slices.SortStableFunc(g.shapes, func(a, b shape) int { return len(g.rows[b]) - len(g.rows[a]) })
	for _, has := range g.shapes {
		rows := g.rows[has]
		piece := Meter{Feeder: m.Feeder, Time: m.Time, Bus: pick(m.Bus, rows), Phase: pick(phases, rows)}
		if has.p {
			piece.PKW = pick(p.values, rows)
		}
		if has.q {
			piece.QKVAr = pick(q.values, rows)
		}
		if has.perUnit {
			piece.VoltagePU = pick(v.values, rows)
		}
		if has.volts {
			piece.Volts = pick(v.values, rows)
		}
		pieces = append(pieces, piece)
	}
	return pieces
}

func (m *Flexibility) columns() [12]ranged {
	return [...]ranged{
		{"devices", m.Devices, 0, maxCount},
		{"power_kw", m.PowerKW, -maxKW, maxKW},
		{"on", m.On, 0, maxCount},
		{"off", m.Off, 0, maxCount},
		{"on_kw", m.OnKW, 0, maxKW},
		{"off_kw", m.OffKW, 0, maxKW},
		{"starting_kw", m.StartingKW, 0, maxKW},
		{"stopping_kw", m.StoppingKW, 0, maxKW},
		{"battery_kw", m.BatteryKW, -maxKW, maxKW},
		{"battery_min_kw", m.BatteryMinKW, -maxKW, maxKW},
		{"battery_hold_kw", m.BatteryHoldKW, -maxKW, maxKW},
		{"battery_max_kw", m.BatteryMaxKW, -maxKW, maxKW},
	}
}

// flexibility leaves out each bus that has an unusable cell, since a bus's cells only make sense together.
func (s *sieve) flexibility(m Flexibility) []Message {
	if len(m.On)+len(m.Off) == 0 && !s.usable("kvar_per_kw", nil) {
		m.KVArPerKW = 0 // batteries have no reactive power
	}
	columns := m.columns()
	for _, c := range columns {
		if !s.passes(c.uneven(len(m.Bus))) {
			return nil
		}
	}
	phases, inRows := s.phases(m.Phase, len(m.Bus))
	if !inRows {
		return nil
	}
	var rows []int
	var unread []string
	for i, bus := range m.Bus {
		fault := cmp.Or(validName("bus", i, bus), phases.fault("phase", i))
		for _, c := range columns {
			fault = cmp.Or(fault, c.fault(i, "bus "+bus))
		}
		if s.passes(fault) {
			rows = append(rows, i)
		} else {
			unread = append(unread, bus)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	m.Bus, m.Phase, m.Unread = pick(m.Bus, rows), pick(phases, rows), unread
	for _, c := range []*Column{
		&m.Devices, &m.PowerKW, &m.On, &m.Off, &m.OnKW, &m.OffKW, &m.StartingKW, &m.StoppingKW,
		&m.BatteryKW, &m.BatteryMinKW, &m.BatteryHoldKW, &m.BatteryMaxKW,
	} {
		*c = pick(*c, rows)
	}
	return []Message{m}
}

// bandFault says what is wrong with a device's dead band. Both columns have the row.
func bandFault(low, high Column, i int, row string) error {
	err := cmp.Or(ranged{"low_c", low, minIndoorC, maxIndoorC}.fault(i, row), ranged{"high_c", high, minIndoorC, maxIndoorC}.fault(i, row))
	if err == nil && high[i]-low[i] < minBandC {
		return fmt.Errorf("high_c[%d] is not above low_c[%d]", i, i)
	}
	return err
}

// A span is the samples from one index until just before another.
type span struct{ from, to int }

// spans returns the unbroken spans of usable samples among n, oldest first.
func (s *sieve) spans(n int, fault func(i int) error) (spans []span) {
	for i := range n {
		if !s.passes(fault(i)) {
			continue
		}
		if last := len(spans) - 1; last >= 0 && spans[last].to == i {
			spans[last].to++
		} else {
			spans = append(spans, span{i, i + 1})
		}
	}
	return spans
}

// end returns the time of a span's last sample, given that of the last of all n.
func (p span) end(newest time.Time, n int, stepS float64) time.Time {
	return newest.Add(-time.Duration(float64(n-p.to) * stepS * float64(time.Second)))
}

// states keeps each device's newest unbroken run of samples. Devices whose runs cover the same times,
// and that have the same optional columns, share a packet.
func (s *sieve) states(m DeviceStates) (pieces []Message) {
	devices, n := len(m.Device), m.Samples()
	_ = s.takeGaps("step_s") // validation tells if it is needed
	inRows := n > 0 && len(m.TempC) == devices*n && len(m.On) == len(m.TempC)
	if !inRows || n > 1 && m.StepS == 0 {
		return []Message{m} // which validation refuses
	}
	temp, on := ranged{"temp_c", m.TempC, minIndoorC, maxIndoorC}, ranged{"on", m.On, 0, 1}
	rated := s.optional(ranged{"rated_kw", m.RatedKW, minRatedKW, maxKW}, devices)
	hasBands := len(m.LowC) == devices && len(m.HighC) == devices
	if !hasBands && len(m.LowC)+len(m.HighC) > 0 {
		s.passes(validBands(m.LowC, m.HighC, devices))
	}
	type shape struct {
		span
		band, rating bool
	}
	var g groups[shape]
	for i, device := range m.Device {
		if !s.passes(validName("device", i, device)) {
			continue
		}
		row := "device " + device
		spans := s.spans(n, func(k int) error {
			return cmp.Or(temp.fault(i*n+k, row), on.fault(i*n+k, row), wholeState(i*n+k, m.On[i*n+k]))
		})
		if len(spans) > 0 {
			band := hasBands && s.passes(bandFault(m.LowC, m.HighC, i, row))
			g.add(shape{spans[len(spans)-1], band, s.has(rated, i, row)}, i)
		}
	}
	slices.SortStableFunc(g.shapes, func(a, b shape) int { return a.to - b.to })
	for _, has := range g.shapes {
		rows := g.rows[has]
		piece := DeviceStates{Substation: m.Substation, Time: has.end(m.Time, n, m.StepS), Device: pick(m.Device, rows), StepS: m.StepS}
		for _, i := range rows {
			piece.TempC = append(piece.TempC, m.TempC[i*n+has.from:i*n+has.to]...)
			piece.On = append(piece.On, m.On[i*n+has.from:i*n+has.to]...)
		}
		if has.band {
			piece.LowC, piece.HighC = pick(m.LowC, rows), pick(m.HighC, rows)
		}
		if has.rating {
			piece.RatedKW = pick(m.RatedKW, rows)
		}
		piece.MissedSettings = m.MissedSettings // a name that is not in the piece means nothing
		pieces = append(pieces, piece)
	}
	return pieces
}

// inventory leaves out a device without a usable name, rating or dead band. One without a
// usable room gets the zeros that ask for its room to be fitted.
func (s *sieve) inventory(m Inventory) []Message {
	n := len(m.Device)
	described := len(m.RatedKW) == n && len(m.LowC) == n && len(m.HighC) == n
	busesFit := len(m.Bus) == 0 || len(m.Bus) == n
	if n == 0 || !described || !busesFit {
		return []Message{m}
	}
	phases, inRows := s.phases(m.Phase, n)
	if !inRows {
		return nil
	}
	var rows []int
	for i, device := range m.Device {
		row := "device " + device
		fault := cmp.Or(
			phases.fault("phase", i),
			validName("device", i, device), ranged{"rated_kw", m.RatedKW, minRatedKW, maxKW}.fault(i, row), bandFault(m.LowC, m.HighC, i, row),
		)
		if s.passes(fault) {
			rows = append(rows, i)
		}
	}
	if len(rows) == 0 {
		return nil
	}
	m.ResistanceCPerKW, m.CapacitanceKWhPerC, m.COP = s.rooms(m, rows)
	m.Device, m.Bus, m.Phase = pick(m.Device, rows), pick(m.Bus, rows), pick(phases, rows)
	m.RatedKW, m.LowC, m.HighC = pick(m.RatedKW, rows), pick(m.LowC, rows), pick(m.HighC, rows)
	return []Message{m}
}

// rooms returns some rows of an inventory's rooms.
func (s *sieve) rooms(m Inventory, rows []int) (resistance, capacitance, cop Column) {
	n := len(m.Device)
	if len(m.ResistanceCPerKW)+len(m.CapacitanceKWhPerC)+len(m.COP) == 0 {
		return nil, nil, nil
	}
	if len(m.ResistanceCPerKW) != n || len(m.CapacitanceKWhPerC) != n || len(m.COP) != n {
		s.passes(fmt.Errorf("resistance_c_per_kw, capacitance_kwh_per_c and cop go together, with %d values each", n))
		return nil, nil, nil
	}
	resistance, capacitance, cop = pick(m.ResistanceCPerKW, rows), pick(m.CapacitanceKWhPerC, rows), pick(m.COP, rows)
	for k, i := range rows {
		row := "device " + m.Device[i]
		fault := cmp.Or(
			ranged{"resistance_c_per_kw", m.ResistanceCPerKW, 0, maxRoom}.fault(i, row),
			ranged{"capacitance_kwh_per_c", m.CapacitanceKWhPerC, 0, maxRoom}.fault(i, row),
			ranged{"cop", m.COP, 0, maxCOP}.fault(i, row),
		)
		if !s.passes(fault) {
			resistance[k], capacitance[k], cop[k] = 0, 0, 0
		}
	}
	return resistance, capacitance, cop
}

// frequency returns a batch for each unbroken span of samples, so that each sample keeps its time.
func (s *sieve) frequency(m Frequency) (pieces []Message) {
	_ = s.takeGaps("step_s") // validation tells if it is needed
	if !s.usable("voltage_pu", within("voltage_pu", *cmp.Or(m.VoltagePU, new(1.0)), 0, maxVoltagePU)) {
		m.VoltagePU = nil
	}
	n := len(m.Hz)
	if n > 1 && m.StepS == 0 {
		return []Message{m} // which validation refuses
	}
	hz := ranged{"hz", m.Hz, 0, maxHz}
	for _, samples := range s.spans(n, func(i int) error { return hz.fault(i, "") }) {
		piece := m
		piece.Time, piece.Hz = samples.end(m.Time, n, m.StepS), m.Hz[samples.from:samples.to]
		pieces = append(pieces, piece)
	}
	return pieces
}
