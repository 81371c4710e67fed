package readings

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table/mapping"
)

// leastRisingReadings is how many readings a series that never falls must have, to be suspected of being a
// meter's running total.
const leastRisingReadings = 4

// timing returns whether a source's energies are those of the interval that ends at each row's time, of the
// one that starts there, or a running total. Assumed is true if neither the user nor a known publisher's
// layout says so.
func (r *reader) timing(s *source) (kind config.Energy, assumed bool) {
	if s.Timing != "" && !s.Guessed() {
		return config.Energy(s.Timing), false
	}
	return cmp.Or(r.Energy, config.Energy(s.Timing), config.Ending), r.Energy == ""
}

// toPower turns each source that holds energy into the mean power of each interval. The sources must be sorted
// by time.
func (r *reader) toPower(f *File) error {
	sources := r.where((*source).IsEnergy)
	if len(sources) == 0 {
		return nil
	}
	var intervals []time.Duration
	rising, falls := false, false
	for _, s := range sources {
		if len(s.Series) > 1 {
			intervals = append(intervals, s.interval())
		}
		if _, assumed := r.timing(s); assumed && s.Role == mapping.Power && s.Flow != mapping.Export {
			up, down := s.trend()
			rising, falls = rising || up && len(s.Series) >= leastRisingReadings, falls || down
		}
	}
	if intervals == nil {
		return errors.New("one reading of energy doesn't tell how long its interval is")
	}
	if rising && !falls {
		return mapping.Unsaid{Err: fmt.Errorf(
			"the energy never falls, as on a meter's register; set %s to cumulative, or to ending or starting if it is each interval's", r.Name("energy"))}
	}
	slices.Sort(intervals)
	usual := intervals[len(intervals)/2]
	var assumedKind config.Energy
	var changed *source
	for _, s := range sources {
		var err error
		var changes bool
		kind, assumed := r.timing(s)
		if kind == config.Cumulative {
			err = s.differentiate(r.Midpoints)
		} else {
			changes, err = s.spread(cmp.Or(s.interval(), usual), kind, r.Midpoints)
		}
		if err != nil {
			return fmt.Errorf("%w%s; split the file there, or check %s", err, s.at(), r.Name("energy"))
		}
		if slices.ContainsFunc(s.Series, func(p point) bool { return math.Abs(p.value) > maxKW }) {
			return fmt.Errorf("an energy%s is too large for its interval; check %s and %s", s.at(), r.Name("unit"), r.Name("energy"))
		}
		if assumed {
			assumedKind = kind
		}
		if changes {
			changed = s
		}
	}
	if assumedKind != "" {
		f.note("each energy is taken for that of the interval %s at its row's time, mostly %v long; %s sets another meaning", assumedKind, usual, r.Name("energy"))
	}
	if changed != nil {
		f.note("the intervals of energy%s change their length; a long step is taken for a gap unless %d follow each other", changed.at(), leastEqualSteps)
	}
	return nil
}

// trend reports whether any value is above the one before, and whether any is below.
func (s Series) trend() (up, down bool) {
	for i := 1; i < len(s); i++ {
		up, down = up || s[i].value > s[i-1].value, down || s[i].value < s[i-1].value
	}
	return up, down
}

// spread divides each energy by the length of its interval, and dates it at the interval's end
// or middle. It reports whether that length changes.
func (s Series) spread(usual time.Duration, kind config.Energy, midpoints bool) (changes bool, err error) {
	lengths, changes, err := s.intervalLengths(usual)
	if err != nil {
		return false, err
	}
	for i, p := range s {
		// The interval fills the step before the reading, or the one after it.
		step, ms := i-1, usual.Milliseconds()
		if kind == config.Starting {
			step = i
		}
		if len(lengths) > 0 {
			ms = lengths[min(max(step, 0), len(lengths)-1)]
		}
		if kind == config.Starting {
			p.unixMilli += ms
		}
		if midpoints {
			p.unixMilli -= ms / 2
		}
		s[i] = point{p.unixMilli, p.value / (time.Duration(ms) * time.Millisecond).Hours()}
	}
	return changes, nil
}

// differentiate replaces a register's readings with the mean power between each two.
func (s *Series) differentiate(midpoints bool) error {
	points := *s
	for i, after := range points[1:] {
		before := points[i]
		// A net meter runs backwards, but by far less than a reset takes it.
		if before.value > 0 && after.value < before.value/2 {
			return fmt.Errorf("the register falls from %g to %g on %s", before.value, after.value, after.time().Format(time.RFC3339))
		}
		points[i] = point{after.unixMilli, (after.value - before.value) / after.time().Sub(before.time()).Hours()}
		if midpoints {
			points[i].unixMilli -= (after.unixMilli - before.unixMilli) / 2
		}
	}
	*s = points[:len(points)-1]
	return nil
}
