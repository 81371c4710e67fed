package recorder

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// messageSubjects leaves out what else a log holds, such as checkpoints.
	messageSubjects = "gridloop.>"

	// A batch ends at whichever of these limits comes first.
	batchMessages = 10_000
	batchBytes    = 8 << 20
	batchWait     = 200 * time.Millisecond

	// maxUnacknowledged lets the next batch arrive while one is written.
	maxUnacknowledged = 2 * batchMessages

	// redeliverAfter is how long messages held by a recorder that died wait
	// for the next one, if no newer message reveals them sooner.
	redeliverAfter = 3 * time.Second
	pullExpiry     = 5 * time.Second
	// pullBytes must exceed the largest message, which could otherwise never
	// be delivered.
	pullBytes = 2 * batchBytes
)

// consumerConfig describes a durable consumer whose acknowledgement covers
// all earlier messages, so that a batch costs only one.
func consumerConfig(durable string, start uint64) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Durable:       durable,
		Description:   "gridloop's InfluxDB recorder",
		FilterSubject: messageSubjects,
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:   start,
		AckPolicy:     jetstream.AckAllPolicy,
		AckWait:       redeliverAfter,
		MaxAckPending: maxUnacknowledged,
	}
}

// entry is a logged message.
type entry struct {
	subject  string
	payload  []byte
	sequence uint64
	logged   time.Time
}

// reader turns a durable consumer's deliveries, which may repeat or go
// missing, into batches that follow the stream exactly.
type reader struct {
	stream   jetstream.Stream
	messages jetstream.MessagesContext
	position uint64 // every sequence up to this has been put in a batch

	// ahead is a delivery that waits for the gap before it to be filled.
	ahead         jetstream.Msg
	aheadSequence uint64
	aheadLogged   time.Time
	// unacked is the newest delivery at or before the position.
	unacked         jetstream.Msg
	unackedSequence uint64
}

// openReader continues after the consumer's last acknowledgement.
func openReader(stream jetstream.Stream, consumer jetstream.Consumer) (*reader, error) {
	messages, err := consumer.Messages(
		jetstream.PullMaxMessagesWithBytesLimit(batchMessages, pullBytes), jetstream.PullExpiry(pullExpiry))
	if err != nil {
		return nil, err
	}
	return &reader{stream: stream, messages: messages, position: acknowledged(consumer.CachedInfo())}, nil
}

// acknowledged returns the stream sequence up to which a consumer wants nothing.
func acknowledged(info *jetstream.ConsumerInfo) uint64 {
	return max(info.AckFloor.Stream, max(info.Config.OptStartSeq, 1)-1)
}

func (r *reader) close() { r.messages.Stop() }

// read waits for a delivery and returns the batch that it starts, which is
// empty if there were only repeats. Missed counts the messages passed over
// because the stream no longer has them. After an error the reader is spent.
func (r *reader) read(ctx context.Context) (entries []entry, missed uint64, err error) {
	if err := r.await(ctx); err != nil {
		return nil, 0, err
	}
	filling, cancel := context.WithTimeout(ctx, batchWait)
	defer cancel()
	for size := 0; len(entries) < batchMessages && size < batchBytes; {
		if err := r.await(filling); errors.Is(err, context.DeadlineExceeded) {
			break
		} else if err != nil {
			return nil, 0, err
		}
		e, err := r.step(ctx)
		if err != nil {
			return nil, 0, err
		}
		if e.sequence > r.position {
			n, err := r.discardedBefore(ctx, e.sequence)
			if err != nil {
				return nil, 0, err
			}
			missed += n
			r.position = e.sequence
			entries = append(entries, e)
			size += len(e.payload)
		}
	}
	return entries, missed, nil
}

// discardedBefore counts the sequences between the position and next that the
// stream's limits have removed. The rest of a gap is on other subjects.
func (r *reader) discardedBefore(ctx context.Context, next uint64) (uint64, error) {
	expected := r.position + 1
	if next == expected {
		return 0, nil
	}
	info, err := r.stream.Info(ctx)
	if err != nil {
		return 0, err
	}
	return max(min(info.State.FirstSeq, next), expected) - expected, nil
}

// await makes sure that there is a delivery in r.ahead.
func (r *reader) await(ctx context.Context) error {
	if r.ahead != nil {
		return nil
	}
	msg, err := r.messages.Next(jetstream.NextContext(ctx))
	if err != nil {
		return err
	}
	meta, err := msg.Metadata()
	if err != nil {
		return err
	}
	r.ahead, r.aheadSequence, r.aheadLogged = msg, meta.Sequence.Stream, meta.Timestamp
	return nil
}

// step returns the waiting delivery, or first any message that the stream
// holds between the position and it. Those went to a connection or a process
// that is gone, and acknowledging past them would lose them.
func (r *reader) step(ctx context.Context) (entry, error) {
	if r.aheadSequence > r.position+1 {
		// With a subject, the server returns the first message from there on.
		m, err := r.stream.GetMsg(ctx, r.position+1, jetstream.WithGetMsgSubject(messageSubjects))
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			return entry{}, err
		}
		if err == nil && m.Sequence < r.aheadSequence {
			return entry{m.Subject, m.Data, m.Sequence, m.Time}, nil
		}
	}
	msg := r.ahead
	r.ahead = nil
	if r.aheadSequence >= r.unackedSequence {
		r.unacked, r.unackedSequence = msg, r.aheadSequence
	}
	return entry{msg.Subject(), msg.Data(), r.aheadSequence, r.aheadLogged}, nil
}

// acknowledge tells the server that every batch read so far is stored.
func (r *reader) acknowledge(ctx context.Context) error {
	msg := r.unacked
	if msg == nil {
		return nil
	}
	r.unacked, r.unackedSequence = nil, 0
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return msg.DoubleAck(ctx)
}
