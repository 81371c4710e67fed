package readings

import (
	"errors"
	"math"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

const (
	maxValues = 30_000_000
	maxPlaces = 100_000
	// A value beyond these is in another unit, or is a code for a missing one.
	maxVoltagePU = 2
	maxKW        = 1e9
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

// placeID undoes a data frame's habit of writing bus 18 as 18.0.
func placeID(text string) string {
	if whole, ok := strings.CutSuffix(text, ".0"); ok && strings.Trim(whole, "0123456789") == "" {
		return whole
	}
	return text
}

func (l *layout) instant(row table.Row, timeline *table.Timeline) (time.Time, error) {
	col := l.times.Columns[0].Index
	stamp, err := l.times.Stamp(row)
	switch {
	case errors.Is(err, table.ErrDateOrder):
		return time.Time{}, row.Errorf(col, "could have the day or the month first; set %s to dmy or mdy", l.Name("date_order"))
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
	switch v *= c.factor; {
	case err != nil:
		return 0, err
	case c.quantity == voltage && (v < 0 || v > maxVoltagePU):
		return 0, row.Errorf(c.Index, "is not from 0 to %d p.u.; for volts set %s, or empty the cell if it has no value", maxVoltagePU, l.Name("nominal_v"))
	case math.Abs(v) > maxKW:
		return 0, row.Errorf(c.Index, "is too large; check %s, or empty the cell if it has no value", l.Name("unit"))
	}
	return v, nil
}
