package audit

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// readTimeout is how long a server may take over a message that it says it has.
const readTimeout = 30 * time.Second

var errNoLog = errors.New("there is no log: no gridloop service has run here")

// partyLog is a party's log and archive on a server.
type partyLog struct {
	party   wire.Party
	stream  jetstream.Stream
	info    jetstream.StreamInfo
	archive *archive.Store
	// oldest is the log's first sequence when it was opened. skipOldest moves the one in info, but not this.
	oldest uint64
	// marks are the checkpoints still to be recorded, by the sequence they describe.
	marks []mark
}

func openLog(ctx context.Context, js jetstream.JetStream, p wire.Party) (*partyLog, error) {
	stream, err := js.Stream(ctx, p.Stream())
	var store *archive.Store
	if err == nil {
		store, err = archive.Open(ctx, js, p)
	}
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, errNoLog
	}
	if err != nil {
		return nil, err
	}
	info := *stream.CachedInfo()
	return &partyLog{party: p, stream: stream, info: info, archive: store, oldest: info.State.FirstSeq}, nil
}

// read yields the messages that c selects, until it has caught up with the log. An
// error is the last thing it yields.
func (l *partyLog) read(ctx context.Context, c jetstream.OrderedConsumerConfig) iter.Seq2[jetstream.RawStreamMsg, error] {
	return func(yield func(jetstream.RawStreamMsg, error) bool) {
		if err := l.each(ctx, c, func(m jetstream.RawStreamMsg) bool { return yield(m, nil) }); err != nil {
			yield(jetstream.RawStreamMsg{}, fmt.Errorf("reading stream %s: %w", l.info.Config.Name, err))
		}
	}
}

func (l *partyLog) each(ctx context.Context, c jetstream.OrderedConsumerConfig, take func(jetstream.RawStreamMsg) bool) error {
	c.InactiveThreshold = readTimeout
	consumer, err := l.stream.OrderedConsumer(ctx, c)
	if err != nil {
		return err
	}
	if consumer.CachedInfo().NumPending == 0 {
		return nil
	}
	messages, err := consumer.Messages(jetstream.PullMaxBytes(16 << 20))
	if err != nil {
		return err
	}
	defer messages.Stop()
	for {
		waiting, cancel := context.WithTimeout(ctx, readTimeout)
		msg, err := messages.Next(jetstream.NextContext(waiting))
		cancel()
		if err != nil {
			return err
		}
		meta, err := msg.Metadata()
		if err != nil {
			return err
		}
		m := jetstream.RawStreamMsg{
			Subject: msg.Subject(), Sequence: meta.Sequence.Stream, Header: msg.Headers(), Data: msg.Data(), Time: meta.Timestamp.UTC(),
		}
		if !take(m) || meta.NumPending == 0 {
			return nil
		}
	}
}

// firstAt returns the sequence of the first message logged at t or later.
func (l *partyLog) firstAt(ctx context.Context, t time.Time) (uint64, error) {
	if !t.After(l.info.State.FirstTime) {
		return max(l.info.State.FirstSeq, 1), nil
	}
	for m, err := range l.read(ctx, jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartTimePolicy, OptStartTime: &t, HeadersOnly: true}) {
		return m.Sequence, err
	}
	return l.info.State.LastSeq + 1, nil
}
