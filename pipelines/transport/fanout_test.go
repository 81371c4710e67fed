package transport_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/testenv/must"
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

func TestFanoutFailsWhenItIsOvertaken(t *testing.T) {
	for name, dropped := range map[string]bool{"dropped": true, "kept": false} {
		t.Run(name, func(t *testing.T) {
			b := must.Get(broker.Open(broker.Options{}))(t)
			defer b.Close()
			js := must.Get(jetstream.New(must.Get(b.Connect("test"))(t)))(t)
			stream := must.Get(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "LOG", Subjects: []string{"log.>"}}))(t)
			fanout := transport.NewFanout(js, "LOG")
			fanout.FailIfOvertaken = true
			msgs := must.Get(fanout.Tap([]string{"log.a.1"}, 1).Subscribe(t.Context(), ""))(t)
			ended := make(chan error, 1)
			go func() { ended <- fanout.Run(t.Context()) }()

			must.Get(js.Publish(t.Context(), "log.a.1", nil))(t)
			(<-msgs).Ack()
			// A reader can't tell which subjects the dropped entries had.
			for range 300 {
				must.Get(js.Publish(t.Context(), "log.b.1", nil))(t)
			}
			if dropped {
				must.Do(t, stream.Purge(t.Context()))
			}
			must.Get(js.Publish(t.Context(), "log.a.1", nil))(t)
			if _, delivered := <-msgs; delivered == dropped {
				t.Fatalf("delivered: %v", delivered)
			}
			if dropped {
				if err := <-ended; !errors.Is(err, transport.ErrOvertaken) {
					t.Errorf("it ended with %v", err)
				}
			}
		})
	}
}
