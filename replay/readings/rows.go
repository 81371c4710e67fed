package readings

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// maxValues bounds the memory that a file takes. Tests lower it.
var maxValues = 30_000_000

const (
	maxPlaces = 100_000
	// A value beyond these is in another unit, or is a code for a missing one.
	maxVoltagePU   = 2
	maxKW          = 1e9
	maxRegisterKWh = 1e15
)

// A reader turns the rows of a mapped table into sources, and those into places.
type reader struct {
	Options
	table   *mapping.Table
	spots   *meters.Spots  // of the network; nil without one
	nominal *mapping.Field // nil if no column gives the volts in 1 p.u.
	sources []*source      // in the order of the file, none of them empty
}

// A source is one meter's values in one field.
type source struct {
	Series
	meterKey
	*mapping.Field
	// nominalV is the volts in 1 p.u. of a voltage, or 0 if they aren't known.
	nominalV float64
}

// A meterKey has an id only if the file names both places and their meters, and a phase
// only if it tells them apart.
type meterKey struct{ place, id, phase string }

// at returns the meter's part of a message.
func (k meterKey) at() string {
	var text string
	if k.place != "" {
		text = fmt.Sprintf(" at %q", k.place)
	}
	if k.id != "" {
		text += fmt.Sprintf(" (meter %q)", k.id)
	}
	if k.phase != "" {
		text += fmt.Sprintf(" on phase %q", k.phase)
	}
	return text
}

// read fills r.sources.
func (r *reader) read() error {
	t := r.table
	var bySeries [][]*source
	owners, values := map[meterKey]bool{}, 0
	places, ids, phases := t.All(mapping.Bus), t.All(mapping.Meter), t.All(mapping.Phase)
	if len(places) == 0 {
		places, ids = ids, nil
	}
	for rec, err := range t.Records() {
		if err != nil {
			return err
		}
		if rec.Time.IsZero() {
			return t.SkippedTime(rec.Row, mapping.Time)
		}
		if rec.Series == len(bySeries) {
			key := meterKey{mapping.Label(rec.Row, places), mapping.Label(rec.Row, ids), mapping.Label(rec.Row, phases)}
			if len(places) > 0 && key.place == "" {
				return rec.Errorf(places[0].Index, "names no place; fill it in on every row")
			}
			if len(phases) > 0 && rec.Missing(phases[0].Index) {
				key.phase = ""
			}
			owners[key], bySeries = true, append(bySeries, r.newSources(key, rec.Fields))
		}
		for _, s := range bySeries[rec.Series] {
			v, ok, err := r.value(rec.Row, s)
			if err != nil {
				return err
			}
			if ok {
				s.Series, values = append(s.Series, point{rec.Time.UnixMilli(), v}), values+1
			}
		}
		if values > maxValues || len(owners) > maxPlaces {
			return t.Errorf("is over the limit of %d readings or %d places; split it", maxValues, maxPlaces)
		}
	}
	r.sources = slices.DeleteFunc(slices.Concat(bySeries...), func(s *source) bool { return len(s.Series) == 0 })
	return nil
}

func (r *reader) newSources(row meterKey, fields []*mapping.Field) (sources []*source) {
	for _, f := range fields {
		if f != r.nominal {
			key := meterKey{cmp.Or(f.Place, row.place), row.id, cmp.Or(f.Phase, row.phase)}
			sources = append(sources, &source{meterKey: key, Field: f})
		}
	}
	return sources
}

// value returns a row's reading in kW, kvar, kWh, kvarh or p.u., or in volts if only the network
// knows how many make 1 p.u.
func (r *reader) value(row table.Row, s *source) (v float64, ok bool, err error) {
	v, ok, err = r.table.Value(row, s.Field)
	switch {
	case !ok || r.leftToNetwork(s):
		return v, ok, err
	case s.Role != mapping.Voltage:
		most := maxKW
		if s.IsEnergy() {
			most = maxRegisterKWh
		}
		v *= cmp.Or(r.Scale, 1)
		if math.Abs(v) > most {
			err = row.Errorf(s.Index, "is too large; check %s, or empty the cell if it has no value", r.Name("unit"))
		}
		return v, true, err
	case inVolts(s.Field):
		s.nominalV, err = r.nominalV(row)
		if err != nil {
			return 0, false, err
		}
		v /= s.nominalV
	}
	if v < 0 || v > maxVoltagePU {
		err = row.Errorf(s.Index, "is not from 0 to %d p.u.; check %s and %s, or list it as missing in %s",
			maxVoltagePU, r.Name("nominal_v"), r.Name("unit"), r.Name("mapping"))
	}
	return v, true, err
}

// where returns the sources that pass a test.
func (r *reader) where(test func(*source) bool) []*source {
	return slices.DeleteFunc(slices.Clone(r.sources), func(s *source) bool { return !test(s) })
}
