package meters

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
)

const (
	// spreadMemory is how many readings the spread of a cell's errors is averaged over.
	spreadMemory = 100
	// wildWeight is the largest weight in that average of a value that is outside its tolerance.
	wildWeight = 0.03
	// believedSigmas is how many times its usual error a value may be off, and be believed at once.
	believedSigmas = 8

	// A cell is lively if its value changes at nearly every reading. Each change adds 1 to its Changes, up
	// to maxChanges, and each repeat takes off repeatPenalty. It is lively from livelyChanges on.
	livelyChanges, maxChanges, repeatPenalty = 10, 30, 3
	// frozenRepeats is the fewest repeats that show a lively cell to be frozen.
	frozenRepeats = 30
)

// Cell is the history of one quantity at one bus, against which its next value is judged.
type Cell struct {
	// Last is the newest value that was believed, and Readings counts those, up to spreadMemory.
	Last     float64 `json:"last,omitempty"`
	Readings int     `json:"readings,omitempty"`
	// Variance is the running mean of the squared differences from what was expected.
	Variance float64 `json:"variance,omitempty"`
	// Erratic is whether a drop to zero or a change of sign has been confirmed here before. Another one is
	// then not taken for a fault.
	Erratic bool `json:"erratic,omitempty"`

	// Changes measures how regularly the value has changed. Repeats counts the readings since it last
	// did, the first of which came when the feeder's uptime was RepeatedAt.
	Changes    int           `json:"changes,omitempty"`
	Repeats    int           `json:"repeats,omitempty"`
	RepeatedAt time.Duration `json:"repeated_at,omitempty"`

	// Fault is nil unless the newest value was set aside.
	Fault *Fault `json:"fault,omitempty"`
}

// A Fault describes the latest values of one source that were set aside, one after another.
type Fault struct {
	doubt.Check
	// Why is the reason for the last of them.
	Why string `json:"why"`
	// Since and Heard are the party's clock at the first and at the last.
	Since time.Time `json:"since"`
	Heard time.Time `json:"heard"`
	// Began dates the first of the values that agree with each other, and Last the newest of all.
	Began time.Time `json:"began,omitzero"`
	Last  time.Time `json:"last,omitzero"`
}

// Note returns a copy of the fault with one more value, which was set aside now. The receiver may be nil.
func (f *Fault) Note(why error, now time.Time) *Fault {
	next := Fault{Since: now}
	if f != nil {
		next = *f
	}
	next.Why, next.Heard = why.Error(), now
	return &next
}

// Pending returns what has been doubted so far. The receiver may be nil.
func (f *Fault) Pending() doubt.Check {
	if f == nil {
		return doubt.Check{}
	}
	return f.Check
}

// Judge is [doubt.Check.Judge], except that no repetition confirms a marker for "no value".
func Judge(check *doubt.Check, value float64, e doubt.Expectation) *doubt.Doubt {
	d := check.Judge(value, e)
	if d != nil && d.Cause == doubt.Marker {
		*check, d.Impossible = doubt.Check{}, true
	}
	return d
}

// sigma returns the usual size of the cell's errors.
func (c *Cell) sigma() float64 { return math.Sqrt(c.Variance) }

// lively reports whether the value used to change at nearly every reading.
func (c *Cell) lively() bool { return c.Changes >= livelyChanges && c.Last != 0 }

// outdated reports whether Last may no longer be true: the newest reading was set aside, or only repeated a
// value that should have changed.
func (c *Cell) outdated() bool { return c.Fault != nil || (c.Repeats > 0 && c.lively()) }

// frozen reports whether value is one more of a lively cell's long run of repeats.
func (c *Cell) frozen(value float64, uptime time.Duration) bool {
	return value == c.Last && c.lively() && c.Repeats >= frozenRepeats && uptime-c.RepeatedAt >= frozenAfter
}

// learn updates Variance with the error of one value. An error beyond the tolerance counts as the
// tolerance.
func (c *Cell) learn(value float64, e doubt.Expectation) {
	if c.Readings == 0 {
		return
	}
	miss, weight := math.Abs(value-e.Value), 1/float64(c.Readings)
	if miss > e.Tolerance {
		miss, weight = e.Tolerance, min(weight, wildWeight)
	}
	c.Variance += weight * (miss*miss - c.Variance)
	if c.Variance < 1e-30 {
		c.Variance = 0 // subnormal numbers are slow
	}
}

// believe makes value the cell's last.
func (c *Cell) believe(value float64, uptime time.Duration) {
	switch repeated := value == c.Last && c.Readings > 0; {
	case !repeated:
		c.Changes, c.Repeats, c.RepeatedAt = min(max(c.Changes+1-repeatPenalty*c.Repeats, 0), maxChanges), 0, 0
	case c.Repeats == 0:
		c.Repeats, c.RepeatedAt = 1, uptime
	default:
		c.Repeats = min(c.Repeats+1, frozenRepeats)
	}
	c.Last, c.Readings, c.Fault = value, min(c.Readings+1, spreadMemory), nil
}
