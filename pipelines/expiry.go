package pipelines

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// longestBacklog is the greatest delay that is put down to a queue when nothing is known yet of
	// the sender's clock.
	longestBacklog = 10 * time.Minute
	// steadyMessages is how many in a row must be equally far behind to show a slow clock. Two can be
	// by chance, if the reading of a backlog stalls.
	steadyMessages = 4
)

// expiries keeps expired commands and constraint sets from going out.
//
// The age of the input in the log doesn't always show them: while the server is frozen, readings
// wait in its sockets, and are logged as new. Nor does our clock alone, since a command is dated by
// its fleet's, which may be slow. The two differ in that a slow clock stays equally far behind, while
// a backlog is suddenly far behind and then catches up.
type expiries struct {
	step time.Duration
	// staleAfter is the age at which a command counts as expired, whatever it says. A long validity is
	// for its way to the devices, not for waiting here.
	staleAfter time.Duration
	subjects   map[string]*lag
}

// lag is how far the clock that dates one subject's messages is behind ours.
type lag struct {
	// believed is the lag that has been accepted as a slow clock, and is allowed for. It is zero while
	// messages are still valid by our own clock.
	believed time.Duration
	// The latest run of withheld messages that were all about equally late. A long run shows a slow clock.
	seen  time.Duration // how late they were
	count int           // how many there were
	since time.Time     // when the first came
}

// passed reports whether m has expired by the clock of those who will get it.
func (x *expiries) passed(m wire.Message, now time.Time) bool {
	expires, ok := x.expiryOf(m)
	if !ok {
		return false
	}
	behind, subject := now.Sub(m.When()), m.Subject()
	l := x.subjects[subject]
	if l == nil {
		l = new(lag)
		if behind > longestBacklog {
			l.believed = behind
		}
		x.subjects[subject] = l
	}
	if now.Before(expires) {
		*l = lag{}
		return false
	}
	steady := l.count > 0 && (behind-l.seen).Abs() < x.step/2
	if !steady {
		l.seen, l.count, l.since = behind, 0, now
	}
	l.count++
	validByTheirClock := now.Add(-l.believed).Before(expires)
	clockIsSlow := l.count >= steadyMessages && now.Sub(l.since) >= x.step
	if validByTheirClock || clockIsSlow {
		*l = lag{believed: behind}
		return false
	}
	return true
}

// expiryOf reports false for a message that doesn't expire.
func (x *expiries) expiryOf(m wire.Message) (time.Time, bool) {
	stale := m.When().Add(x.staleAfter)
	switch m := m.(type) {
	case wire.Command:
		return earlier(m.Expires, stale), true
	case wire.Request:
		return earlier(m.Expires, stale), true
	case wire.Constraint:
		return m.Expires, true
	case wire.Triggers:
		return m.Expires, true
	}
	return time.Time{}, false
}

func earlier(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}
