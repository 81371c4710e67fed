package weather

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/gridloop/gridloop/internal/table"
)

// A unit is a temperature scale, or empty if none is stated.
type unit string

const (
	celsius    unit = "C"
	fahrenheit unit = "F"
)

func (u unit) toCelsius(v float64) float64 {
	if u == fahrenheit {
		return (v - 32) * 5 / 9
	}
	return v
}

// unitPattern matches the words of a name that ends in a unit, either apart
// from the rest or joined to a short word for temperature.
var unitPattern = regexp.MustCompile(`^(|.*? |te?mp|temperature)(?:in )?(?:deg(?:rees?)? ?|º ?)?(c|f|celsius|fahrenheit)$`)

// cutUnit splits a name like "temp_c" or "Dry bulb (°F)".
func cutUnit(c table.Column) (name string, u unit) {
	m := unitPattern.FindStringSubmatch(strings.Join(c.Words(), " "))
	if m == nil {
		return c.Name, ""
	}
	return m[1], unit(strings.ToUpper(m[2][:1]))
}

// findUnit returns the unit on which the header and the option agree.
func findUnit(t *table.Reader, c table.Column, option string) (unit, error) {
	rest, chosen := cutUnit(table.Column{Name: option})
	if rest != "" {
		return "", fmt.Errorf("%s: %q is not C or F", unitOption, option)
	}
	switch _, stated := cutUnit(c); {
	case stated == "" && chosen == "":
		return "", t.Errorf("column %v does not state its unit; set %s to C or F", c, unitOption)
	case stated != "" && chosen != "" && stated != chosen:
		return "", t.Errorf("column %v is in °%s, but %s is %s", c, stated, unitOption, chosen)
	default:
		return cmp.Or(stated, chosen), nil
	}
}
