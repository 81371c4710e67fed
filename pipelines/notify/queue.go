package notify

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/broker/retry"
)

const (
	// redeliverAfter is how long a message held by a process that died waits
	// for the next one. A living process may hold it for longer, because it
	// asks for nothing meanwhile.
	redeliverAfter = time.Second
	// pullWait bounds how long a request lost with a connection goes unnoticed.
	pullWait   = 2 * time.Second
	ackTimeout = 2 * time.Second
)

// handler deals with a message. After an error it gets the same one again.
type handler func(context.Context, jetstream.Msg) error

// queue is a durable consumer that gives out one message at a time, and the
// next only when that one is acknowledged.
type queue struct {
	js     jetstream.JetStream
	stream string
	config jetstream.ConsumerConfig
}

func newQueue(js jetstream.JetStream, stream, durable, subjects string) *queue {
	return &queue{js: js, stream: stream, config: jetstream.ConsumerConfig{
		Durable:       durable,
		Description:   "gridloop's alert delivery",
		FilterSubject: subjects,
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       redeliverAfter,
		MaxAckPending: 1,
	}}
}

func (q *queue) exists(ctx context.Context) (bool, error) {
	_, err := q.js.Consumer(ctx, q.stream, q.config.Durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		return false, nil
	}
	return err == nil, err
}

// attach finds the consumer, or creates it.
func (q *queue) attach(ctx context.Context) (jetstream.Consumer, error) {
	return q.js.CreateOrUpdateConsumer(ctx, q.stream, q.config)
}

// catchUp handles as many messages as are waiting now.
func (q *queue) catchUp(ctx context.Context, handle handler) error {
	consumer, err := q.attach(ctx)
	if err != nil {
		return err
	}
	info := consumer.CachedInfo()
	for range info.NumPending + uint64(info.NumAckPending) {
		if found, err := step(ctx, consumer, handle); err != nil || !found {
			return err
		}
	}
	return nil
}

// follow handles message after message until ctx ends, and waits out any failure.
func (q *queue) follow(ctx context.Context, m *retry.Monitor, handle handler) {
	insist := func(ctx context.Context, msg jetstream.Msg) error {
		return m.Do(ctx, func() error { return handle(ctx, msg) })
	}
	for {
		consumer, err := q.attach(ctx)
		for err == nil {
			m.Recovered()
			_, err = step(ctx, consumer, insist)
		}
		if m.BackOff(ctx, fmt.Errorf("read stream %s: %w", q.stream, err)) != nil {
			return
		}
	}
}

// step handles and acknowledges the next message, if one comes soon.
func step(ctx context.Context, consumer jetstream.Consumer, handle handler) (found bool, err error) {
	pull, cancel := context.WithTimeout(ctx, pullWait)
	defer cancel()
	msg, err := consumer.Next(jetstream.FetchContext(pull))
	if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		return false, ctx.Err()
	} else if err != nil {
		return false, err
	}
	if err := handle(ctx, msg); err != nil {
		return true, err
	}
	// What is done is acknowledged even while closing, so that it isn't repeated.
	ack, cancel := context.WithTimeout(context.WithoutCancel(ctx), ackTimeout)
	defer cancel()
	return true, msg.DoubleAck(ack)
}
