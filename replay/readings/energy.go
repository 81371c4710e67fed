package readings

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table"
)

// registerReadings is how many readings must rise in a row to pass for a register's.
const registerReadings = 4

// preferPower leaves out each column of energy whose power another column gives.
func preferPower(columns []column) []column {
	direct := map[slot]bool{}
	for _, c := range columns {
		if c.unit != (unit{}) && !c.unit.energy {
			direct[c.slot()] = true
		}
	}
	return slices.DeleteFunc(columns, func(c column) bool {
		return c.unit.energy && (direct[c.slot()] || direct[slot{c.place, c.quantity, unstated}] || direct[slot{c.place, c.quantity, net}])
	})
}

// toPower turns the ordered series that hold energy into the mean power of each interval.
func (l *layout) toPower(f *File) error {
	var intervals []time.Duration
	rising, falls := false, false
	for s := range l.sources(isEnergy) {
		if len(*s.Series) > 1 {
			intervals = append(intervals, s.interval())
		}
		if s.column.quantity == power && s.column.offsets == nil {
			up, down := s.trend()
			rising, falls = rising || up && len(*s.Series) >= registerReadings, falls || down
		}
	}
	if intervals == nil {
		if slices.ContainsFunc(l.columns, func(c column) bool { return c.filled && isEnergy(c) }) {
			return errors.New("one reading of energy doesn't tell how long its interval is")
		}
		return nil
	}
	if l.Energy == "" && rising && !falls {
		return fmt.Errorf("the energy never falls, as on a meter's register; set %s to cumulative, or to ending or starting if it is each interval's", l.Name("energy"))
	}
	slices.Sort(intervals)
	usual, kind := intervals[len(intervals)/2], cmp.Or(l.Energy, namedEnergy(l.times), config.Ending)
	for s := range l.sources(isEnergy) {
		var err error
		if kind == config.Cumulative {
			err = s.differentiate(l.Midpoints)
		} else {
			err = s.spread(cmp.Or(s.interval(), usual), kind, l.Midpoints)
		}
		if err != nil {
			return fmt.Errorf("%w%s; split the file there, or check %s", err, s.at(), l.Name("energy"))
		}
		if slices.ContainsFunc(*s.Series, func(p point) bool { return math.Abs(p.value) > maxKW }) {
			return fmt.Errorf("an energy%s is too large for its interval; check %s and %s", s.at(), l.Name("unit"), l.Name("energy"))
		}
	}
	if l.Energy == "" {
		f.note("each energy is taken for that of the %v %s at its row's time; %s sets another meaning", usual, kind, l.Name("energy"))
	}
	return nil
}

func isEnergy(c column) bool { return c.unit.energy }

// namedEnergy returns Starting if the header says that the times start their intervals.
func namedEnergy(times table.Times) config.Energy {
	for _, c := range times.Columns {
		if slices.ContainsFunc(c.Words(), func(w string) bool {
			return slices.Contains([]string{"start", "starting", "starttime", "begin", "beginning", "from"}, w)
		}) {
			return config.Starting
		}
	}
	return ""
}

// trend reports whether any value is above the one before, and whether any is below.
func (s Series) trend() (up, down bool) {
	for i := 1; i < len(s); i++ {
		up, down = up || s[i].value > s[i-1].value, down || s[i].value < s[i-1].value
	}
	return up, down
}

// spread divides each energy by the length of its interval, and dates it at the interval's end
// or middle. A longer step is a gap, unless such steps go on.
func (s Series) spread(length time.Duration, kind config.Energy, midpoints bool) error {
	const longRun = 4
	ms, long := length.Milliseconds(), 0
	for i := 1; i < len(s); i++ {
		step := s[i].unixMilli - s[i-1].unixMilli
		if long++; step <= ms*11/10 {
			long = 0
		}
		if step < ms*9/10 || long == longRun {
			return fmt.Errorf("the intervals of energy stop being %v long near %s", length, s[i].time().Format(time.RFC3339))
		}
	}
	var shift int64
	if kind == config.Starting {
		shift = ms
	}
	if midpoints {
		shift -= ms / 2
	}
	for i, p := range s {
		s[i] = point{p.unixMilli + shift, p.value / length.Hours()}
	}
	return nil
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
