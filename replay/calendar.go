package replay

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
	"github.com/gridloop/gridloop/replay/signal"
)

// signalZone returns the zone of the signal's days.
func signalZone(c config.Config) (*time.Location, error) {
	zone, err := table.LoadZone(cmp.Or(c.Signal.Zone, signal.DefaultZone))
	if err != nil {
		return nil, fmt.Errorf("signal.zone: %w", err)
	}
	return zone, nil
}

// firstMidnight returns the start of the replay's first day, in the signal's zone. A synthetic signal starts
// at midnight UTC, which in America is the evening before. For a replay that starts then, the first day is
// therefore the local one that holds the middle of its first 24 hours.
func (s *Scenario) firstMidnight() (time.Time, error) {
	zone, err := signalZone(s.Config)
	if err != nil {
		return time.Time{}, err
	}
	within := s.Start
	if s.startsUTCDay() {
		within = s.Start.Add(min(s.End.Sub(s.Start), 24*time.Hour) / 2)
	}
	return startOfDay(within, zone), nil
}

// startOfDay returns the last midnight in zone that is not after t.
func startOfDay(t time.Time, zone *time.Location) time.Time {
	year, month, day := t.In(zone).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, zone)
}

func (s *Scenario) startsUTCDay() bool { return s.Start.Equal(s.Start.Truncate(24 * time.Hour)) }

// A recordedSpan is the time that a file covers.
type recordedSpan struct {
	file        config.Path
	first, last time.Time
	// slack is how far the replay may reach beyond first and last. The nearest reading is used there.
	slack time.Duration
	// day is the file's date that the user chose to play on the replay's first day, or "". Option is the
	// setting that chooses it, for messages.
	day, option string
}

// shiftInto returns what to add to the replay's times to get the file's. It fails if the
// file doesn't cover the replay.
func (s *Scenario) shiftInto(r recordedSpan) (shift time.Duration, err error) {
	if r.day != "" {
		midnight, err := s.firstMidnight()
		if err != nil {
			return 0, err
		}
		standIn, err := time.ParseInLocation(time.DateOnly, r.day, midnight.Location())
		if err != nil {
			return 0, fmt.Errorf("%s: %w", r.option, err)
		}
		shift = standIn.Sub(midnight)
		// A file that starts on the chosen day lacks the evening before.
		early, late := r.first.Sub(s.Start.Add(shift)), r.first.Sub(standIn)
		if s.Start.Before(midnight) && early > r.slack && late <= r.slack {
			s.Notes = append(slices.Clip(s.Notes), fmt.Sprintf("%s: starts %v after the replay, so its first reading stands in until then", filepath.Base(string(r.file)), early))
			r.first = s.Start.Add(shift)
		}
	}
	if start, end := s.Start.Add(shift), s.End.Add(shift); start.Add(r.slack).Before(r.first) || end.Add(-r.slack).After(r.last) {
		const layout = "2006-01-02 15:04Z"
		return 0, fmt.Errorf("%s: covers %s to %s, but the replay needs %s to %s; set %s to a date in the file",
			r.file, r.first.Format(layout), r.last.Format(layout), start.Format(layout), end.Format(layout), r.option)
	}
	return shift, nil
}
