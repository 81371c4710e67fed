package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

const (
	// stallAfter is how long nothing may be delivered before the server counts as lost.
	stallAfter = 20 * time.Second
	// entryOverhead is more than a log spends on a message besides its payload.
	entryOverhead = 128
)

// LockStep runs units on NATS and Watermill, one exchange at a time.
//
// It knows that an exchange is over by counting the deliveries that are pending. A
// published message adds one for each unit that reads it, and a unit's output adds one
// more for the caller. A unit counts its outputs before it takes its input off the
// count, so that reaches zero only when the whole pipeline is at rest.
type LockStep struct {
	// Drain, if set, is called before the logs would overwrite what was published
	// since its last call.
	Drain func(context.Context) error

	logBytes  int
	routes    map[string][]*handlers.Unit
	publisher *transport.Publisher
	router    *router
	conns     []*nats.Conn
	stall     *time.Timer

	deliveries atomic.Uint64
	atRest     chan struct{}
	failed     chan error

	mu       sync.Mutex
	pending  int
	answers  []wire.Message
	messages uint64 // published since the start
	bytes    int    // published since the last drain
}

// NewLockStep empties the logs on b, bounds each to logBytes, and starts the units. It fails if another
// gridloop uses the server, or the logs hold live data.
func NewLockStep(ctx context.Context, b *broker.Broker, units []*handlers.Unit, logBytes int) (*LockStep, error) {
	l := &LockStep{
		logBytes: logBytes, routes: handlers.Routes(units), stall: time.NewTimer(stallAfter),
		atRest: make(chan struct{}, 1), failed: make(chan error, 1),
	}
	if err := l.start(ctx, b, units); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func (l *LockStep) start(ctx context.Context, b *broker.Broker, units []*handlers.Unit) error {
	inside, err := l.connect(b, "gridloop-handlers")
	if err != nil {
		return err
	}
	outside, err := l.connect(b, "gridloop-replay", nats.NoEcho())
	if err != nil {
		return err
	}
	if err := Claim(ctx, inside.Conn(), PurposeReplay); err != nil {
		return err
	}
	for _, p := range wire.Parties() {
		if err := openReplayLog(ctx, inside, p, l.logBytes); err != nil {
			return err
		}
	}

	// The caller listens as a device does, with a plain subscription.
	answers, err := outside.Conn().Subscribe("gridloop.*.>", l.overhear)
	if err != nil {
		return err
	}
	if err := cmp.Or(answers.SetPendingLimits(-1, -1), outside.Conn().Flush()); err != nil {
		return err
	}
	l.publisher = transport.NewPublisher(outside)

	routes, outputs := make([]route, len(units)), fatalPublisher{transport.NewPublisher(inside), l.fail}
	for i, u := range units {
		routes[i] = route{unit: u, subjects: u.Handler.Subjects(), handle: l.handler(u), publisher: outputs}
	}
	l.router, err = startRouter(inside, routes, false)
	return err
}

func (l *LockStep) connect(b *broker.Broker, name string, opts ...nats.Option) (jetstream.JetStream, error) {
	nc, err := b.Connect(name, opts...)
	if err != nil {
		return nil, err
	}
	l.conns = append(l.conns, nc)
	return jetstream.New(nc)
}

// Exchange publishes the messages and waits until the pipeline is at rest. It
// returns what the units published, in order for each subject. After an error the
// LockStep can only be closed.
func (l *LockStep) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	l.mu.Lock()
	l.pending++ // the exchange itself, so that it can't end while it is publishing
	l.mu.Unlock()
	msgs, err := l.encodeAndCount(in, 0)
	if err == nil {
		err = l.publisher.Publish("", msgs...)
	}
	if err != nil {
		return nil, fmt.Errorf("publishing to NATS: %w", err)
	}
	l.delivered(nil)

	if err := l.await(ctx); err != nil {
		return nil, err
	}
	l.mu.Lock()
	answers, full := l.answers, l.bytes > l.logBytes/2
	l.answers = nil
	if full {
		l.bytes = 0
	}
	l.mu.Unlock()
	if full && l.Drain != nil {
		err = l.Drain(ctx)
	}
	return answers, err
}

// await returns when the pipeline is at rest, or has made no progress for too long.
func (l *LockStep) await(ctx context.Context) error {
	for {
		before := l.deliveries.Load()
		l.stall.Reset(stallAfter)
		select {
		case <-l.atRest:
			return nil
		case err := <-l.failed:
			return err
		case <-l.router.done:
			return fmt.Errorf("the handlers stopped: %w", cmp.Or(l.router.err, nats.ErrConnectionClosed))
		case <-ctx.Done():
			return ctx.Err()
		case <-l.stall.C:
			if l.deliveries.Load() == before {
				return fmt.Errorf("no answer through NATS for %v", stallAfter)
			}
		}
	}
}

// Messages returns how many messages have gone through the logs.
func (l *LockStep) Messages() uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.messages
}

// Close stops the units.
func (l *LockStep) Close() {
	if l.router != nil {
		l.router.close()
	}
	for _, nc := range l.conns {
		nc.Close()
	}
}

func (l *LockStep) handler(u *handlers.Unit) message.HandlerFunc {
	return func(msg *message.Message) ([]*message.Message, error) {
		out, err := l.encodeAndCount(u.Consume(entry(msg)), 1)
		if err != nil {
			l.fail(fmt.Errorf("%s: %w", u.Name, err))
			return nil, nil
		}
		l.delivered(nil)
		return out, nil
	}
}

// overhear collects a message that a unit has published.
func (l *LockStep) overhear(msg *nats.Msg) {
	m, err := wire.Decode(msg.Subject, msg.Data)
	if err != nil {
		l.fail(fmt.Errorf("%w: %s: %w", errIntruder, msg.Subject, err))
		return
	}
	l.delivered(m)
}

var errIntruder = errors.New("another client is publishing on gridloop's subjects")

// encodeAndCount encodes messages, and adds their deliveries to the pending count: one for each unit
// that reads them, and one for each other listener.
func (l *LockStep) encodeAndCount(ms []wire.Message, listeners int) ([]*message.Message, error) {
	msgs := make([]*message.Message, len(ms))
	pending, bytes := 0, 0
	for i, m := range ms {
		msg, err := encode(m)
		if err != nil {
			return nil, err
		}
		msgs[i] = msg
		pending += len(l.routes[transport.Subject(msg)]) + listeners
		bytes += len(msg.Payload) + entryOverhead
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pending, l.bytes, l.messages = l.pending+pending, l.bytes+bytes, l.messages+uint64(len(ms))
	return msgs, nil
}

// delivered takes one delivery off the pending count, and keeps the answer if it brought one.
func (l *LockStep) delivered(answer wire.Message) {
	l.deliveries.Add(1)
	l.mu.Lock()
	defer l.mu.Unlock()
	if answer != nil {
		l.answers = append(l.answers, answer)
	}
	l.pending--
	switch {
	case l.pending < 0:
		l.fail(errIntruder)
	case l.pending == 0:
		select {
		case l.atRest <- struct{}{}:
		default:
		}
	}
}

func (l *LockStep) fail(err error) {
	select {
	case l.failed <- err:
	default:
	}
}

// fatalPublisher ends the replay when publishing fails. The router would deliver
// the input again, and the unit has already acted on it.
type fatalPublisher struct {
	message.Publisher
	fail func(error)
}

func (p fatalPublisher) Publish(topic string, msgs ...*message.Message) error {
	if err := p.Publisher.Publish(topic, msgs...); err != nil {
		p.fail(fmt.Errorf("publishing to NATS: %w", err))
	}
	return nil
}
