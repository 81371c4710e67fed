package screen

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// These span rooms, refrigerators and water tanks.
var (
	timeConstantHours = doubt.Expectation{Value: 15, Tolerance: math.Inf(1), Min: 0.1, Max: 2000}
	temperatureGainC  = doubt.Expectation{Value: 35, Tolerance: math.Inf(1), Min: 1, Max: 10_000}
)

// Inventory returns what is believed of an inventory, and notes the rest. A doubted rating or band is
// replaced by the known one, a doubted room is left to be fitted, and a device that can't be
// described is left out. Inventories take effect in the order of their own times; now is the
// party's clock. An error means that nothing is of use.
func (s Thermostats) Inventory(m wire.Inventory, now time.Time, found *Findings) (wire.Inventory, error) {
	m, err := s.inOrder(m, now, found)
	if err != nil {
		return m, err
	}
	clean, described := m, descriptions{ratedKW: m.RatedKW, lowC: m.LowC, highC: m.HighC}
	var dropped []int
	for i, name := range m.Device {
		c := s.recall(name, m.Time)
		d := s.describe(name, &described, i, &c, found)
		s.remember(name, c, m.Time)
		if d.isNew() {
			dropped = append(dropped, i)
			continue
		}
		setCell(&clean.RatedKW, m.RatedKW, i, d.RatedKW)
		setCell(&clean.LowC, m.LowC, i, d.LowC)
		setCell(&clean.HighC, m.HighC, i, d.HighC)
		if err := judgeRoom(clean, i); err != nil {
			found.Add(err)
			setCell(&clean.ResistanceCPerKW, m.ResistanceCPerKW, i, 0)
		}
	}
	if len(dropped) > 0 && len(dropped) == len(m.Device) && len(m.Leave) == 0 {
		return m, found.Err()
	}
	return withoutRows(clean, dropped), nil
}

func judgeRoom(m wire.Inventory, row int) error {
	resistance := m.ResistanceCPerKW.At(row)
	hours, gainC := resistance*m.CapacitanceKWhPerC.At(row), resistance*m.COP.At(row)*m.RatedKW[row]
	if hours == 0 || gainC == 0 {
		return nil
	}
	if d := judgeOnce(hours, timeConstantHours); d != nil {
		return d.Of("resistance_c_per_kw × capacitance_kwh_per_c of " + m.Device[row])
	}
	if d := judgeOnce(gainC, temperatureGainC); d != nil {
		return d.Of("resistance_c_per_kw × cop × rated_kw of " + m.Device[row])
	}
	return nil
}

// inOrder takes out of an inventory what a newer one has overtaken. A whole inventory that an
// amendment has overtaken withdraws nobody.
func (s Thermostats) inOrder(m wire.Inventory, now time.Time, found *Findings) (wire.Inventory, error) {
	memory, t := s.Memory, m.Time.UTC()
	if !now.IsZero() && t.After(now) {
		t = now // a time in the future must not keep out the inventories to come
	}
	if t.Before(memory.Replaced) {
		return m, fmt.Errorf("out of order: the whole inventory was replaced at %s", memory.Replaced.Format(time.RFC3339))
	}
	overtaken := func(name string) bool {
		newer := memory.Amended[name].After(t)
		if newer {
			found.Add(fmt.Errorf("out of order: a newer inventory names %s", name))
		}
		return newer
	}
	var rows []int
	for i, name := range m.Device {
		if overtaken(name) {
			rows = append(rows, i)
		}
	}
	m = withoutRows(m, rows)
	m.Leave = slices.DeleteFunc(slices.Clone(m.Leave), overtaken)

	if !m.Replace {
		if memory.Amended == nil {
			memory.Amended = map[string]time.Time{}
		}
		for _, name := range slices.Concat(m.Device, m.Leave) {
			memory.Amended[name] = t
		}
		return m, nil
	}
	memory.Replaced = t
	for name, amended := range memory.Amended {
		if !amended.After(t) {
			delete(memory.Amended, name)
		}
	}
	m.Replace = len(memory.Amended) == 0
	return m, nil
}

func withoutRows(m wire.Inventory, rows []int) wire.Inventory {
	m.Device, m.Bus, m.Phase = without(m.Device, rows, 1), without(m.Bus, rows, 1), without(m.Phase, rows, 1)
	for _, column := range []*wire.Column{&m.RatedKW, &m.LowC, &m.HighC, &m.ResistanceCPerKW, &m.CapacitanceKWhPerC, &m.COP} {
		*column = without(*column, rows, 1)
	}
	return m
}
