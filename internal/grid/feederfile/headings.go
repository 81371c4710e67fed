package feederfile

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A heading is the way that spreadsheets usually name a column: a quantity and then its unit, as in
// "Load (kW)". Both are written here in lower case, without spaces or punctuation.
type heading struct {
	quantities []string
	// units gives what a value in each unit is multiplied by.
	units map[string]float64
	// perLength is whether the unit may also be given per length, as in "R (ohm/km)".
	perLength bool
}

var (
	noUnit = map[string]float64{"": 1}
	ohms   = map[string]float64{"ohm": 1, "ohms": 1, "ω": 1}
	// kilometres gives each unit of length in km.
	kilometres = map[string]float64{
		"km": 1, "m": 0.001, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344, "ft": 0.0003048, "feet": 0.0003048, "kft": 0.3048, "1000ft": 0.3048,
	}

	lengthHeading = heading{quantities: []string{"length", "len", "linelength", "sectionlength", "distance"}, units: kilometres}

	// requiredColumns says, of each column that a table must have, what it holds and how else it may be headed.
	requiredColumns = map[string]struct {
		holds string
		heading
	}{
		"from":  {"the bus nearer the source", heading{quantities: []string{"fromnode", "sendingbus", "sendingnode", "sendingend"}, units: noUnit}},
		"to":    {"the bus that the branch feeds", heading{quantities: []string{"tonode", "receivingbus", "receivingnode", "receivingend"}, units: noUnit}},
		"r_ohm": {"the branch's resistance per phase in ohms, or r_ohm_per_km with length_km", heading{[]string{"r", "r1", "resistance"}, ohms, true}},
		"x_ohm": {"the branch's reactance per phase in ohms, or x_ohm_per_km with length_km", heading{[]string{"x", "x1", "reactance"}, ohms, true}},
		"kv": {"the nominal line-to-line voltage in kV", heading{
			quantities: []string{"voltage", "nominalvoltage", "basevoltage", "linevoltage", "nominal", "vn", "un", "v"},
			units:      map[string]float64{"kv": 1, "v": 0.001},
		}},
		"p_kw": {`the three-phase load at the "to" bus in kW`, heading{
			quantities: []string{"", "p", "load", "demand", "power", "activepower", "realpower", "activeload", "pload"},
			units:      map[string]float64{"kw": 1, "mw": 1000},
		}},
		"q_kvar": {`the three-phase reactive load at the "to" bus in kvar`, heading{
			quantities: []string{"", "q", "load", "demand", "reactivepower", "reactiveload", "qload"},
			units:      map[string]float64{"kvar": 1, "mvar": 1000},
		}},
	}
)

// A tableColumn is where a table has a quantity, and how its values are converted.
type tableColumn struct {
	table.Column
	scale float64
	// perKM is whether a scaled value must still be multiplied by the branch's length.
	perKM bool
}

// find returns the columns that have this heading.
func (h heading) find(columns []table.Column) (found []tableColumn) {
	for _, c := range columns {
		name := strings.Join(slices.DeleteFunc(c.Words(), func(word string) bool { return word == "per" || word == "in" }), "")
		if match, ok := h.match(name); ok {
			match.Column = c
			found = append(found, match)
		}
	}
	return found
}

func (h heading) match(name string) (tableColumn, bool) {
	for _, quantity := range h.quantities {
		for unit, scale := range h.units {
			rest, ok := strings.CutPrefix(name, quantity+unit)
			km, isLength := kilometres[rest]
			switch {
			case ok && rest == "":
				return tableColumn{scale: scale}, true
			case ok && isLength && h.perLength:
				return tableColumn{scale: scale / km, perKM: true}, true
			}
		}
	}
	return tableColumn{}, false
}
