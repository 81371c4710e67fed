package readings

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// placeNames head the column of places, the likeliest first.
var placeNames = []string{
	"bus", "bus_id", "bus_name", "bus_number", "node", "node_id", "substation", "substation_id", "substation_name", "meter", "meter_id", "id",
}

// A layout says where a table keeps its readings. It is long if a column names each row's
// place, and wide if the headings do.
type layout struct {
	Options
	times   table.Times
	zone    *time.Location // nil if none is given
	place   int            // -1 in a wide layout
	nominal nominalColumn
	columns []column
	unread  []table.Column
}

// A column holds one quantity. Multiplied by factor, it is in kW, kvar or p.u., or if its unit
// says so, in kWh, kvarh or volts.
type column struct {
	table.Column
	heading
	factor float64
	filled bool // whether any row has a value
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
	l := &layout{Options: o, times: t.Times(), place: -1}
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
	for _, name := range placeNames {
		if found := t.Find(name); len(found) > 0 && !o.Single {
			l.place = found[0].Index
			break
		}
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
		c := l.describe(picked)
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
	taken := map[heading]table.Column{}
	for _, c := range preferPower(named) {
		key := heading{place: c.place, quantity: c.quantity}
		switch other, twice := taken[key]; {
		case c.quantity == unknown:
			return t.Errorf("column %v does not state its unit; set %s to %s", c.Column, l.Name("unit"), allUnits)
		case !l.wants(c.quantity):
		case twice:
			return t.Errorf("either of %v and %v could be the readings; choose one with %s", other, c.Column, l.Name("column"))
		default:
			taken[key], l.columns = c.Column, append(l.columns, c)
		}
	}
	switch {
	case slices.ContainsFunc(l.columns, func(c column) bool { return c.quantity != reactive }):
		return nil
	case !l.Power:
		return t.Errorf("no column of voltages among %s; choose one with %s, or give --feeder to compute them from power", table.List(t.Columns), l.Name("column"))
	}
	return t.Errorf("no column in %s among %s; choose one with %s", powerUnits, table.List(t.Columns), l.Name("column"))
}

// candidates returns the columns whose headings name a quantity, and the others of numbers.
func (l *layout) candidates(t *table.Reader) (named, bare []column) {
	_, headed := t.Header()
	for _, tc := range t.Columns {
		if tc.Index == l.place || tc.Index == l.nominal.index || slices.Contains(l.times.Columns, tc) || headed && tc.Name == "" {
			continue
		}
		if c := l.describe(tc); c.quantity != unknown && (tc.Kind != table.Text || c.unit != unit{} || parseHeading(tc.Name).place == "") {
			named = append(named, c)
		} else if tc.Kind == table.Number || tc.Kind == table.Empty && tc.Name != "" && l.place < 0 && !l.Single {
			bare = append(bare, c)
		}
	}
	return named, bare
}

func (l *layout) describe(tc table.Column) column {
	c := column{Column: tc, heading: parseHeading(tc.Name)}
	if l.place >= 0 || l.Single {
		c.place = ""
	}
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
	case u == unit{} && parseHeading(c.Name).quantity == unknown:
		return t.Errorf("column %v does not state its unit; set %s to pu, V or kV", c.Column, l.Name("unit"))
	case u.size > 0 && !nominalGiven && l.Network == nil:
		return t.Errorf(`column %v is in volts; set %s to the volts in 1 p.u., such as 230, add a column "nominal_v", or give --feeder`, c.Column, l.Name("nominal_v"))
	}
	c.unit, c.factor = u, cmp.Or(u.size, 1)
	return nil
}
