package transport

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"
)

// ackTimeout bounds the wait for the server to acknowledge a message.
const ackTimeout = 5 * time.Second

// window is the most messages that await their acknowledgement. A server queues only so many
// for a stream, and drops the rest.
const window = 256

// ErrClosed is returned by a Publisher or Subscriber that has been closed.
var ErrClosed = errors.New("transport is closed")

// Publisher appends messages to JetStream streams. It is safe for concurrent
// use; the messages of concurrent calls may interleave.
type Publisher struct {
	js     jetstream.JetStream
	closed atomic.Bool
}

var _ message.Publisher = (*Publisher)(nil)

// NewPublisher returns a Publisher on the connection of js.
func NewPublisher(js jetstream.JetStream) *Publisher {
	// A JetStream context of its own lets acknowledgements that never come
	// expire, where they would fill the window of js for good.
	own, err := jetstream.New(js.Conn(), jetstream.WithPublishAsyncTimeout(ackTimeout))
	if err != nil {
		panic(err) // only an invalid option fails
	}
	return &Publisher{js: own}
}

// Publish sends each message to the subject in its metadata under
// [SubjectKey], or else to topic. It sends them in order without waiting in
// between, and returns when all are stored or one has failed.
//
// A UUID becomes the Nats-Msg-Id header, by which a stream drops repeats, and
// other metadata become headers of the same name. A message with neither has
// no headers.
//
// Nothing is retried, since a retry could overtake. After an error any of the
// messages may have been stored; those with a UUID are safe to send again
// within the stream's duplicate window.
func (p *Publisher) Publish(topic string, msgs ...*message.Message) error {
	if p.closed.Load() {
		return ErrClosed
	}
	for batch := range slices.Chunk(msgs, window) {
		if err := p.publish(topic, batch); err != nil {
			return err
		}
	}
	return nil
}

func (p *Publisher) publish(topic string, msgs []*message.Message) error {
	acks := make([]jetstream.PubAckFuture, len(msgs))
	for i, msg := range msgs {
		m := toNATS(topic, msg)
		ack, err := p.js.PublishMsgAsync(m, jetstream.WithRetryAttempts(0), jetstream.WithStallWait(ackTimeout))
		if err != nil {
			return fmt.Errorf("publish to %s: %w", m.Subject, err)
		}
		acks[i] = ack
	}
	for _, ack := range acks {
		select {
		case <-ack.Ok():
		case err := <-ack.Err():
			return fmt.Errorf("publish to %s: %w", ack.Msg().Subject, err)
		}
	}
	return nil
}

// Close fails the calls to Publish that are waiting, and all later ones. It
// leaves the connection open.
func (p *Publisher) Close() error {
	if !p.closed.Swap(true) {
		p.js.CleanupPublisher()
	}
	return nil
}
