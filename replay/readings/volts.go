package readings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/table"
)

// nearNominal is how far a bus's median voltage may be from a nominal one, as a share of it.
// The ranges of line and phase voltages don't meet.
const nearNominal = 0.2

// A nominalColumn gives each row's volts in 1 p.u.
type nominalColumn struct {
	index int     // -1 if there is none
	volts float64 // in its unit
}

func findNominal(t *table.Reader) nominalColumn {
	for _, c := range t.Columns {
		if h := parseHeading(c.Name); h.quantity == voltage && (table.Column{Name: h.place}).Is("nominal", "nom", "base", "vn", "rated") {
			return nominalColumn{c.Index, cmp.Or(h.unit.size, 1)}
		}
	}
	return nominalColumn{index: -1}
}

func inVolts(c column) bool { return c.quantity == voltage && c.unit.size > 0 }

// leftToNetwork reports whether a column stays in volts until the whole file is read.
func (l *layout) leftToNetwork(c column) bool {
	return inVolts(c) && l.NominalV == 0 && l.nominal.index < 0
}

// nominalV returns the volts in 1 p.u. on a row.
func (l *layout) nominalV(row table.Row) (float64, error) {
	col := l.nominal.index
	if col < 0 || row.Missing(col) && l.NominalV > 0 {
		return l.NominalV, nil
	}
	v, err := row.Float(col)
	if err == nil && v <= 0 {
		err = row.Errorf(col, "is not a positive voltage")
	}
	return v * l.nominal.volts, err
}

// toPerUnit divides the series that are still in volts by their buses' nominal voltages.
// Each bus's median tells whether it is measured between lines or to neutral.
func (l *layout) toPerUnit(f *File) error {
	var line, phase int
	for s := range l.sources(l.leftToNetwork) {
		spot, _ := l.spotOf(s.meterKey) // checkBuses has found it
		lineToLine, toNeutral := l.spots.Bases(spot)
		nominal, median := cmp.Or(lineToLine, toNeutral), s.median()
		switch {
		case nominal == 0:
			return fmt.Errorf(`the feeder gives no nominal voltage%s; set %s, or add a column "nominal_v"`, s.at(), l.Name("nominal_v"))
		case median == 0, math.Abs(median/lineToLine-1) <= nearNominal:
			line++
		case math.Abs(median/toNeutral-1) <= nearNominal:
			phase, nominal = phase+1, toNeutral
		case lineToLine == 0 || toNeutral == 0:
			return fmt.Errorf(`the voltage%s is about %g V, but the feeder has %.0f V there; set %s, or add a column "nominal_v"`,
				s.at(), median, nominal, l.Name("nominal_v"))
		default:
			return fmt.Errorf(`the voltage%s is about %g V, but the feeder has %g V there, or %.0f V to neutral; set %s, or add a column "nominal_v"`,
				s.at(), median, nominal, toNeutral, l.Name("nominal_v"))
		}
		for i, p := range *s.Series {
			if p.value < 0 || p.value > maxVoltagePU*nominal {
				return fmt.Errorf("%g V%s on %v is not from 0 to %d p.u.; empty the cell if it has no value", p.value, s.at(), p.time(), maxVoltagePU)
			}
			(*s.Series)[i].value /= nominal
		}
	}
	if line+phase > 0 {
		f.note("volts are divided by the feeder's nominal voltages: between lines at %d buses, and to neutral at %d", line, phase)
	}
	return nil
}

// median returns the middle value, without the zeros of an outage.
func (s Series) median() float64 {
	var values []float64
	for _, p := range s {
		if p.value != 0 {
			values = append(values, p.value)
		}
	}
	if slices.Sort(values); len(values) == 0 {
		return 0
	}
	return values[len(values)/2]
}
