package sim

import (
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
)

// link is a channel that delays every message and drops some.
type link[M any] struct {
	config.Link
	rng   *rand.Rand
	queue []inFlight[M]
}

type inFlight[M any] struct {
	due     time.Time
	message M
}

func (l *link[M]) send(now time.Time, m M) {
	if l.Loss == 0 || l.rng.Float64() >= l.Loss {
		l.queue = append(l.queue, inFlight[M]{now.Add(l.Delay), m})
	}
}

// receive returns the messages that have arrived by now, oldest first.
func (l *link[M]) receive(now time.Time) []M {
	var arrived []M
	for len(l.queue) > 0 && !l.queue[0].due.After(now) {
		arrived = append(arrived, l.queue[0].message)
		l.queue = l.queue[1:]
	}
	return arrived
}
