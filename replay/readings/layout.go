package readings

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/table"
)

// The headings of the columns that say whose a row is, the likeliest first.
var (
	placeNames = []string{"bus", "bus_id", "bus_name", "bus_number", "node", "node_id", "substation", "substation_id", "substation_name"}
	meterNames = []string{"meter", "meter_id", "meter_number", "meter_no", "meter_name", "meter_serial", "serial_number"}
)

// A layout says where a table keeps its readings. It is long if a column names each row's
// place, and wide if the headings do.
type layout struct {
	spots *meters.Spots // of the network, once checkBuses has run; nil without one
	Options
	times table.Times
	zone  *time.Location // nil if none is given
	place int            // -1 in a wide layout
	meter int            // -1 unless a column tells a place's meters apart
	phase int            // -1 unless a column tells a meter's phases apart
	// placesAreMeters is whether the column of meters stands in for one of places.
	placesAreMeters   bool
	nominal           nominalColumn
	columns           []column
	unread, redundant []table.Column

	meters []*meter
}

// A column holds one quantity. Multiplied by factor, it is in kW, kvar or p.u., or if its unit
// says so, in kWh, kvarh or volts.
type column struct {
	table.Column
	heading
	factor  float64
	unclear bool // whether its heading has words that are not understood
	filled  bool // whether any row has a value
	// offsets is, for power received, the column of that delivered. Where only that has a
	// value, nothing was received.
	offsets *table.Column
}

func (l *layout) emptyColumns() (empty []table.Column) {
	for _, c := range l.columns {
		if !c.filled {
			empty = append(empty, c.Column)
		}
	}
	return empty
}

func findLayout(t *table.Reader, o Options) (*layout, error) {
	if len(t.Head()) == 0 {
		return nil, t.Errorf("no rows of readings")
	}
	if err := t.SetDateOrder(o.DateOrder, o.Name("date_order")); err != nil {
		return nil, err
	}
	l := &layout{Options: o, times: t.Times(), place: -1, meter: -1, phase: -1}
	if len(l.times.Columns) == 0 {
		return nil, t.Errorf("no column of times like 2026-07-01 14:00 among %s", table.List(t.Columns))
	}
	if o.Zone != "" {
		var err error
		if l.zone, err = table.LoadZone(o.Zone); err != nil {
			return nil, fmt.Errorf("%s: %w", o.Name("zone"), err)
		}
	}
	l.nominal = findNominal(t)
	if !o.Single {
		l.findOwners(t)
		l.phase = findPhase(t)
	}
	given := unitNamed(o.Unit)
	if o.Unit != "" && given.quantity != power && given.quantity != voltage {
		return nil, fmt.Errorf("%s: %q is not %s", o.Name("unit"), o.Unit, allUnits)
	}
	if err := l.findColumns(t, given); err != nil {
		return nil, err
	}
	for i := range l.columns {
		if err := l.findFactor(t, &l.columns[i], given); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// findOwners finds the columns of places and of meters.
func (l *layout) findOwners(t *table.Reader) {
	find := func(names ...string) int {
		for _, name := range names {
			if found := t.Find(name); len(found) > 0 {
				return found[0].Index
			}
		}
		return -1
	}
	if l.place, l.meter = find(placeNames...), find(meterNames...); l.place >= 0 {
		return
	}
	l.place, l.meter, l.placesAreMeters = l.meter, -1, l.meter >= 0
	if l.place < 0 {
		l.place = find("id")
	}
}

// findColumns takes the columns whose headings say what they hold. If there are none, it
// takes those of numbers, which the given unit must explain.
func (l *layout) findColumns(t *table.Reader, given unit) error {
	named, bare := l.candidates(t)
	switch {
	case l.Column != "":
		picked, err := t.Pick(l.Column, l.Name("column"))
		if err != nil {
			return err
		}
		c := l.describe(t, picked)
		c.quantity = cmp.Or(c.quantity, given.quantity, l.onlyQuantity())
		named = append(slices.DeleteFunc(named, func(o column) bool { return o.quantity == c.quantity || o.place != c.place }), c)
	case len(named) == 0:
		for _, c := range bare {
			c.quantity = cmp.Or(given.quantity, l.onlyQuantity())
			named = append(named, c)
		}
	case !l.Single:
		for _, c := range bare {
			l.unread = append(l.unread, c.Column)
		}
	}
	if err := l.take(t, preferPower(l.dropRedundant(named))); err != nil {
		return err
	}
	switch {
	case slices.ContainsFunc(l.columns, func(c column) bool { return c.quantity != reactive }):
		return nil
	case !l.Power:
		return t.Errorf("no column of voltages among %s; choose one with %s, or give --feeder to compute them from power", table.List(t.Columns), l.Name("column"))
	}
	return t.Errorf("no column in %s among %s; choose one with %s", powerUnits, table.List(t.Columns), l.Name("column"))
}

// take keeps the wanted columns. A place may have several of voltage, if their headings say
// how they differ, and one of power in each direction.
func (l *layout) take(t *table.Reader, columns []column) error {
	taken := map[slot]column{}
	for _, c := range columns {
		key := c.slot()
		if key.direction != received {
			key.direction = delivered
		}
		switch other, twice := taken[key]; {
		case c.quantity == unknown:
			return t.Errorf("column %v does not state its unit; set %s to %s", c.Column, l.Name("unit"), allUnits)
		case !l.wants(c.quantity):
		case twice && (c.quantity != voltage || c.unclear || other.unclear || !c.partial && !other.partial):
			return t.Errorf("either of %v and %v could be the readings; choose one with %s", other.Column, c.Column, l.Name("column"))
		default:
			taken[key], l.columns = c, append(l.columns, c)
		}
	}
	for i, c := range l.columns {
		if other, ok := taken[slot{c.place, c.quantity, delivered}]; ok && c.direction == received {
			l.columns[i].offsets = &other.Column
		}
	}
	return nil
}

// dropRedundant leaves out powers beside those that plainly give the net, and columns like
// "Voltage THD" beside one that is plainly a voltage.
func (l *layout) dropRedundant(columns []column) []column {
	plain := map[slot]bool{}
	for _, c := range columns {
		plain[c.slot()] = plain[c.slot()] || !c.unclear
	}
	return slices.DeleteFunc(columns, func(c column) bool {
		has := func(d direction) bool { return plain[slot{c.place, c.quantity, d}] }
		switch {
		case !l.wants(c.quantity):
			return false
		case c.quantity == voltage && c.unclear && c.unit == unit{} && has(unstated):
			l.unread = append(l.unread, c.Column)
		case (c.direction == delivered || c.direction == received) && has(net), c.direction == unstated && has(delivered) && has(received):
			l.redundant = append(l.redundant, c.Column)
		default:
			return false
		}
		return true
	})
}

// candidates returns the columns whose headings name a quantity, and the others of numbers.
func (l *layout) candidates(t *table.Reader) (named, bare []column) {
	_, headed := t.Header()
	for _, tc := range t.Columns {
		if tc.Index == l.place || tc.Index == l.meter || tc.Index == l.phase || tc.Index == l.nominal.index || slices.Contains(l.times.Columns, tc) || headed && tc.Name == "" {
			continue
		}
		if c := l.describe(t, tc); c.quantity != unknown && (tc.Kind != table.Text || c.unit != unit{} || parseHeading(tc.Name).place == "") {
			named = append(named, c)
		} else if tc.Kind == table.Number || tc.Kind == table.Empty && tc.Name != "" && l.place < 0 && !l.Single {
			bare = append(bare, c)
		}
	}
	return named, bare
}

func (l *layout) describe(t *table.Reader, tc table.Column) column {
	c := column{Column: tc, heading: parseQualified(tc.Name)}
	if l.place < 0 && !l.Single {
		return c
	}
	if h, ok := parseOwnVoltage(tc, len(t.Find("vb")) > 0); ok {
		c.heading = h
	}
	c.place, c.unclear = "", c.place != ""
	return c
}

func (l *layout) wants(q quantity) bool {
	return q == voltage && l.Voltage || q == power && l.Power || q == reactive && l.Power && !l.Single
}

// onlyQuantity returns what a column must hold to be of use, if that is one thing.
func (l *layout) onlyQuantity() quantity {
	switch {
	case !l.Voltage:
		return power
	case !l.Power:
		return voltage
	}
	return unknown
}

func (l *layout) findFactor(t *table.Reader, c *column, given unit) error {
	u := c.unit
	if u == (unit{}) && (given.quantity == c.quantity || given.quantity == power && c.quantity == reactive) {
		u = given
	}
	if c.quantity != voltage {
		if u.size == 0 {
			return t.Errorf("column %v does not state its unit; set %s to %s", c.Column, l.Name("unit"), powerUnits)
		}
		c.unit, c.factor = u, u.size*cmp.Or(l.Scale, 1)
		return nil
	}
	nominalGiven := l.NominalV > 0 || l.nominal.index >= 0
	switch {
	case u == unit{} && nominalGiven:
		u = units["v"]
	case u == unit{} && !c.partial && parseHeading(c.Name).quantity == unknown:
		return t.Errorf("column %v does not state its unit; set %s to pu, V or kV", c.Column, l.Name("unit"))
	case u.size > 0 && !nominalGiven && l.Network == nil:
		return t.Errorf(`column %v is in volts; set %s to the volts in 1 p.u., such as 230, add a column "nominal_v", or give --feeder`, c.Column, l.Name("nominal_v"))
	}
	c.unit, c.factor = u, cmp.Or(u.size, 1)
	return nil
}
