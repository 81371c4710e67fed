package web

import (
	"context"
	"errors"
	"fmt"
	"sort"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// maxBacklog is the most past entries of a log that are read at the start, to fill the charts.
const maxBacklog = 100_000

// Follow reads a party's log, which must exist, from 15 minutes back. It returns nil when ctx
// ends, and an error if the log is lost. It may then be called again, and reads nothing twice.
func (s *Server) Follow(ctx context.Context, js jetstream.JetStream, p wire.Party) error {
	err := s.follow(ctx, js, p)
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("stream %s: %w", p.Stream(), err)
	}
	return nil
}

func (s *Server) follow(ctx context.Context, js jetstream.JetStream, p wire.Party) error {
	log, err := js.Stream(ctx, p.Stream())
	if err != nil {
		return err
	}
	start, err := firstSince(ctx, log, time.Now().Add(-window))
	if err != nil {
		return err
	}
	// Go on after the last entry read, unless the log has been made anew since and its sequences
	// have started again.
	if at := s.board.position(p); at.logged.After(log.CachedInfo().Created) {
		start = max(start, at.sequence+1)
	}
	subscriber := transport.NewSubscriber(js, transport.SubscriberConfig{
		Stream: p.Stream(), Subjects: p.Subjects(), StartSeq: start, Logger: s.opts.Logger,
	})
	defer subscriber.Close()
	messages, err := subscriber.Subscribe(ctx, p.Stream())
	if err != nil {
		return err
	}
	for msg := range messages {
		e := entry{party: p, sequence: transport.Sequence(msg), logged: transport.Logged(msg), subject: transport.Subject(msg)}
		salvaged, _ := wire.Salvage(e.subject, msg.Payload) // a handler rejects a bad payload, and the page shows that
		e.message, e.more = salvaged.Message, salvaged.More
		s.board.observe(e)
		msg.Ack()
	}
	return subscriber.Err()
}

// firstSince returns the first sequence that was logged after t, looking at most maxBacklog entries back.
func firstSince(ctx context.Context, log jetstream.Stream, t time.Time) (uint64, error) {
	held := log.CachedInfo().State
	n := min(held.Msgs, maxBacklog)
	first := held.LastSeq + 1 - n
	var failure error
	i := sort.Search(int(n), func(i int) bool {
		msg, err := log.GetMsg(ctx, first+uint64(i))
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			failure = err
		}
		return err == nil && msg.Time.After(t)
	})
	return first + uint64(i), failure
}
