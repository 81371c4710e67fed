package transport_test

import (
	"context"
	"slices"
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/pipelines/transport"
)

func TestTapsHaveTheirOwnSubjectsAndPositions(t *testing.T) {
	b, err := broker.Open(broker.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer b.Close()
	nc, _ := b.Connect("test")
	js, _ := jetstream.New(nc)
	if _, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG", Subjects: []string{"log.>"}}); err != nil {
		t.Fatal(err)
	}
	for _, subject := range []string{"log.a.1", "log.a.2", "log.b.1", "log.a.1", "log.c.1", "log.b.1"} {
		if _, err := js.Publish(t.Context(), subject, nil); err != nil {
			t.Fatal(err)
		}
	}
	fanout := transport.NewFanout(js, "LOG")
	early, _ := fanout.Tap([]string{"log.a.1", "log.b.1"}, 1).Subscribe(t.Context(), "")
	late, _ := fanout.Tap([]string{"log.b.1", "log.c.1"}, 4).Subscribe(t.Context(), "")
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- fanout.Run(ctx) }()

	// The first message is refused once, and so comes twice.
	read := func(from <-chan *message.Message, want ...uint64) {
		var got []uint64
		for len(got) < len(want) {
			msg := <-from
			if got = append(got, transport.Sequence(msg)); len(got) == 1 {
				msg.Nack()
			}
			msg.Ack()
		}
		if !slices.Equal(got, want) {
			t.Errorf("got sequences %v, want %v", got, want)
		}
	}
	read(late, 5, 5, 6) // although the other tap hasn't been read at all
	read(early, 1, 1, 3, 4, 6)
	stop()
	if err := <-ended; err != nil {
		t.Error(err)
	}
	if msg, open := <-early; open {
		t.Errorf("%v came after the end", msg)
	}
}
