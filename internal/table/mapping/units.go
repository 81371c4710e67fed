package mapping

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/table"
)

// These are the units of a duration that is written like 26:30:00 or 2h 45m. They differ in what
// 26:30 means.
const clockUnit, minuteClockUnit = "h:mm", "m:ss"

func isClockUnit(unit string) bool { return unit == clockUnit || unit == minuteClockUnit }

// sizes convert each unit to kW, kWh, kvar, kvarh, V, p.u., Hz, W/m² or hours.
var sizes = map[string]float64{
	"W": 1e-3, "kW": 1, "MW": 1e3, "Wh": 1e-3, "kWh": 1, "MWh": 1e3,
	"var": 1e-3, "kvar": 1, "Mvar": 1e3, "varh": 1e-3, "kvarh": 1, "Mvarh": 1e3,
	"pu": 1, "V": 1, "kV": 1e3, "Hz": 1, "mHz": 1e-3, "W/m2": 1, "kW/m2": 1e3,
	"h": 1, "min": 1.0 / 60, "s": 1.0 / 3600,
}

// spellings are the other ways to write a unit, in lower case and without punctuation.
var spellings = map[string]string{
	"watt": "W", "watts": "W", "kwatt": "kW", "kwatts": "kW", "kvolts": "kV", "kilovolts": "kV", "kilowatt": "kW", "kilowatts": "kW", "megawatts": "MW",
	"watthours": "Wh", "kilowatthours": "kWh", "kwhs": "kWh", "volt": "V", "volts": "V", "perunit": "pu", "whm2": "W/m2",
	"celsius": "C", "degc": "C", "degreesc": "C", "fahrenheit": "F", "degf": "F", "degreesf": "F", "kelvin": "K",
	"hour": "h", "hours": "h", "hr": "h", "hrs": "h", "minute": "min", "minutes": "min", "mins": "min", "sec": "s", "secs": "s", "second": "s", "seconds": "s",
}

var timeParts = []string{
	string(table.Year), string(table.Month), string(table.Day), string(table.Hours), string(table.Minutes), string(table.Seconds),
	string(table.Milliseconds), string(table.HourMinute), string(table.ZoneName),
}

var punctuation = strings.NewReplacer(".", "", " ", "", "_", "", "-", "", "/", "", "^", "", ":", "", "°", "", "º", "", "²", "2")

// unitAmong returns the one of some units that a text spells, or "".
func unitAmong(units []string, text string) string {
	canonical := func(s string) string { return punctuation.Replace(strings.ToLower(s)) }
	text = canonical(text)
	for _, unit := range units {
		if text == canonical(unit) || spellings[text] == unit {
			return unit
		}
	}
	return ""
}

func (s roleSpec) accepted() []string {
	if s.holds == times {
		return timeParts
	}
	return s.units
}

// gluedScale matches a scale of temperature that is joined to its word, as in "tmpf".
var gluedScale = regexp.MustCompile(`(?i)^(te?mp|temperature)([cf])$`)

// statedUnit returns the last of a role's units that a heading names, or "".
func statedUnit(s roleSpec, heading string) string {
	heading = norm.NFKC.String(strings.ReplaceAll(heading, "º", "°"))
	terms := table.Column{Name: gluedScale.ReplaceAllString(heading, "$1 $2")}.Terms()
	for i := len(terms) - 1; i >= 0; i-- {
		// Some units are several terms, as W/m2 is.
		for first := max(i-2, 0); first <= i; first++ {
			if unit := unitAmong(s.units, strings.Join(terms[first:i+1], "")); unit != "" {
				return unit
			}
		}
	}
	return ""
}

// asReactive turns kW into kvar, and likewise for the other units of power and energy.
func asReactive(unit string) string { return strings.Replace(unit, "W", "var", 1) }

// IsEnergy reports whether a unit of power is that power for an hour.
func (u Use) IsEnergy() bool { return len(u.Unit) > 1 && strings.HasSuffix(u.Unit, "h") }

// givenUnit returns the request's unit as one of a role's, or "".
func (t *Table) givenUnit(s roleSpec) string {
	if s.role == Reactive {
		return asReactive(unitAmong(powerSpec.units, t.Unit))
	}
	if s.role == t.Kind.main || s.several {
		return unitAmong(s.units, t.Unit)
	}
	return ""
}

// checkGivenUnit fails unless the request's unit suits one of the roles.
func (t *Table) checkGivenUnit() error {
	var all []string
	for _, s := range t.Kind.roles {
		if s.role == t.Kind.main || s.several && s.role != Reactive {
			all = append(all, s.units...)
		}
	}
	if t.Unit != "" && unitAmong(all, t.Unit) == "" {
		return t.optionError("unit", "%q is not %s", t.Unit, prose.Or(all))
	}
	return nil
}

// settleUnit gives a field its unit: the mapping's, the heading's, the request's, or one that
// the size of its values suggests.
func (t *Table) settleUnit(f *Field, s roleSpec) error {
	given := t.givenUnit(s)
	if f.Unit == "" && (!s.several || f.source != guessed) {
		f.Unit = statedUnit(s, f.heading())
	}
	contradicts := !s.several && f.source != fromUser && f.Unit != "" && given != "" && given != f.Unit
	if contradicts {
		return t.Errorf("column %v is in %s, but %s is %s", f, f.Unit, t.Option("unit"), given)
	}
	f.Unit = cmp.Or(f.Unit, given)
	if f.Unit == "" && s.role == Voltage && t.InVolts {
		f.Unit = "V"
	}
	if f.Unit == "" && s.assume != nil && !f.bare {
		f.Unit = s.assume(t.median(f))
		if f.Unit != "" {
			t.unitless = append(t.unitless, f)
		}
	}
	if f.Unit == "" {
		option := "mapping"
		if s.role == t.Kind.main || s.several {
			option = "unit"
		}
		return t.Errorf("column %v does not state its unit; set %s to %s", f, t.Option(option), prose.Or(s.units))
	}
	f.size = cmp.Or(sizes[f.Unit], 1)
	return nil
}

// median returns the middle size of a field's first values that aren't zero.
func (t *Table) median(f *Field) float64 {
	var values []float64
	for _, row := range t.firstRows(f) {
		if v, err := row.Float(f.Index); err == nil && v != 0 && !t.Missing(row, f) {
			values = append(values, math.Abs(v*cmp.Or(f.Scale, 1)))
		}
	}
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}

// Missing reports whether a row has no value in a field.
func (t *Table) Missing(row table.Row, f *Field) bool {
	if row.Missing(f.Index) {
		return true
	}
	text := row.Text(f.Index)
	return slices.ContainsFunc(t.missing, func(code string) bool {
		decimals, isPrefix := strings.CutPrefix(text, code)
		if !isPrefix {
			return false
		}
		addsOnlyZeros := strings.Contains(text, ".") && strings.Trim(decimals, ".0") == "" // as -999.0 does to -999
		return decimals == "" || addsOnlyZeros
	})
}

// Value returns a row's number in a field, in °C or the unit that sizes lists. It is not ok if
// the row has none, or f is nil.
func (t *Table) Value(row table.Row, f *Field) (v float64, ok bool, err error) {
	if f == nil || t.Missing(row, f) {
		return 0, false, nil
	}
	if isClockUnit(f.Unit) {
		v, ok := clockHours(row.Text(f.Index), f.Unit)
		if !ok {
			return 0, false, row.Errorf(f.Index, "is not a duration like 2:30:00")
		}
		return v, true, nil
	}
	v, err = row.Float(f.Index)
	if err != nil {
		return 0, false, err
	}
	v *= cmp.Or(f.Scale, 1)
	switch f.Unit {
	case "F":
		return (v - 32) * 5 / 9, true, nil
	case "K":
		return v - 273.15, true, nil
	}
	return v * cmp.Or(f.size, 1), true, nil
}

// These have the days, hours, minutes and seconds of a duration.
var (
	clockPattern    = regexp.MustCompile(`^(?:(\d{1,3}) days?,? )?(\d{1,5}):(\d\d)(?::(\d\d(?:\.\d+)?))?$`)
	letteredPattern = regexp.MustCompile(`^(?:(\d{1,3}) ?d(?:ays?)? ?)?(?:(\d{1,5}) ?h(?:rs?|ours?)? ?)?(?:(\d{1,5}) ?m(?:ins?)? ?)?(?:(\d{1,5}) ?s(?:ecs?)?)?$`)
)

func clockHours(text, unit string) (hours float64, ok bool) {
	m := clockPattern.FindStringSubmatch(text)
	if m != nil && unit == minuteClockUnit && m[4] == "" {
		m = []string{text, m[1], "", m[2], m[3]}
	}
	if m == nil {
		m = letteredPattern.FindStringSubmatch(text)
	}
	if m == nil {
		return 0, false
	}
	for i, perHour := range []float64{1.0 / 24, 1, 60, 3600} {
		n, _ := strconv.ParseFloat(m[i+1], 64)
		hours += n / perHour
	}
	return hours, true
}
