package transport_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
)

func open(t testing.TB, o broker.Options) *broker.Broker {
	t.Helper()
	b := must.Get(broker.Open(o))(t)
	t.Cleanup(b.Close)
	return b
}

func connect(t testing.TB, b *broker.Broker) jetstream.JetStream {
	t.Helper()
	return must.Get(jetstream.New(must.Get(b.Connect(t.Name()))(t)))(t)
}

func createLog(t testing.TB, js jetstream.JetStream) jetstream.Stream {
	t.Helper()
	return must.Get(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG", Subjects: []string{"log.>"}}))(t)
}

func newLog(t testing.TB) (jetstream.JetStream, jetstream.Stream) {
	t.Helper()
	js := connect(t, open(t, broker.Options{}))
	return js, createLog(t, js)
}

func subscribe(t testing.TB, js jetstream.JetStream, config transport.SubscriberConfig) (*transport.Subscriber, <-chan *message.Message) {
	t.Helper()
	config.Stream = "LOG"
	sub := transport.NewSubscriber(js, config)
	t.Cleanup(func() { sub.Close() })
	return sub, must.Get(sub.Subscribe(t.Context(), "log.>"))(t)
}

// publish appends n messages of the given size to log.a.
func publish(t testing.TB, js jetstream.JetStream, n, size int) {
	t.Helper()
	msgs, payload := make([]*message.Message, n), make([]byte, size)
	for i := range msgs {
		msgs[i] = message.NewMessage("", payload)
	}
	pub := transport.NewPublisher(js)
	defer pub.Close()
	must.Do(t, pub.Publish("log.a", msgs...))
}

// receive returns the next message, or nil if the channel is closed.
func receive(t testing.TB, msgs <-chan *message.Message) *message.Message {
	t.Helper()
	select {
	case msg := <-msgs:
		return msg
	case <-time.After(must.Patience):
		t.Fatal("no message")
		return nil
	}
}

// expect acknowledges the messages with sequences from first to last.
func expect(t testing.TB, msgs <-chan *message.Message, first, last uint64) {
	t.Helper()
	for want := first; want <= last; want++ {
		msg := receive(t, msgs)
		if msg == nil {
			t.Fatalf("channel closed before sequence %d", want)
		}
		if got := transport.Sequence(msg); got != want {
			t.Fatalf("sequence %d, want %d", got, want)
		}
		msg.Ack()
	}
}

func TestPublishSubjectsAndHeaders(t *testing.T) {
	js, stream := newLog(t)
	bare := message.NewMessage("", []byte("bare"))
	bare.Metadata.Set(transport.SubjectKey, "log.b")
	dressed := message.NewMessage("id-1", []byte("dressed"))
	dressed.Metadata.Set("trace", "7")
	pub := transport.NewPublisher(js)
	must.Do(t, pub.Publish("log.a", bare, dressed, dressed))

	if m := must.Get(stream.GetMsg(t.Context(), 1))(t); m.Subject != "log.b" || len(m.Header) != 0 {
		t.Errorf("first is on %s with headers %v, want log.b and none", m.Subject, m.Header)
	}
	if m := must.Get(stream.GetMsg(t.Context(), 2))(t); m.Subject != "log.a" || m.Header.Get("Nats-Msg-Id") != "id-1" || m.Header.Get("trace") != "7" {
		t.Errorf("second is on %s with headers %v", m.Subject, m.Header)
	}
	if n := must.Get(stream.Info(t.Context()))(t).State.Msgs; n != 2 {
		t.Errorf("%d messages, want the repeat dropped", n)
	}
	if err := pub.Publish("elsewhere", dressed); !errors.Is(err, jetstream.ErrNoStreamResponse) {
		t.Errorf("publish outside any stream: %v", err)
	}
	must.Do(t, pub.Close())
	if err := pub.Publish("log.a", bare); !errors.Is(err, transport.ErrClosed) || js.Conn().IsClosed() {
		t.Errorf("after Close: error %v, connection %v", err, js.Conn().Status())
	}
}

func TestFiltersAndStart(t *testing.T) {
	js, _ := newLog(t)
	// The start lies beyond the end of the stream as it is now.
	_, msgs := subscribe(t, js, transport.SubscriberConfig{Subjects: []string{"log.a", "log.c.*"}, StartSeq: 3})
	for i, subject := range []string{"log.a", "log.a", "log.c.1", "log.b", "log.a"} {
		must.Do(t, js.Conn().Publish(subject, []byte(strconv.Itoa(i+1))))
	}
	var got []string
	for range 2 {
		msg := receive(t, msgs)
		got = append(got, transport.Subject(msg)+"="+string(msg.Payload))
		msg.Ack()
	}
	if want := []string{"log.c.1=3", "log.a=5"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHeadersCannotPoseAsTheServer(t *testing.T) {
	js, stream := newLog(t)
	_, msgs := subscribe(t, js, transport.SubscriberConfig{})
	must.Get(js.PublishMsg(t.Context(), &nats.Msg{Subject: "log.a", Header: nats.Header{
		transport.SubjectKey: {"log.forged"},
		"Nats-Subject":       {"log.forged"},
		"Nats-Sequence":      {"99"},
		"Nats-Time-Stamp":    {"2001-01-01T00:00:00Z"},
		"Status":             {"100"},
	}}))(t)
	stored := must.Get(stream.GetMsg(t.Context(), 1))(t)

	msg := receive(t, msgs)
	if transport.Subject(msg) != "log.a" || transport.Sequence(msg) != 1 || !transport.Logged(msg).Equal(stored.Time) {
		t.Errorf("got %s, %d, %s", transport.Subject(msg), transport.Sequence(msg), transport.Logged(msg))
	}
	if subject := msg.Metadata.Get(transport.SubjectKey); subject != "" {
		t.Errorf("forwarding the message would send it to %s", subject)
	}
}

func TestNackRepeatsTheMessage(t *testing.T) {
	js, _ := newLog(t)
	publish(t, js, 2, 1)
	_, msgs := subscribe(t, js, transport.SubscriberConfig{})
	for range 3 {
		receive(t, msgs).Nack()
	}
	expect(t, msgs, 1, 2)
}

func TestBacklogBeyondTheFlowControlWindow(t *testing.T) {
	js, _ := newLog(t)
	publish(t, js, 10_000, 2_000)
	_, msgs := subscribe(t, js, transport.SubscriberConfig{})
	expect(t, msgs, 1, 10_000)
}

func TestResumesAfterServerRestarts(t *testing.T) {
	options := broker.Options{Listen: testenv.FreeAddress(t), StoreDir: t.TempDir()}
	server := open(t, options)
	js := connect(t, open(t, broker.Options{URL: server.URL()}))
	createLog(t, js)
	publish(t, js, 100, 1)
	_, msgs := subscribe(t, js, transport.SubscriberConfig{})
	restart := func() {
		server.Close()
		server = open(t, options)
		publish(t, connect(t, server), 100, 1)
	}

	// Once with a message in hand and more buffered.
	expect(t, msgs, 1, 40)
	held := receive(t, msgs)
	restart()
	held.Ack()
	expect(t, msgs, 42, 200)

	// Once while idle.
	restart()
	start := time.Now()
	expect(t, msgs, 201, 300)
	t.Logf("caught up %s after the restart", time.Since(start))
}

func TestResumesAfterTheConsumerIsDeleted(t *testing.T) {
	t.Parallel()
	js, stream := newLog(t)
	_, msgs := subscribe(t, js, transport.SubscriberConfig{})
	name := <-stream.ConsumerNames(t.Context()).Name()
	publish(t, js, 5, 1)
	expect(t, msgs, 1, 5)
	must.Do(t, stream.DeleteConsumer(t.Context(), name))
	publish(t, js, 5, 1)
	expect(t, msgs, 6, 10)
}

func TestSubscriptionEndsWithAReason(t *testing.T) {
	t.Parallel()
	for want, upset := range map[error]func(*testing.T, jetstream.JetStream){
		nats.ErrConnectionClosed: func(_ *testing.T, js jetstream.JetStream) { js.Conn().Close() },
		transport.ErrLogLost: func(t *testing.T, js jetstream.JetStream) {
			must.Do(t, js.DeleteStream(t.Context(), "LOG"))
			createLog(t, js)
			publish(t, js, 5, 1)
		},
	} {
		t.Run(want.Error(), func(t *testing.T) {
			js, _ := newLog(t)
			publish(t, js, 2, 1)
			sub, msgs := subscribe(t, js, transport.SubscriberConfig{})
			expect(t, msgs, 1, 2)
			upset(t, js)
			if msg := receive(t, msgs); msg != nil || !errors.Is(sub.Err(), want) {
				t.Errorf("got message %v and error %v", msg, sub.Err())
			}
		})
	}
}

func TestSubscribeToAMissingStream(t *testing.T) {
	js, _ := newLog(t)
	sub := transport.NewSubscriber(js, transport.SubscriberConfig{Stream: "OTHER"})
	defer sub.Close()
	if _, err := sub.Subscribe(t.Context(), "log.a"); !errors.Is(err, jetstream.ErrStreamNotFound) {
		t.Errorf("error %v", err)
	}
}
