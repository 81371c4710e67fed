package transport_test

import (
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/ThreeDotsLabs/watermill/pubsub/tests"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
)

// streamPerTopic gives each of the suite's topics its own stream, because the
// suite sends the same UUIDs to several.
type streamPerTopic struct {
	*transport.Subscriber
	t  *testing.T
	js jetstream.JetStream
}

func (s streamPerTopic) SubscribeInitialize(topic string) error {
	_, err := s.js.CreateStream(s.t.Context(), jetstream.StreamConfig{Name: topic, Storage: jetstream.MemoryStorage})
	return err
}

func TestWatermillConformance(t *testing.T) {
	js := connect(t, open(t, broker.Options{}))
	features := tests.Features{
		// Subscriptions share no position, so each gets every message, in
		// order. To the suite that is neither exactly-once delivery nor a
		// consumer group.
		GuaranteedOrder:                     true,
		GuaranteedOrderWithSingleSubscriber: true,
		Persistent:                          true,
		NewSubscriberReceivesOldMessages:    true,
		ForceShort:                          true,
	}
	tests.TestPubSub(t, features, func(t *testing.T) (message.Publisher, message.Subscriber) {
		return transport.NewPublisher(js), streamPerTopic{transport.NewSubscriber(js, transport.SubscriberConfig{}), t, js}
	}, nil)
}
