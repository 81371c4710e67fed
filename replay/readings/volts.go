package readings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// nearNominal is how far a bus's median voltage may be from a nominal one, as a share of it. It is small
// enough that no voltage is near both the line-to-line and the line-to-neutral value.
const nearNominal = 0.2

func inVolts(f *mapping.Field) bool { return f.Role == mapping.Voltage && f.Unit != "pu" }

// leftToNetwork reports whether a source is in volts and only the network can tell its nominal voltage. Such a
// source stays in volts until toPerUnit.
func (r *reader) leftToNetwork(s *source) bool {
	return inVolts(s.Field) && r.NominalV == 0 && r.nominal == nil
}

// checkNominal fails if a column is in volts, and nothing says how many make 1 p.u.
func (r *reader) checkNominal() error {
	for _, f := range r.table.All(mapping.Voltage) {
		if r.leftToNetwork(&source{Field: f}) && r.Network == nil {
			return mapping.Unsaid{Err: r.table.Errorf(
				`column %v is in volts; set %s to the volts in 1 p.u., such as 230, add a column "nominal_v", or give --feeder`, f, r.Name("nominal_v"))}
		}
	}
	return nil
}

// checkSize fails if no voltage comes anywhere near 1 p.u., as when kV are taken for volts.
func (r *reader) checkSize(*File) error {
	const leastPU = 0.1
	var highest float64
	for _, s := range r.where(func(s *source) bool { return s.Role == mapping.Voltage }) {
		for _, p := range s.Series {
			highest = max(highest, p.value)
		}
	}
	if highest > 0 && highest < leastPU {
		return fmt.Errorf("the highest voltage is %.2g p.u.; check %s and %s", highest, r.Name("unit"), r.Name("nominal_v"))
	}
	return nil
}

// nominalV returns the volts in 1 p.u. on a row.
func (r *reader) nominalV(row table.Row) (float64, error) {
	v, ok, err := r.table.Value(row, r.nominal)
	switch {
	case err != nil:
		return 0, err
	case !ok && r.NominalV > 0:
		return r.NominalV, nil
	case v <= 0:
		return 0, row.Errorf(r.nominal.Index, "is not a positive voltage")
	}
	return v, nil
}

// toPerUnit divides the series that are still in volts by their buses' nominal voltages.
// Each bus's median tells whether it is measured between lines or to neutral.
func (r *reader) toPerUnit(f *File) error {
	var line, phase int
	for _, s := range r.where(r.leftToNetwork) {
		spot, _ := r.spotOf(s.meterKey) // checkBuses has found it
		lineToLine, toNeutral := r.spots.Bases(spot)
		nominal, median := cmp.Or(lineToLine, toNeutral), s.median()
		switch {
		case nominal == 0:
			return fmt.Errorf(`the feeder gives no nominal voltage%s; set %s, or add a column "nominal_v"`, s.at(), r.Name("nominal_v"))
		case median == 0, math.Abs(median/lineToLine-1) <= nearNominal:
			line++
		case math.Abs(median/toNeutral-1) <= nearNominal:
			phase, nominal = phase+1, toNeutral
		case lineToLine == 0 || toNeutral == 0:
			return fmt.Errorf(`the voltage%s is about %g V, but the feeder has %.0f V there; set %s, or add a column "nominal_v"`,
				s.at(), median, nominal, r.Name("nominal_v"))
		default:
			return fmt.Errorf(`the voltage%s is about %g V, but the feeder has %g V there, or %.0f V to neutral; set %s, or add a column "nominal_v"`,
				s.at(), median, nominal, toNeutral, r.Name("nominal_v"))
		}
		for i, p := range s.Series {
			if p.value < 0 || p.value > maxVoltagePU*nominal {
				return fmt.Errorf("%g V%s on %v is not from 0 to %d p.u.; empty the cell if it has no value", p.value, s.at(), p.time(), maxVoltagePU)
			}
			s.Series[i].value /= nominal
		}
		s.nominalV = nominal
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
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}
