// Package frequency reads a recorded trace of the grid's frequency.
package frequency

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/table"
)

// longestGap is the time without samples that earns a note.
const longestGap = 30 * time.Second

// How messages name the options.
const (
	columnOption = "--frequency-column (frequency.column)"
	zoneOption   = "--frequency-zone (frequency.zone)"
	orderOption  = "--frequency-date-order (frequency.date_order)"
)

// Options say what a file leaves unsaid.
type Options struct {
	// Column is the name or position of the frequency, if the header doesn't tell.
	Column string
	// Zone applies to times that carry none. Default UTC.
	Zone string
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
	// NominalHz is 0 to take 50 or 60 from the trace.
	NominalHz float64
}

// Trace is a recorded frequency. It is safe for concurrent use.
type Trace struct {
	Name       string
	NominalHz  float64
	Start, End time.Time
	// Notes tell of gaps and of samples that were left out.
	Notes []string

	offsets []time.Duration // from Start
	hz      []float64
}

// Open reads a table with a time and a frequency in Hz. An error is a fault in the file.
func Open(path string, o Options) (*Trace, error) {
	zone, err := table.LoadZone(cmp.Or(o.Zone, "UTC"))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", zoneOption, err)
	}
	r, err := table.Open(path)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	if err := r.SetDateOrder(o.DateOrder, orderOption); err != nil {
		return nil, err
	}
	if len(r.Head()) == 0 {
		return nil, r.Errorf("no rows of frequencies")
	}
	clock, err := findClock(r, zone)
	if err != nil {
		return nil, err
	}
	column, err := findColumn(r, o.Column, clock.columns)
	if err != nil {
		return nil, err
	}

	t := &Trace{Name: filepath.Base(path), NominalHz: o.NominalHz}
	var implausible, gaps tally
	for row, err := range r.Rows() {
		if err != nil {
			return nil, err
		}
		at, err := clock.read(row)
		if err != nil {
			return nil, err
		}
		hz := 0.0
		if !row.Missing(column) {
			if hz, err = row.Float(column); err != nil {
				return nil, err
			}
		}
		for _, nominal := range []float64{50, 60} {
			if t.NominalHz == 0 && device.PlausibleHz(hz, nominal) {
				t.NominalHz = nominal
			}
		}
		switch {
		case t.NominalHz == 0 || !device.PlausibleHz(hz, t.NominalHz):
			implausible.add(row.Line)
			continue
		case len(t.hz) == 0:
			t.Start = at
		case !at.After(t.End):
			return nil, row.Errorf(clock.columns[0].Index, "is not later than the row before")
		case at.Sub(t.End) > longestGap:
			gaps.add(row.Line)
		}
		t.End, t.offsets, t.hz = at, append(t.offsets, at.Sub(t.Start)), append(t.hz, hz)
	}
	if len(t.hz) < max(implausible.count, 2) {
		return nil, r.Errorf("has only %d values near %g Hz, and %d others; it must be in Hz, and match frequency.nominal_hz or --nominal-hz",
			len(t.hz), cmp.Or(t.NominalHz, 50), implausible.count)
	}
	t.Notes = slices.Concat(
		implausible.note(t.Name, "missing or implausible samples were left out"),
		gaps.note(t.Name, fmt.Sprintf("gaps of over %v were bridged by straight lines", longestGap)))
	return t, nil
}

func findColumn(r *table.Reader, choice string, times []table.Column) (int, error) {
	if choice != "" {
		c, err := r.Pick(choice, columnOption)
		return c.Index, err
	}
	columns := r.Find("f", "hz", "freq", "frequency", "frequency_hz")
	if len(columns) == 0 {
		columns = slices.DeleteFunc(slices.Clone(r.Columns), func(c table.Column) bool {
			return c.Kind != table.Number || slices.Contains(times, c)
		})
	}
	if len(columns) != 1 {
		return 0, r.Errorf("has no single column for the frequency among %s; set %s", table.List(r.Columns), columnOption)
	}
	return columns[0].Index, nil
}

// tally counts rows of some sort.
type tally struct{ count, firstLine int }

func (t *tally) add(line int) { t.count, t.firstLine = t.count+1, cmp.Or(t.firstLine, line) }

func (t tally) note(name, what string) []string {
	if t.count == 0 {
		return nil
	}
	return []string{fmt.Sprintf("%s: %d %s, the first at line %d", name, t.count, what, t.firstLine)}
}

// At returns the frequency at a time, interpolated linearly. Outside the trace it is that of
// the nearest end.
func (t *Trace) At(at time.Time) float64 {
	offset := at.Sub(t.Start)
	switch i, _ := slices.BinarySearch(t.offsets, offset); i {
	case 0:
		return t.hz[0]
	case len(t.hz):
		return t.hz[i-1]
	default:
		return t.hz[i-1] + (t.hz[i]-t.hz[i-1])*float64(offset-t.offsets[i-1])/float64(t.offsets[i]-t.offsets[i-1])
	}
}
