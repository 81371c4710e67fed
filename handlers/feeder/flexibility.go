package feeder

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// The columns of a declaration, in the order in which they are checked. Each is compared with those before
// it, whose bad cells have been replaced by then.
const (
	devices = iota
	on
	onKW
	off
	offKW
	startingKW
	stoppingKW
	batteryMinKW
	batteryMaxKW
	batteryHoldKW
	batteryKW
	powerKW
	columnCount
)

var columnNames = [columnCount]string{
	"devices", "on", "on_kw", "off", "off_kw", "starting_kw", "stopping_kw",
	"battery_min_kw", "battery_max_kw", "battery_hold_kw", "battery_kw", "power_kw",
}

func columnsOf(m *wire.Flexibility) [columnCount]*wire.Column {
	return [...]*wire.Column{
		&m.Devices, &m.On, &m.OnKW, &m.Off, &m.OffKW, &m.StartingKW, &m.StoppingKW,
		&m.BatteryMinKW, &m.BatteryMaxKW, &m.BatteryHoldKW, &m.BatteryKW, &m.PowerKW,
	}
}

const (
	// grossFactor is the factor by which two values must differ to contradict each other. Commands move every
	// column freely, and ratings vary, so nothing finer is known.
	grossFactor = 20
	// typicalDeviceKW stands for a rating that is neither configured nor declared yet, and no device
	// draws more than mostDeviceKW.
	typicalDeviceKW, mostDeviceKW = 5, 1000
	// Suspect cells that sum to less than these shares of the fleet's rating are too small to matter.
	// A fleet of batteries offers a larger share of its rating than one of thermostats.
	trivialThermostatShare, trivialBatteryShare = 0.01, 0.05
	// typicalKVArPerKW stands for a first kvar_per_kw that isn't believed.
	typicalKVArPerKW = 0.3
)

// A review checks one declaration, cell by cell. A cell is suspect if it can't be true, or if it
// contradicts the rest of its row or its own last value. A suspect is replaced by what its row implies. A
// column's suspects that could be true are judged together, by their sum: they are accepted if the error is
// trivial, or once later declarations confirm it.
type review struct {
	fleet     *config.Fleet
	now, last [columnCount]*wire.Column
	// lastRow is each row's place in the last declaration, or -1. It is nil if the rows are the same.
	lastRow []int
	// deviceKW is the rating of the fleet's usual device, and ratingKW that of all together.
	deviceKW, ratingKW float64
}

// A suspect is a cell, and the value that would take its place.
type suspect struct {
	row        int
	value      float64
	expected   doubt.Expectation
	impossible bool
}

// review replaces the cells of m that aren't believed, and says why. It changes no slice of the caller's.
// Most is whether it replaced over half of any column.
func (d *declaration) review(m *wire.Flexibility, fleet *config.Fleet) (reasons []error, most bool) {
	r := review{fleet: fleet, now: columnsOf(m), last: columnsOf(&d.Last)}
	if !sameRows(m, &d.Last) {
		r.lastRow = slices.Repeat([]int{-1}, len(m.Bus))
		lastRows := rowsByName(&d.Last)
		for row := range m.Bus {
			if last, found := lastRows[rowName(m, row)]; found {
				r.lastRow[row] = last
			}
		}
	}
	r.deviceKW = r.usualRating()
	for column := range columnCount {
		replaced, why := r.judge(column, m, &d.Checks[column])
		if why != nil {
			reasons, most = append(reasons, why), most || 2*replaced > len(m.Bus)
		}
		if column == devices {
			r.ratingKW = r.deviceKW * sum(m.Devices)
		}
	}
	if why := d.reviewPowerFactor(m); why != nil {
		reasons = append(reasons, why)
	}
	return reasons, most
}

func (d *declaration) reviewPowerFactor(m *wire.Flexibility) error {
	const field, most = "kvar_per_kw", 10
	standIn, e := typicalKVArPerKW, doubt.Expectation{Value: 0.5, Tolerance: 0.5, Min: -most, Max: most}
	if len(d.Last.Bus) > 0 {
		standIn, e.Value, e.Tolerance = d.Last.KVArPerKW, d.Last.KVArPerKW, 0.1
	}
	doubted := meters.Judge(&d.Checks[columnCount], m.KVArPerKW, e)
	if doubted == nil {
		return nil
	}
	m.KVArPerKW = standIn
	return doubted.Of(field)
}

// judge replaces a column's cells that aren't believed, and returns their number and the first's reason.
func (r *review) judge(column int, m *wire.Flexibility, check *doubt.Check) (replaced int, why error) {
	var suspects []suspect
	var declared, implied float64 // summed over the suspects that can be true
	for row, value := range *r.now[column] {
		low, high := r.bounds(column, row)
		expected, contradicted := r.expect(column, row, value)
		possible := value >= low && value <= high
		if possible && !contradicted {
			continue
		}
		if !(expected >= low && expected <= high) {
			expected = 0 // the rest of the row is no better
		}
		impossible := !possible || doubt.IsMarker(value)
		suspects = append(suspects, suspect{row, value, doubt.Expectation{Value: expected, Min: low, Max: high}, impossible})
		if !impossible {
			declared, implied = declared+value, implied+expected
		}
	}
	total := doubt.Expectation{Value: implied, Tolerance: r.trivial(column), Min: math.Inf(-1), Max: math.Inf(1)}
	if check.Judge(declared, total) == nil {
		suspects = slices.DeleteFunc(suspects, func(s suspect) bool { return !s.impossible })
	}
	if len(suspects) == 0 {
		return 0, nil
	}

	*r.now[column] = slices.Clone(*r.now[column])
	for _, s := range suspects {
		(*r.now[column])[s.row] = s.expected.Value
	}
	first := suspects[0]
	field := columnNames[column] + " of bus " + rowName(m, first.row)
	first.expected.Tolerance = -1 // forces a doubt, whose wording is all that is needed here
	why = meters.Judge(new(doubt.Check), first.value, first.expected).Of(field)
	if len(suspects) > 1 {
		why = fmt.Errorf("%w (and %d more cells of the column)", why, len(suspects)-1)
	}
	return len(suspects), why
}

// trivial returns the sum of a column's errors that is too small to matter.
func (r *review) trivial(column int) float64 {
	switch {
	case column == devices:
		return 0
	case column == on || column == off:
		return trivialThermostatShare * r.ratingKW / r.deviceKW
	case !r.fleet.HasThermostats():
		return trivialBatteryShare * r.ratingKW
	}
	return trivialThermostatShare * r.ratingKW
}

// bounds returns the values that a cell can have at all.
func (r *review) bounds(column, row int) (low, high float64) {
	const mostDevices = 1e7
	switch column {
	case devices, on, off:
		if r.fleet.Count == 0 {
			return 0, mostDevices
		}
		// A fleet may have grown since it was configured.
		return 0, min(grossFactor*float64(r.fleet.Count+r.fleet.Batteries), mostDevices)
	}
	each := float64(mostDeviceKW)
	if r.fleet.RatedKW > 0 {
		each = 5 * grossFactor * r.fleet.RatedKW
	}
	high = each * max(r.at(devices, row), 1)
	if column <= stoppingKW {
		return 0, high
	}
	return -high, high
}

// usualRating returns the rating of one device: as configured, or else as last declared. Failing both, it
// is the median of three values: the mean ratings of this declaration's running and idle thermostats, and
// typicalDeviceKW.
func (r *review) usualRating() float64 {
	mean := func(c [columnCount]*wire.Column, count, kw int) float64 {
		if each := sum(*c[kw]) / sum(*c[count]); each > 0 && each <= mostDeviceKW {
			return each
		}
		return 0
	}
	first := []float64{
		cmp.Or(mean(r.now, on, onKW), typicalDeviceKW), cmp.Or(mean(r.now, off, offKW), typicalDeviceKW), typicalDeviceKW,
	}
	slices.Sort(first)
	return cmp.Or(r.fleet.RatedKW, mean(r.last, off, offKW), mean(r.last, on, onKW), first[1])
}

func sum(c wire.Column) (total float64) {
	for _, value := range c {
		total += value
	}
	return total
}

func (r *review) at(column, row int) float64 { return r.now[column].At(row) }

// before returns a cell's last believed value, and NaN if the row is new.
func (r *review) before(column, row int) float64 {
	if r.lastRow != nil {
		row = r.lastRow[row]
	}
	if row < 0 {
		return math.NaN()
	}
	return r.last[column].At(row)
}
