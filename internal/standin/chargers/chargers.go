// Package chargers stands in for charging stations, in examples and benchmarks. Each dials an OCPP
// server on a socket of its own, always has a car, and obeys the charging profiles that it is sent.
package chargers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gridloop/gridloop/internal/random"
)

// Options describes the chargers.
type Options struct {
	// URL is the server's, such as ws://127.0.0.1:8887. The chargers add their IDs, from charger-1 on.
	URL string
	// Count is how many there are. They speak OCPP 1.6 and 2.0.1 in turn.
	Count int
	// Seed decides what the cars need, and when each meter reports.
	Seed uint64
	// RatedKW is the power of each, on one phase of 230 V. Default 7.4.
	RatedKW float64
	// ReportEvery is the time between meter values, and FollowDelay how late a car follows a
	// limit. Default 1m and 10s.
	ReportEvery, FollowDelay time.Duration
	// Tally, if set, counts what they do.
	Tally *Tally
}

// Tally counts what the chargers have done so far. It may be read while they run.
type Tally struct {
	// Connected is how many have a socket now, and Dropped how many sockets have failed.
	Connected, Dropped atomic.Int64
	// Profiles counts the limits that they have taken.
	Profiles atomic.Int64
	// Watts is their true power.
	Watts atomic.Int64
}

// dialsAtOnce keeps thousands of chargers from overflowing the server's backlog.
const dialsAtOnce = 64

// Run runs the chargers until ctx ends. One that can't reach the server keeps trying. It returns an
// error only for bad options.
func Run(ctx context.Context, o Options) error {
	if !strings.HasPrefix(o.URL, "ws://") || o.Count < 1 {
		return errors.New("stand-in chargers need a ws:// URL and a count")
	}
	o.RatedKW, o.Tally = cmp.Or(o.RatedKW, 7.4), cmp.Or(o.Tally, &Tally{})
	o.ReportEvery, o.FollowDelay = cmp.Or(o.ReportEvery, time.Minute), cmp.Or(o.FollowDelay, 10*time.Second)

	dialling := make(chan struct{}, dialsAtOnce)
	var running sync.WaitGroup
	for i := range o.Count {
		id := fmt.Sprintf("charger-%d", i+1)
		c := &charger{options: &o, id: id, dialling: dialling, rng: random.New(o.Seed, id), version: version16{}}
		if i%2 == 1 {
			c.version = &version201{}
		}
		running.Go(func() { c.run(ctx) })
	}
	running.Wait()
	return nil
}
