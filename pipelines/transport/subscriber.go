package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"
)

// ErrLogLost ends a subscription whose stream was replaced or has lost its
// end, so that sequences already delivered would name other messages.
var ErrLogLost = errors.New("the stream no longer continues what was read from it")

// SubscriberConfig says what a Subscriber reads.
type SubscriberConfig struct {
	// Stream is the stream's name. Empty is the stream that holds the first
	// subject.
	Stream string
	// Subjects filter the stream, and must not overlap. Empty is the topic
	// given to Subscribe.
	Subjects []string
	// StartSeq is the first stream sequence wanted. Zero is 1.
	StartSeq uint64
	// Logger hears when a subscription is interrupted. Nil is silent.
	Logger *slog.Logger
}

// Subscriber reads a JetStream stream in order. It is safe for concurrent use.
type Subscriber struct {
	js     jetstream.JetStream
	config SubscriberConfig

	closing context.Context
	close   context.CancelFunc
	running sync.WaitGroup

	mu  sync.Mutex // guards err, and orders running.Add before Close
	err error
}

var _ message.Subscriber = (*Subscriber)(nil)

// NewSubscriber returns a Subscriber on js.
func NewSubscriber(js jetstream.JetStream, config SubscriberConfig) *Subscriber {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s := &Subscriber{js: js, config: config}
	s.closing, s.close = context.WithCancel(context.Background())
	return s
}

// Subscribe starts an independent reading of the stream, whose consumer exists
// on the server when it returns.
//
// Messages arrive in stream order, each once, and the next only after Ack.
// After Nack the same one comes again, following a short pause. A message's
// context ends with its Ack or Nack. The subscription outlives reconnections
// and server restarts, but cannot deliver what the stream's limits discarded
// before it was read.
//
// The channel is closed when ctx ends, on Close, or for a reason that
// [Subscriber.Err] then gives.
func (s *Subscriber) Subscribe(ctx context.Context, topic string) (<-chan *message.Message, error) {
	if !s.enter() {
		return nil, ErrClosed
	}
	ctx, cancel := context.WithCancel(ctx)
	detach := context.AfterFunc(s.closing, cancel)
	leave := func() {
		detach()
		cancel()
		s.running.Done()
	}

	out := make(outlet)
	sub, err := openSubscription(ctx, s.js, s.config, topic, out.deliver)
	if err != nil {
		leave()
		return nil, fmt.Errorf("subscribe to %s: %w", topic, err)
	}
	go func() {
		defer leave()
		defer close(out)
		if err := sub.run(ctx); ctx.Err() == nil {
			s.fail(fmt.Errorf("subscription to %s: %w", topic, err))
		}
	}()
	return out, nil
}

// enter counts a subscription in, unless the Subscriber is closed.
func (s *Subscriber) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closing.Err() != nil {
		return false
	}
	s.running.Add(1)
	return true
}

func (s *Subscriber) fail(err error) {
	s.config.Logger.Error("subscription ended", "error", err)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = cmp.Or(s.err, err)
}

// Err returns why a subscription ended by itself, or nil if none has. The
// error wraps [ErrLogLost] or nats.ErrConnectionClosed.
func (s *Subscriber) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.err
}

// Close ends all subscriptions and returns once their channels are closed. It
// leaves the connection open.
func (s *Subscriber) Close() error {
	s.mu.Lock()
	s.close()
	s.mu.Unlock()
	s.running.Wait()
	return nil
}
