package transport

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/wait"
	"github.com/gridloop/gridloop/pipelines/broker"
)

const (
	// The pause after a Nack doubles from the first value to the second.
	minNackPause = 5 * time.Millisecond
	maxNackPause = 250 * time.Millisecond

	resumePause = 100 * time.Millisecond
	// resumeTimeout is short because a request made as the server goes down
	// is never answered, and holds up the next attempt.
	resumeTimeout = time.Second
)

// A sink takes a message, and reports false if ctx ended before it could.
type sink func(ctx context.Context, m *nats.Msg, e entry) bool

// subscription keeps a position in a stream, and delivers from there through
// one consumer after another.
type subscription struct {
	js       jetstream.JetStream
	stream   string
	subjects []string
	log      *slog.Logger
	sink     sink
	consumer *consumer

	// The position belongs to the consumer's goroutine until it is stopped.
	next uint64 // the first sequence still wanted
	last entry  // the message acknowledged last; zero before the first
}

func openSubscription(ctx context.Context, js jetstream.JetStream, config SubscriberConfig, topic string, sink sink) (*subscription, error) {
	s := &subscription{
		js:       js,
		stream:   config.Stream,
		subjects: config.Subjects,
		log:      config.Logger.With("topic", topic),
		sink:     sink,
		next:     max(config.StartSeq, 1),
	}
	if len(s.subjects) == 0 {
		s.subjects = []string{topic}
	}
	var err error
	if s.stream == "" {
		s.stream, err = js.StreamNameBySubject(ctx, s.subjects[0])
		if err != nil {
			return nil, err
		}
	}
	return s, s.attach(ctx, ctx)
}

// attach starts a consumer at the position. Setup bounds the request, and ctx
// the deliveries.
func (s *subscription) attach(ctx, setup context.Context) (err error) {
	s.consumer, err = startConsumer(setup, s.js, s.stream, s.subjects, s.next, func(m *nats.Msg, e entry) {
		// A server may start earlier than asked when that is past the stream's end.
		if e.sequence >= s.next && s.sink(ctx, m, e) {
			s.last, s.next = e, e.sequence+1
		}
	})
	return err
}

// run replaces each consumer that fails, until ctx ends or reading cannot go
// on. The sink is not called after it returns.
func (s *subscription) run(ctx context.Context) error {
	for {
		cause := s.consumer.watch(ctx)
		s.consumer.stop()
		if err := ctx.Err(); err != nil {
			return err
		}
		s.log.Warn("subscription interrupted", "next_sequence", s.next, "cause", cause)
		if err := s.resume(ctx); err != nil {
			return err
		}
		s.log.Info("subscription resumed")
	}
}

// resume tries to attach a new consumer until it succeeds, the log is lost, the connection is closed
// or ctx ends.
func (s *subscription) resume(ctx context.Context) error {
	for {
		err := s.reattach(ctx)
		switch {
		case err == nil, errors.Is(err, ErrLogLost):
			return err
		case s.js.Conn().IsClosed():
			return nats.ErrConnectionClosed
		}
		s.log.Debug("subscription not resumed yet", "error", err)
		if err := wait.For(ctx, resumePause); err != nil {
			return err
		}
	}
}

func (s *subscription) reattach(ctx context.Context) error {
	setup, cancel := context.WithTimeout(ctx, resumeTimeout)
	defer cancel()
	stream, err := s.js.Stream(setup, s.stream)
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	lostItsEnd := info.State.LastSeq < s.last.sequence
	replaced := broker.Created(info).After(s.last.logged)
	if s.last.sequence > 0 && (lostItsEnd || replaced) {
		return ErrLogLost
	}
	return s.attach(ctx, setup)
}

// outlet is the channel on which a Watermill subscriber delivers.
type outlet chan *message.Message

// deliver is a sink. It offers a message until it is acknowledged or ctx ends.
func (o outlet) deliver(ctx context.Context, m *nats.Msg, e entry) bool {
	for pause := minNackPause; !o.offer(ctx, m, e); pause = min(2*pause, maxNackPause) {
		if wait.For(ctx, pause) != nil {
			return false
		}
	}
	return true
}

// offer sends a fresh copy of a message and reports whether it was
// acknowledged.
func (o outlet) offer(ctx context.Context, m *nats.Msg, e entry) bool {
	// Without this check the select could send a message after the one
	// before it was abandoned.
	if ctx.Err() != nil {
		return false
	}
	msgCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	msg := fromNATS(msgCtx, m, e)
	select {
	case o <- msg:
	case <-ctx.Done():
		return false
	}
	select {
	case <-msg.Acked():
		return true
	case <-msg.Nacked():
	case <-ctx.Done():
	}
	return false
}
