package signal

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/table"
)

// A tally counts readings of one sort, and keeps the first.
type tally struct {
	n     int
	first reading
}

func (t tally) with(r reading) tally {
	if t.n == 0 {
		t.first = r
	}
	t.n++
	return t
}

// statistics is what one pass over the file learns about the selected readings.
type statistics struct {
	samples, empty, skipped tally
	beyondOne, beyondLimit  tally
	suspect, implausible    int     // for a response
	sum                     float64 // of the normalised values
	last, peak              reading
	notes                   []string
	dates                   map[time.Time]bool
	intervals               map[time.Duration]tally // by length, with the sample before
}

func (c *statistics) add(r reading, normalise func(float64) float64) {
	switch r.fault {
	case empty:
		c.empty = c.empty.with(r)
		return
	case remark:
		c.notes = append(c.notes, r.note)
		return
	case skipped:
		c.skipped = c.skipped.with(r)
		return
	}
	if c.samples.n > 0 {
		d := r.time.Sub(c.last.time).Round(time.Millisecond)
		c.intervals[d] = c.intervals[d].with(c.last)
	}
	if !r.date.Equal(c.last.date) {
		c.dates[r.date] = true
	}
	c.samples, c.last = c.samples.with(r), r
	v := normalise(r.value)
	size := math.Abs(v)
	c.sum += v
	if c.samples.n == 1 || size > math.Abs(normalise(c.peak.value)) {
		c.peak = r
	}
	if size > suspectResponse {
		c.suspect++
	}
	if size > maxResponse {
		c.implausible++
	}
	if size > maxOvershoot {
		c.beyondLimit = c.beyondLimit.with(r)
	} else if size > 1 {
		c.beyondOne = c.beyondOne.with(r)
	}
}

// step returns the median interval, or 0 if there are none.
func (c *statistics) step() time.Duration {
	seen := 0
	for _, d := range slices.Sorted(maps.Keys(c.intervals)) {
		seen += c.intervals[d].n
		if 2*seen >= c.samples.n-1 {
			return d
		}
	}
	return 0
}

// gaps tallies the intervals that are nearer two steps than one, and adds up
// the time they leave uncovered.
func (c *statistics) gaps(step time.Duration) (gaps tally, lost time.Duration) {
	for d, t := range c.intervals {
		if d <= step+step/2 {
			continue
		}
		if gaps.n == 0 || t.first.time.Before(gaps.first.time) {
			gaps.first = t.first
		}
		gaps.n += t.n
		lost += time.Duration(t.n) * (d - step)
	}
	return gaps, lost
}

func (f *file) gatherStatistics(days table.Days) (*statistics, error) {
	c := &statistics{dates: map[time.Time]bool{}, intervals: map[time.Duration]tally{}}
	return c, f.layout.read(days, func(r reading) bool {
		c.add(r, f.normalise)
		return true
	})
}

// survey reads the selected days once, to check them and to fill in s's span, step and notes.
func (f *file) survey(s *Series) error {
	c, err := f.gatherStatistics(f.days)
	if err != nil {
		return err
	}
	for date := f.days.First; !f.days.All() && !date.After(f.days.Last); date = date.Add(day) {
		if !c.dates[date] {
			return f.noSuchDay(date)
		}
	}
	if c.samples.n == 0 {
		return f.errorf(0, "the signal has no values")
	}
	if first := c.beyondLimit.first; c.beyondLimit.n > 0 && f.response == nil {
		return errorAt(cmp.Or(first.path, f.path), first.line, "%g is outside ±%g, and the peak is %g on line %d; if the signal is in MW or percent, divide it by its full scale with %s",
			first.value, math.Abs(f.scale), c.peak.value, c.peak.line, scaleOption)
	}
	if f.response != nil {
		if err := f.checkResponse(c, s); err != nil {
			return err
		}
	}
	if math.IsInf(f.normalise(c.peak.value), 0) {
		return f.errorf(c.peak.line, "%g is too large to divide by %g; check %s", c.peak.value, f.scale, scaleOption)
	}

	s.Start, s.End, s.Len = c.samples.first.time, c.last.time, c.samples.n
	s.Step = c.step()
	if s.Len == 1 {
		s.Step = f.step
	} else if s.Step < minStep {
		return f.errorf(0, "the signal has more than %d samples a second; keep fewer", time.Second/minStep)
	}
	notef := func(format string, args ...any) { s.Notes = append(s.Notes, fmt.Sprintf(format, args...)) }
	s.Notes = append(s.Notes, slices.Compact(c.notes)...)
	if t := c.empty; t.n > 0 {
		notef("%s left out, the first on line %d (%s)", prose.Count(t.n, "empty cell"), t.first.line, t.first.date.Format(time.DateOnly))
	}
	if t := c.skipped; t.n > 0 {
		notef("%s left out from line %d, in the time that clocks in %v skip on %s; if the file ignores daylight saving, set %s",
			prose.Count(t.n, "value"), t.first.line, f.zone, t.first.date.Format(time.DateOnly), f.request.Option("zone"))
	}
	if t, lost := c.gaps(s.Step); t.n > 0 {
		notef("%s, %v in all, the first after line %d (%s)", prose.Count(t.n, "gap"), lost, t.first.line, t.first.time.Format(time.RFC3339))
	}
	if t := c.beyondOne; t.n > 0 && f.response == nil {
		s.Clipped = t.n
		notef("%s clipped to ±1; the peak is %.5g on line %d", prose.Count(t.n, "value"), c.peak.value/f.scale, c.peak.line)
	}
	return nil
}

// noSuchDay reads the whole file to say which days it does have.
func (f *file) noSuchDay(date time.Time) error {
	c, err := f.gatherStatistics(table.Days{})
	if err != nil {
		return err
	}
	if c.samples.n == 0 {
		return f.errorf(0, "the signal has no values")
	}
	has := table.Days{First: c.samples.first.date, Last: c.last.date}
	if has.Contains(date) {
		return f.errorf(0, "no values on %s, though the file spans %v; choose other days with %s", date.Format(time.DateOnly), has, dayOption)
	}
	return f.errorf(0, "no values on %s; the file has %v, to choose from with %s", date.Format(time.DateOnly), has, dayOption)
}

// errorf returns an error about a line, or with line 0 about the whole file.
func (f *file) errorf(line int, format string, args ...any) error {
	return errorAt(f.path, line, format, args...)
}

func errorAt(path string, line int, format string, args ...any) error {
	return &table.Error{Path: path, Line: line, Err: fmt.Errorf(format, args...)}
}
