package readings

import (
	"iter"
	"math"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/internal/table"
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

func (l *layout) read(t *table.Reader) ([]*Place, error) {
	var places []*Place
	byID := map[string]*Place{}
	// Each place passes through the clocks' repeated hour on its own.
	timelines := map[string]*table.Timeline{}
	values := 0
	for row, err := range t.Rows() {
		if err != nil {
			return nil, err
		}
		var id string
		if l.place >= 0 {
			if id = placeID(row.Text(l.place)); id == "" {
				return nil, row.Errorf(l.place, "names no place; fill it in on every row")
			}
		}
		if timelines[id] == nil {
			timelines[id] = table.NewTimeline(l.zone)
		}
		when, err := l.instant(row, timelines[id])
		if err != nil {
			return nil, err
		}
		for i, c := range l.columns {
			if row.Missing(c.Index) {
				continue
			}
			v, err := l.value(row, c)
			if err != nil {
				return nil, err
			}
			l.columns[i].filled = true
			p := byID[id+c.place]
			if p == nil {
				p = &Place{ID: id + c.place}
				byID[p.ID], places = p, append(places, p)
			}
			s := p.series(c.quantity)
			*s, values = append(*s, point{when.UnixMilli(), v}), values+1
		}
		if values > maxValues || len(timelines) > maxPlaces {
			return nil, t.Errorf("is over the limit of %d readings or %d places; split it", maxValues, maxPlaces)
		}
	}
	return places, nil
}

// A source is a series, with where it came from.
type source struct {
	*Series
	place    *Place
	quantity quantity
}

// sources yields the series, empty ones apart, that were read from the wanted columns.
func (l *layout) sources(f *File, wanted func(column) bool) iter.Seq[source] {
	chosen := map[heading]bool{}
	for _, c := range l.columns {
		chosen[heading{place: c.place, quantity: c.quantity}] = wanted(c)
	}
	return func(yield func(source) bool) {
		for _, p := range f.Places {
			key := heading{place: p.ID}
			if l.place >= 0 {
				key.place = ""
			}
			for key.quantity = power; key.quantity <= voltage; key.quantity++ {
				if s := p.series(key.quantity); chosen[key] && len(*s) > 0 && !yield(source{s, p, key.quantity}) {
					return
				}
			}
		}
	}
}

// placeID undoes a data frame's habit of writing bus 18 as 18.0, and gives accents one spelling.
func placeID(text string) string {
	if whole, ok := strings.CutSuffix(text, ".0"); ok && strings.Trim(whole, "0123456789") == "" {
		return whole
	}
	return norm.NFC.String(text)
}

func (l *layout) instant(row table.Row, timeline *table.Timeline) (time.Time, error) {
	col := l.times.Columns[0].Index
	stamp, err := l.times.Stamp(row)
	switch {
	case err != nil:
		return time.Time{}, err
	case !stamp.HasDate():
		return time.Time{}, row.Errorf(col, "has no date; write it like 2026-07-01 14:00")
	case !stamp.Zoned && l.zone == nil:
		return time.Time{}, row.Errorf(col, "states no time zone; set %s to one like UTC or America/New_York", l.Name("zone"))
	}
	when, exists := timeline.Instant(stamp)
	if !exists {
		return time.Time{}, row.Errorf(col, "falls in the hour that the clocks skip in %s; check %s", l.zone, l.Name("zone"))
	}
	return when, nil
}

func (l *layout) value(row table.Row, c column) (float64, error) {
	v, err := row.Float(c.Index)
	if v *= c.factor; err != nil || l.leftToNetwork(c) {
		return v, err
	}
	most := maxKW
	if c.unit.energy {
		most = maxRegisterKWh
	} else if inVolts(c) {
		nominal, err := l.nominalV(row)
		if err != nil {
			return 0, err
		}
		v /= nominal
	}
	switch {
	case c.quantity == voltage && (v < 0 || v > maxVoltagePU) && l.Network != nil && !inVolts(c):
		return 0, row.Errorf(c.Index, "is not from 0 to %d p.u.; set %s to V or kV, or empty the cell if it has no value", maxVoltagePU, l.Name("unit"))
	case c.quantity == voltage && (v < 0 || v > maxVoltagePU):
		return 0, row.Errorf(c.Index, "is not from 0 to %d p.u.; for volts set %s, or empty the cell if it has no value", maxVoltagePU, l.Name("nominal_v"))
	case math.Abs(v) > most:
		return 0, row.Errorf(c.Index, "is too large; check %s, or empty the cell if it has no value", l.Name("unit"))
	}
	return v, nil
}
