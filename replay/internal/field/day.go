package field

import (
	"math"
	"math/rand/v2"
	"time"
)

// HourOfDay returns the local time in hours, from 0 up to 24, given any local midnight.
func HourOfDay(t, midnight time.Time) float64 {
	const day = 24 * 60 * 60
	seconds := (t.Unix() - midnight.Unix()) % day
	return float64((seconds+day)%day) / 3600
}

// Sun returns the sunshine on a clear day, as a share of its peak. The day is a winter's for an appliance
// that heats, and otherwise a summer's.
func (a Appliance) Sun(hour float64) float64 {
	rises, sets := 6.0, 20.0
	if a.Heating {
		rises, sets = 7.5, 16.5
	}
	if hour <= rises || hour >= sets {
		return 0
	}
	return math.Sin(math.Pi * (hour - rises) / (sets - rises))
}

// SetbackC is how far a household that is out lets its house drift from the setpoint.
const SetbackC = 2

// Schedule is the hours between which a household is out. The zero value never is.
type Schedule struct{ leaves, returns float64 }

// DrawSchedule returns a household's schedule. Three in ten are out by day.
func DrawSchedule(rng *rand.Rand) Schedule {
	s := Schedule{leaves: uniform(rng, 7, 9), returns: uniform(rng, 16.5, 18.5)}
	if rng.Float64() >= 0.3 {
		return Schedule{}
	}
	return s
}

// Out reports whether the household is out.
func (s Schedule) Out(hour float64) bool { return hour >= s.leaves && hour < s.returns }
