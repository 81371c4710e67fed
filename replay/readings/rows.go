package readings

import (
	"fmt"
	"iter"
	"math"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/gridloop/gridloop/config"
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

// A meter is the rows of one device, or of one of its phases. A wide file has one, whatever its places.
type meter struct {
	meterKey
	// Each meter passes through the clocks' repeated hour on its own.
	timeline *table.Timeline
	series   []Series // by column of the layout
}

// A meterKey has an id only if the file names both places and their meters, and a phase
// only if it has a column of them.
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

// read fills l.meters, in the order of the file.
func (l *layout) read(t *table.Reader) error {
	byKey := map[meterKey]*meter{}
	values := 0
	for row, err := range t.Rows() {
		if err != nil {
			return err
		}
		var key meterKey
		if l.place >= 0 {
			if key.place = placeID(row.Text(l.place)); key.place == "" {
				return row.Errorf(l.place, "names no place; fill it in on every row")
			}
		}
		if l.meter >= 0 {
			key.id = placeID(row.Text(l.meter))
		}
		if l.phase >= 0 && !row.Missing(l.phase) {
			key.phase = placeID(row.Text(l.phase))
		}
		m := byKey[key]
		if m == nil {
			m = &meter{key, table.NewTimeline(l.zone), make([]Series, len(l.columns))}
			byKey[key], l.meters = m, append(l.meters, m)
		}
		n, err := l.readRow(row, m)
		if err != nil {
			return err
		}
		if values += n; values > maxValues || len(l.meters) > maxPlaces {
			return t.Errorf("is over the limit of %d readings or %d places; split it", maxValues, maxPlaces)
		}
	}
	return nil
}

// readRow adds a row's values to its meter, and returns their number.
func (l *layout) readRow(row table.Row, m *meter) (n int, err error) {
	when, err := l.instant(row, m.timeline)
	if err != nil {
		return 0, err
	}
	for i := range l.columns {
		c, v := &l.columns[i], 0.0
		if !row.Missing(c.Index) {
			if v, err = l.value(row, *c); err != nil {
				return 0, err
			}
			c.filled = true
		} else if c.offsets == nil || row.Missing(c.offsets.Index) || l.Energy == config.Cumulative {
			continue
		}
		m.series[i], n = append(m.series[i], point{when.UnixMilli(), v}), n+1
	}
	return n, nil
}

// A source is one meter's values in one column.
type source struct {
	*Series
	meterKey
	column *column
}

// sources yields the series, empty ones apart, that were read from the wanted columns.
func (l *layout) sources(wanted func(column) bool) iter.Seq[source] {
	return func(yield func(source) bool) {
		for _, m := range l.meters {
			for i, c := range l.columns {
				if len(m.series[i]) > 0 && wanted(c) && !yield(source{&m.series[i], meterKey{m.place + c.place, m.id, m.phase}, &l.columns[i]}) {
					return
				}
			}
		}
	}
}

func anyColumn(column) bool { return true }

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
