package prices

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// A quantity is what a column can hold.
type quantity int

const (
	capability quantity = iota
	mileagePrice
	historicMileage
	regAMileage
	regDMileage
	quantities
)

var roles = [quantities]mapping.Role{
	capability: mapping.CapabilityPrice, mileagePrice: mapping.MileagePrice,
	historicMileage: mapping.HistoricMileage, regAMileage: mapping.RegAMileage, regDMileage: mapping.RegDMileage,
}

// A layout is where a file keeps each part of a row.
type layout struct {
	*mapping.Table
	times   table.Times
	columns map[quantity]*mapping.Field
	// These are empty if the file has no such column.
	service, area, current []table.Column
}

func newLayout(t *mapping.Table) (*layout, error) {
	l := &layout{
		Table: t, times: t.Clock(mapping.Start), columns: map[quantity]*mapping.Field{},
		service: t.Find("service"), area: t.Find("locale", "area"), current: t.Find("row_is_current"),
	}
	for q, role := range roles {
		f := t.Field(role)
		if f == nil {
			continue
		}
		if f.Guessed() && f.HasWord("kw", "kwh", "cents") {
			return nil, t.Errorf("column %s is not in dollars for each MW and hour; convert it", f)
		}
		l.columns[quantity(q)] = f
	}
	if len(l.columns) == 0 || l.columns[mileagePrice] != nil && l.columns[capability] == nil {
		return nil, t.Errorf("needs a column capability_price, or Data Miner's reg_ccp, rmccp or capability_clearing_price; it has %s", table.List(t.Columns))
	}
	if f := t.Field(mapping.Start); f.Guessed() && (f.HasWord("ending") || f.Is("end")) {
		return nil, t.Errorf("column %s has the end of each interval; it needs a column start", f)
	}
	return l, nil
}

// daily reports whether the file's times have no dates.
func (l *layout) daily() bool { return l.times.Columns[0].Kind == table.Clock }

// wanted reports whether a row is about regulation in the whole of PJM. An export also has rows for
// reserves, for a part of PJM, and for versions that have been superseded.
func (l *layout) wanted(row table.Row) bool {
	holds := func(column []table.Column, values ...string) bool {
		return len(column) == 0 || slices.Contains(values, strings.ToLower(row.Text(column[0].Index)))
	}
	isSubzone := len(l.area) > 0 && holds(l.area, "mad")
	return holds(l.service, "reg", "regulation") && !isSubzone && holds(l.current, "true", "1")
}
