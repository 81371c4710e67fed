package transport

import (
	"context"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// SubjectKey is the metadata key that sends an outgoing message to a subject
// other than the topic. It never travels as a header, and is never set on a
// received message.
const SubjectKey = "gridloop_subject"

// entry is what the server says about a logged message. It rides in the
// message's context, out of the reach of a publisher's headers.
type entry struct {
	subject  string
	sequence uint64
	logged   time.Time
}

type entryKey struct{}

func entryOf(msg *message.Message) (entry, bool) {
	e, ok := msg.Context().Value(entryKey{}).(entry)
	return e, ok
}

// Subject returns the subject on which msg was received. For a message that
// was not received, it returns the metadata under [SubjectKey].
func Subject(msg *message.Message) string {
	if e, ok := entryOf(msg); ok {
		return e.subject
	}
	return msg.Metadata.Get(SubjectKey)
}

// Sequence returns the position of msg in its stream, or 0 if it was not
// received from one.
func Sequence(msg *message.Message) uint64 {
	e, _ := entryOf(msg)
	return e.sequence
}

// Logged returns when the server stored msg, in UTC, or the zero time if it
// was not received from a stream. It is the same on every reading of the log.
func Logged(msg *message.Message) time.Time {
	e, _ := entryOf(msg)
	return e.logged
}

// toNATS converts an outgoing message.
func toNATS(topic string, msg *message.Message) *nats.Msg {
	m := &nats.Msg{Subject: topic, Data: msg.Payload}
	setHeader := func(key, value string) {
		if m.Header == nil {
			m.Header = nats.Header{}
		}
		m.Header.Set(key, value)
	}
	for key, value := range msg.Metadata {
		if key != SubjectKey {
			setHeader(key, value)
		} else if value != "" {
			m.Subject = value
		}
	}
	if msg.UUID != "" {
		setHeader(jetstream.MsgIDHeader, msg.UUID)
	}
	return m
}

// fromNATS converts a received message. Of a repeated header, it keeps the
// first value.
func fromNATS(ctx context.Context, m *nats.Msg, e entry) *message.Message {
	msg := message.NewMessageWithContext(context.WithValue(ctx, entryKey{}, e), m.Header.Get(jetstream.MsgIDHeader), m.Data)
	for key := range m.Header {
		if key != jetstream.MsgIDHeader && key != SubjectKey {
			msg.Metadata.Set(key, m.Header.Get(key))
		}
	}
	return msg
}
