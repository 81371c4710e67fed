package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// tick logs the present time for each party, and watches for the loss of the logs. Every worker ticks
// at the same round times, and the server keeps the first to arrive.
func (l *Live) tick() {
	every := timeline.TickEvery(l.Config.StepOrDefault())
	reconnects := l.js.Conn().Stats().Reconnects
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-l.router.done:
			l.stop(fmt.Errorf("the handlers stopped: %w", cmp.Or(l.router.err, nats.ErrConnectionClosed)))
			return
		case <-time.After(time.Until(time.Now().Truncate(every).Add(every))):
		}
		l.stopIfThawed()
		if l.Ended() {
			return
		}
		l.awake.Store(new(time.Now()))
		before := reconnects
		reconnects = l.js.Conn().Stats().Reconnects
		for p, log := range l.logs {
			ctx, cancel := context.WithTimeout(l.ctx, tickEvery)
			now := time.Now().UTC()
			id := log.messageID(fmt.Sprint("tick ", now.Round(every).UnixMilli()), nil)
			_, err := Publish(ctx, l.js, wire.Tick{Party: p, Time: now}, jetstream.WithMsgID(id))
			cancel()
			if err != nil || reconnects != before {
				l.checkLog(p)
			}
		}
	}
}

// stopIfThawed ends a worker's run after a long freeze. Another worker has probably answered the
// entries that are waiting, so long ago that the server would not know our answers for repeats.
func (l *Live) stopIfThawed() {
	if l.Shards == nil {
		return
	}
	if still := time.Since(*l.awake.Load()); still > longFreeze {
		l.stop(fmt.Errorf("the process has stood still for %v", still.Round(time.Second)))
	}
}

// checkLog ends the run if a party's stream has been deleted, or replaced by a new one.
func (l *Live) checkLog(p wire.Party) {
	ctx, cancel := context.WithTimeout(l.ctx, tickEvery)
	defer cancel()
	s, err := l.js.Stream(ctx, p.Stream())
	replaced := err == nil && !broker.Created(s.CachedInfo()).Equal(l.logs[p].created)
	if replaced || errors.Is(err, jetstream.ErrStreamNotFound) {
		l.stop(fmt.Errorf("stream %s: %w", p.Stream(), transport.ErrLogLost))
	}
}
