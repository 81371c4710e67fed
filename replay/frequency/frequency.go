// Package frequency reads a recorded trace of the grid's frequency.
//
// This package serves the gridloop command, and is not meant for other programs.
package frequency

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// longestGap is the time without samples that earns a note.
const longestGap = 30 * time.Second

// Options say what a file leaves unsaid.
type Options struct {
	// Column is the name or position of the frequency, if the header doesn't tell.
	Column string
	// Zone applies to times that carry none. Default: the one that the file names, or else UTC.
	Zone string
	// DateOrder is "dmy" or "mdy". It is needed only when the dates don't settle it.
	DateOrder string
	// NominalHz is 0 to take 50 or 60 from the trace.
	NominalHz float64
	// Mapping can state the column, the zone, the order of dates and more. It takes precedence.
	Mapping config.Mapping
	// Days is "YYYY-MM-DD" or the inclusive "YYYY-MM-DD..YYYY-MM-DD", by the dates as the file
	// writes them. The default is every day. A file without dates starts on the first of them.
	Days string
	// AnyDays reads the whole file, with a note, if it has none of the Days. Otherwise that is an error.
	AnyDays bool
}

// Trace is a recorded frequency. It is safe for concurrent use.
type Trace struct {
	Name       string
	NominalHz  float64
	Start, End time.Time
	// Interval is the median time between samples. At and Resample give the frequency in between.
	Interval time.Duration
	// Notes tell of assumptions, of gaps and of samples that were left out.
	Notes []string

	hz mapping.Series
}

// Open reads a table with a time and a frequency, whose dated rows may be in any order. An error
// is a fault in the file.
func Open(path string, o Options) (*Trace, error) {
	days, err := table.ParseDays(o.Days)
	if err != nil {
		return nil, fmt.Errorf("--day: %w", err)
	}
	q := mapping.Request{
		Path: path, Kind: mapping.Frequencies, Key: "frequency", Flag: "--frequency", Mapping: string(o.Mapping),
		Column: o.Column, Zone: o.Zone, DefaultZone: "UTC", DateOrder: o.DateOrder,
	}
	trace := &Trace{Name: filepath.Base(path), NominalHz: o.NominalHz}
	if err := mapping.Read(q, func(t *mapping.Table) error { return trace.read(t, days, o.AnyDays) }); err != nil {
		return nil, err
	}
	for i, note := range trace.Notes {
		trace.Notes[i] = trace.Name + ": " + note
	}
	return trace, nil
}

func (t *Trace) read(file *mapping.Table, days table.Days, anyDays bool) error {
	var implausible mapping.Tally
	var dates []time.Time
	column := file.Field(mapping.Frequency)
	for rec, err := range file.Records() {
		if err != nil {
			return err
		}
		if rec.Time.IsZero() {
			return file.SkippedTime(rec.Row, mapping.Time)
		}
		hz, ok, err := file.Value(rec.Row, column)
		if err != nil {
			return err
		}
		if ok && column.Unit == "mHz" && !device.PlausibleHz(hz, cmp.Or(t.NominalHz, 50)) {
			hz += cmp.Or(t.NominalHz, 50) // it is the deviation
		}
		for _, nominal := range []float64{50, 60} {
			if t.NominalHz == 0 && device.PlausibleHz(hz, nominal) {
				t.NominalHz = nominal
			}
		}
		if t.NominalHz == 0 || !device.PlausibleHz(hz, t.NominalHz) {
			implausible.Add(rec.Line)
			continue
		}
		t.hz = append(t.hz, rec.Point(hz))
		if !days.All() {
			dates = append(dates, rec.Date)
		}
	}
	if len(t.hz) < max(implausible.Count, 2) {
		return file.Errorf("has only %d values near %g Hz, and %d others; it must be in Hz, and match frequency.nominal_hz or --nominal-hz",
			len(t.hz), cmp.Or(t.NominalHz, 50), implausible.Count)
	}
	t.Notes = slices.Concat(file.Notes(), implausible.Note("missing or implausible samples left out"))
	if column.Unit == "mHz" {
		t.Notes = append(t.Notes, fmt.Sprintf("column %v is read as mHz from %g Hz", column, t.NominalHz))
	}
	err := t.chooseDays(file, dates, days, anyDays)
	if err == nil {
		t.hz, err = file.Order(t.hz, mapping.Frequency)
	}
	if err != nil {
		return err
	}
	if len(t.hz) < 2 {
		return file.Errorf("has samples for only one time, %s", t.hz[0].Time().Format(time.RFC3339))
	}
	t.Start, t.End, t.Interval = t.hz[0].Time(), t.hz[len(t.hz)-1].Time(), t.hz.Interval()
	t.noteGaps()
	return nil
}

// chooseDays keeps the samples of some days, given the date of each.
func (t *Trace) chooseDays(file *mapping.Table, dates []time.Time, days table.Days, anyDays bool) error {
	if days.All() {
		return nil
	}
	if undated := !dates[0].After(mapping.FirstDay); undated {
		for i := range t.hz {
			t.hz[i].Move(days.First.Sub(mapping.FirstDay))
		}
		return nil
	}
	var chosen mapping.Series
	for i, p := range t.hz {
		if days.Contains(dates[i]) {
			chosen = append(chosen, p)
		}
	}
	has := table.Days{First: slices.MinFunc(dates, time.Time.Compare), Last: slices.MaxFunc(dates, time.Time.Compare)}
	switch {
	case len(chosen) > 0:
		t.hz = chosen
	case anyDays:
		t.Notes = append(t.Notes, fmt.Sprintf("has no samples on %v, so its %v is played from the start of the signal", days, has))
	default:
		return file.Errorf("no samples on %v; the file has %v, to choose from with --day", days, has)
	}
	return nil
}

func (t *Trace) noteGaps() {
	var gaps mapping.Tally
	for i, p := range t.hz[1:] {
		if p.Time().Sub(t.hz[i].Time()) > longestGap {
			gaps.Add(p.Line)
		}
	}
	t.Notes = append(t.Notes, gaps.Note(fmt.Sprintf("gaps of over %v bridged by straight lines", longestGap))...)
	if t.Interval > time.Second {
		t.Notes = append(t.Notes, fmt.Sprintf("samples are %v apart and joined by straight lines, which hides any faster swing", t.Interval))
	}
}

// At returns the frequency at a time, interpolated linearly. Outside the trace it is that of
// the nearest end.
func (t *Trace) At(at time.Time) float64 { return t.hz.At(at) }

// Resample returns the frequency at Start and at every step after it, up to End. The step must be positive.
func (t *Trace) Resample(step time.Duration) []float64 {
	hz := make([]float64, t.End.Sub(t.Start)/step+1)
	for i := range hz {
		hz[i] = t.At(t.Start.Add(time.Duration(i) * step))
	}
	return hz
}
