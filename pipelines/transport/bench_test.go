package transport_test

import (
	"fmt"
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
)

// A hop publishes one message and returns when it has been received.
type hop func(subject string, payload []byte)

// BenchmarkHop times one message from publisher to subscriber, with nothing
// else in flight, on a memory stream of the embedded server.
func BenchmarkHop(b *testing.B) {
	const limit = 8 << 20
	payload := make([]byte, 120)
	for _, log := range []struct {
		filters int
		full    bool
	}{{1, false}, {1, true}, {7, false}, {7, true}} {
		for _, client := range []struct {
			name  string
			start func(*testing.B, jetstream.JetStream, []string, uint64) hop
		}{{"jetstream", bareHop}, {"transport", transportHop}} {
			b.Run(fmt.Sprintf("filters=%d/full=%t/%s", log.filters, log.full, client.name), func(b *testing.B) {
				js := connect(b, open(b, broker.Options{}))
				config := jetstream.StreamConfig{Name: "LOG", Subjects: []string{"log.>"}, Storage: jetstream.MemoryStorage}
				if log.full {
					config.MaxBytes = limit
				}
				stream := must.Get(js.CreateStream(b.Context(), config))(b)
				subjects := make([]string, log.filters)
				for i := range subjects {
					subjects[i] = fmt.Sprintf("log.%c", 'a'+i)
				}
				// As in a fleet's subscription, some filters seldom match.
				busy := subjects[:(len(subjects)+1)/2]
				for i := len(busy); i < len(subjects); i++ {
					subjects[i] += ".*"
				}
				if log.full {
					publish(b, js, limit/len(payload), len(payload))
				}
				hop := client.start(b, js, subjects, must.Get(stream.Info(b.Context()))(b).State.LastSeq+1)
				b.ReportAllocs()
				for i := 0; b.Loop(); i++ {
					hop(busy[i%len(busy)], payload)
				}
			})
		}
	}
}

// bareHop uses the client's own ordered consumer, which pulls.
func bareHop(b *testing.B, js jetstream.JetStream, subjects []string, start uint64) hop {
	consumer := must.Get(js.OrderedConsumer(b.Context(), "LOG", jetstream.OrderedConsumerConfig{
		FilterSubjects: subjects, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: start,
	}))(b)
	received := make(chan struct{}, 1)
	b.Cleanup(must.Get(consumer.Consume(func(jetstream.Msg) { received <- struct{}{} }))(b).Stop)
	return func(subject string, payload []byte) {
		if _, err := js.Publish(b.Context(), subject, payload); err != nil {
			b.Fatal(err)
		}
		<-received
	}
}

func transportHop(b *testing.B, js jetstream.JetStream, subjects []string, start uint64) hop {
	pub := transport.NewPublisher(js)
	_, msgs := subscribe(b, js, transport.SubscriberConfig{Subjects: subjects, StartSeq: start})
	return func(subject string, payload []byte) {
		if err := pub.Publish(subject, message.NewMessage("", payload)); err != nil {
			b.Fatal(err)
		}
		(<-msgs).Ack()
	}
}
