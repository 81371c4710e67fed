package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/wait"
)

const (
	// tapBacklog is how far a tap may fall behind before it holds up the others.
	tapBacklog = 256
	// Two deliveries are seldom this far apart, in sequence or in time, unless the stream has dropped
	// what was between them. Only then is the server asked.
	suspectEntries = 256
	suspectTime    = 2 * time.Second
)

// ErrOvertaken ends a Fanout whose stream has dropped entries before they were read.
var ErrOvertaken = errors.New("the stream has dropped entries before they were read")

// Fanout reads a stream once for any number of taps, each with its own subjects and position.
// A server checks every consumer against every message, so thousands of consumers would cost
// their number squared.
//
// Make the taps before calling Run.
type Fanout struct {
	// FailIfOvertaken makes Run return ErrOvertaken. Otherwise it goes on with what the stream still has.
	FailIfOvertaken bool

	js     jetstream.JetStream
	config SubscriberConfig
	taps   map[string][]*tap
	// ended is closed when Run returns.
	ended chan struct{}
	fail  context.CancelCauseFunc
	last  entry // the entry that was delivered last
}

// NewFanout returns a Fanout of a stream.
func NewFanout(js jetstream.JetStream, stream string) *Fanout {
	config := SubscriberConfig{Stream: stream, StartSeq: math.MaxUint64, Logger: slog.New(slog.DiscardHandler)}
	return &Fanout{js: js, config: config, taps: map[string][]*tap{}, ended: make(chan struct{})}
}

// Tap returns a subscriber of the given subjects, which hold no wildcards, from a sequence on.
// It takes one call of Subscribe, and delivers as a [Subscriber] does.
func (f *Fanout) Tap(subjects []string, startSeq uint64) message.Subscriber {
	t := &tap{from: startSeq, queue: make(chan *delivery, tapBacklog), ended: f.ended}
	t.closing, t.close = context.WithCancel(context.Background())
	f.config.StartSeq = min(f.config.StartSeq, startSeq)
	for _, subject := range subjects {
		f.taps[subject] = append(f.taps[subject], t)
		// A few wide filters are cheaper for the server than many exact ones.
		if tokens := strings.SplitN(subject, ".", 3); len(tokens) == 3 {
			subject = tokens[0] + "." + tokens[1] + ".>"
		}
		if !slices.Contains(f.config.Subjects, subject) {
			f.config.Subjects = append(f.config.Subjects, subject)
		}
	}
	return t
}

// Run feeds the taps until ctx ends, and then returns nil. It returns earlier for the reasons of
// [Subscriber.Err]. Either way it closes the taps' channels.
func (f *Fanout) Run(ctx context.Context) error {
	defer close(f.ended)
	reading, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	f.fail = fail
	s, err := openSubscription(reading, f.js, f.config, f.config.Stream, f.dispatch)
	if err == nil {
		err = s.run(reading)
	}
	if ctx.Err() != nil {
		return nil
	}
	return cmp.Or(context.Cause(reading), err)
}

// checkGap fails if the stream may have dropped something between the last delivery and e.
func (f *Fanout) checkGap(ctx context.Context, e entry) error {
	between := e.sequence - f.last.sequence - 1
	suspect := between > suspectEntries || between > 0 && e.logged.Sub(f.last.logged) > suspectTime
	if !f.FailIfOvertaken || f.last.sequence == 0 || !suspect {
		return nil
	}
	for {
		asking, cancel := context.WithTimeout(ctx, resumeTimeout)
		stream, err := f.js.Stream(asking, f.config.Stream)
		cancel()
		switch {
		case errors.Is(err, jetstream.ErrStreamNotFound):
			return ErrLogLost
		case err == nil && stream.CachedInfo().State.FirstSeq > f.last.sequence+1:
			return fmt.Errorf("stream %s, after entry %d: %w", f.config.Stream, f.last.sequence, ErrOvertaken)
		case err == nil:
			return nil
		case f.js.Conn().IsClosed():
			return nats.ErrConnectionClosed
		}
		if err := wait.For(ctx, resumePause); err != nil {
			return err
		}
	}
}

func (f *Fanout) dispatch(ctx context.Context, m *nats.Msg, e entry) bool {
	if err := cmp.Or(ctx.Err(), f.checkGap(ctx, e)); err != nil {
		f.fail(err)
		return false
	}
	f.last = e
	d := &delivery{m, e}
	for _, t := range f.taps[e.subject] {
		if e.sequence < t.from {
			continue
		}
		select {
		case t.queue <- d:
		case <-t.closing.Done():
		case <-ctx.Done():
			return false
		}
	}
	return true
}

type delivery struct {
	msg   *nats.Msg
	entry entry
}

type tap struct {
	from  uint64
	queue chan *delivery
	ended <-chan struct{}

	closing context.Context
	close   context.CancelFunc
	running sync.WaitGroup
}

// Subscribe implements message.Subscriber.
func (t *tap) Subscribe(ctx context.Context, _ string) (<-chan *message.Message, error) {
	out := make(outlet)
	detach := context.AfterFunc(ctx, t.close)
	t.running.Go(func() {
		defer close(out)
		defer detach()
		for {
			select {
			case d := <-t.queue:
				if !out.deliver(t.closing, d.msg, d.entry) {
					return
				}
			case <-t.ended:
				return
			case <-t.closing.Done():
				return
			}
		}
	})
	return out, nil
}

// Close implements message.Subscriber.
func (t *tap) Close() error {
	t.close()
	t.running.Wait()
	return nil
}
