package notify

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

// outboxBytes bounds the undelivered alerts of a party. Beyond it the oldest go.
const outboxBytes = 64 << 20

// outbox holds the alerts of one party that one target has yet to take. A
// party's outboxes share a work-queue stream, in which an alert's subject is
// gridloop-outbox.<party>.<target>.<waiting|refused>.<its own subject>.
type outbox struct {
	js               jetstream.JetStream
	waiting, refused string // subject prefixes
	queue            *queue // of the waiting alerts
	courier          *courier
}

func outboxStream(p wire.Party) string { return p.Stream() + "_OUTBOX" }

func outboxPrefix(p wire.Party) string { return "gridloop-outbox." + string(p) + "." }

func waitingPrefix(p wire.Party, target string) string { return outboxPrefix(p) + target + ".waiting." }

// Provision creates the bucket and the stream that a party's Notifier needs, unless they exist.
func Provision(ctx context.Context, js jetstream.JetStream, p wire.Party) error {
	if _, err := broker.Bucket(ctx, js, incidentsBucket(p)); err != nil {
		return err
	}
	_, err := js.Stream(ctx, outboxStream(p))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = createOutboxes(ctx, js, p)
	}
	return err
}

func createOutboxes(ctx context.Context, js jetstream.JetStream, p wire.Party) (jetstream.Stream, error) {
	stream, err := js.CreateStream(ctx, jetstream.StreamConfig{
		Name: outboxStream(p), Subjects: []string{outboxPrefix(p) + ">"}, Retention: jetstream.WorkQueuePolicy,
		MaxBytes: outboxBytes, Replicas: broker.Replicas(js),
	})
	return stream, broker.Unprovisioned(js, err)
}

// openOutboxes returns an outbox for each courier, and removes those of
// targets that are no longer configured.
func openOutboxes(ctx context.Context, js jetstream.JetStream, p wire.Party, couriers []*courier, log *slog.Logger) ([]*outbox, error) {
	name := outboxStream(p)
	stream, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if len(couriers) == 0 {
			return nil, nil
		}
		stream, err = createOutboxes(ctx, js, p)
	}
	if err != nil {
		return nil, err
	}
	consumers := stream.ConsumerNames(ctx)
	var removed []string
	for target := range consumers.Name() {
		if !slices.ContainsFunc(couriers, func(c *courier) bool { return c.name == target }) {
			removed = append(removed, target)
		}
	}
	if err := consumers.Err(); err != nil {
		return nil, err
	}
	for _, target := range removed {
		if err := removeOutbox(ctx, stream, target, waitingPrefix(p, target), log); err != nil {
			return nil, err
		}
	}
	var boxes []*outbox
	for _, c := range couriers {
		waiting := waitingPrefix(p, c.name)
		boxes = append(boxes, &outbox{
			js: js, waiting: waiting, refused: outboxPrefix(p) + c.name + ".refused.",
			queue: newQueue(js, name, c.name, waiting+">"), courier: c,
		})
	}
	return boxes, nil
}

func removeOutbox(ctx context.Context, stream jetstream.Stream, target, waiting string, log *slog.Logger) error {
	consumer, err := stream.Consumer(ctx, target)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	info := consumer.CachedInfo()
	if info.Config.FilterSubject != waiting+">" {
		return nil // somebody else's, such as a reader of the refused alerts
	}
	if n := info.NumPending + uint64(info.NumAckPending); n > 0 {
		log.Warn("undelivered alerts discarded, because their target is no longer configured", "target", target, "count", n)
	}
	if err := stream.Purge(ctx, jetstream.WithPurgeSubject(waiting+">")); err != nil {
		return err
	}
	return stream.DeleteConsumer(ctx, target)
}

// create starts the outbox with the open incidents. The consumer comes last, so
// that a start that is cut short is made again.
func (b *outbox) create(ctx context.Context, open []wire.Alert) error {
	for _, a := range open {
		payload, err := wire.Encode(a)
		if err != nil {
			return err
		}
		if _, err := b.js.Publish(ctx, b.waiting+a.Subject(), payload); err != nil {
			return err
		}
	}
	_, err := b.queue.attach(ctx)
	return err
}

// add queues an alert, unless one of the same origin has just been queued.
func (b *outbox) add(ctx context.Context, subject string, payload []byte, origin string) error {
	_, err := b.js.Publish(ctx, b.waiting+subject, payload, jetstream.WithMsgID(b.courier.name+" "+origin))
	return err
}

// deliver hands a waiting alert to the courier, and sets it aside if the target
// refuses it.
func (b *outbox) deliver(ctx context.Context, msg jetstream.Msg) error {
	subject := strings.TrimPrefix(msg.Subject(), b.waiting)
	if a, ok := decode(subject, msg.Data()); ok {
		if refused, err := b.courier.deliver(ctx, a); !refused {
			return err
		}
	}
	_, err := b.js.Publish(ctx, b.refused+subject, msg.Data())
	return err
}
