package transport

import (
	"context"
	"log/slog"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// tapBacklog is how far a tap may fall behind before it holds up the others.
const tapBacklog = 256

// Fanout reads a stream once for any number of taps, each with its own subjects and position.
// A server checks every consumer against every message, so thousands of consumers would cost
// their number squared.
//
// Make the taps before calling Run.
type Fanout struct {
	js     jetstream.JetStream
	config SubscriberConfig
	taps   map[string][]*tap
	// ended is closed when Run returns.
	ended chan struct{}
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
	s, err := openSubscription(ctx, f.js, f.config, f.config.Stream, f.dispatch)
	if err == nil {
		err = s.run(ctx)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

func (f *Fanout) dispatch(ctx context.Context, m *nats.Msg, e entry) bool {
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
