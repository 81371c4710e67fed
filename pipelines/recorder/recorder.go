// Package recorder copies a party's log into InfluxDB.
//
// It reads through a durable JetStream consumer and acknowledges a batch only
// after InfluxDB has confirmed it. The stream is the only queue, so an outage
// costs no memory and delays nobody else. A point depends on nothing but its
// message, so one that is written again replaces itself.
//
// The schema is in schema.go; [SchemaVersion] gives its rules.
//
// This package serves the gridloop command, and is not meant for other programs.
package recorder

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/internal/wait"
)

const (
	// requestTimeout bounds a request to NATS.
	requestTimeout = 2 * time.Second

	drainPoll     = 25 * time.Millisecond
	drainPatience = 15 * time.Second
)

// ErrDeleted is returned by Run once Delete has been called.
var ErrDeleted = errors.New("the recorder's consumer was deleted")

// Options says which log is recorded, and where.
type Options struct {
	// URL is InfluxDB's address, such as http://127.0.0.1:8086.
	URL string
	// Token is an API token, or user:password on InfluxDB 1.x.
	Token string
	// TLS says whom to trust at an https URL. Nil trusts the system's authorities.
	TLS *tls.Config
	// Org is the organisation, which only InfluxDB 2 needs.
	Org string
	// Bucket is the bucket, or database[/retention policy] on InfluxDB 1.x.
	Bucket string
	// Run is the value of every point's run tag. It must be a valid wire ID.
	Run string
	// KnownBus reports whether a feeder has a bus of that name. Each bus is a
	// series, so readings of any other are not recorded. Nil knows no bus.
	KnownBus func(feeder, bus string) bool
	// KnownControl does the same for its regulators and capacitors.
	KnownControl func(feeder, control string) bool

	// Stream is the JetStream stream to record.
	Stream string
	// Durable names the consumer that keeps the position. Only one Recorder
	// should use it at a time.
	Durable string
	// StartSeq is the first stream sequence that a new consumer reads. Zero is
	// the oldest. An existing consumer continues where it was.
	StartSeq uint64

	// Logger hears of outages and dropped points. Nil is silent.
	Logger *slog.Logger
}

// Recorder writes the messages of one stream to InfluxDB. Its methods are safe
// to call while Run is running.
type Recorder struct {
	js            jetstream.JetStream
	stream        string
	durable       string
	bucket        *bucket
	writer        *writer
	knownBus      func(feeder, bus string) bool
	knownControl  func(feeder, control string) bool
	health        *monitor
	drainPatience time.Duration

	mu      sync.Mutex // keeps attach from undoing Delete
	start   uint64     // where the consumer starts if it has to be created
	deleted bool
}

// New creates the durable consumer unless it exists. It does not contact
// InfluxDB; [Check] does.
func New(ctx context.Context, js jetstream.JetStream, o Options) (*Recorder, error) {
	b, err := openBucket(o)
	if err != nil {
		return nil, err
	}
	log := cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	r := &Recorder{
		js:            js,
		stream:        o.Stream,
		durable:       o.Durable,
		bucket:        b,
		knownBus:      o.KnownBus,
		knownControl:  o.KnownControl,
		health:        newMonitor(log.With("stream", o.Stream)),
		drainPatience: drainPatience,
		start:         o.StartSeq,
	}
	r.writer = &writer{bucket: b, health: r.health, pace: newPace()}
	if _, _, err := r.attach(ctx); err != nil {
		return nil, fmt.Errorf("recorder of stream %s: %w", o.Stream, err)
	}
	// Should the consumer be lost, StartSeq may not suit the stream any more.
	// Starting from the oldest message repeats writes, but loses none.
	r.start = 0
	return r, nil
}

// attach finds the durable consumer, or creates it.
func (r *Recorder) attach(ctx context.Context) (jetstream.Stream, jetstream.Consumer, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.deleted {
		return nil, nil, ErrDeleted
	}
	stream, err := r.js.Stream(ctx, r.stream)
	if err != nil {
		return nil, nil, err
	}
	consumer, err := stream.Consumer(ctx, r.durable)
	if errors.Is(err, jetstream.ErrConsumerNotFound) {
		start := max(r.start, stream.CachedInfo().State.FirstSeq, 1)
		consumer, err = stream.CreateConsumer(ctx, consumerConfig(r.durable, start))
	}
	if err != nil {
		return nil, nil, err
	}
	// An earlier version's consumer hands out less than a batch.
	if c := consumer.CachedInfo().Config; c.MaxAckPending < maxUnacknowledged {
		c.MaxAckPending = maxUnacknowledged
		consumer, err = stream.UpdateConsumer(ctx, c)
	}
	return stream, consumer, err
}

// Run records until ctx ends, and then returns nil. It waits out any outage of
// InfluxDB or NATS, and fails only if the NATS connection is closed or Delete
// is called. Only one call may be running.
func (r *Recorder) Run(ctx context.Context) error {
	defer r.bucket.close()
	for {
		err := r.follow(ctx)
		if ctx.Err() == nil && r.js.Conn().IsClosed() {
			r.health.Fail(nats.ErrConnectionClosed)
			return nats.ErrConnectionClosed
		}
		if errors.Is(err, ErrDeleted) {
			return err
		}
		if r.health.BackOff(ctx, fmt.Errorf("read stream %s: %w", r.stream, err)) != nil {
			return nil
		}
	}
}

// follow records batch after batch until reading fails or ctx ends.
func (r *Recorder) follow(ctx context.Context) error {
	stream, consumer, err := r.attach(ctx)
	if err != nil {
		return err
	}
	log, err := openReader(stream, consumer)
	if err != nil {
		return err
	}
	defer log.close()
	for {
		r.health.Recovered()
		entries, missed, err := log.read(ctx)
		if err != nil {
			return err
		}
		if err := r.store(ctx, entries); err != nil {
			return err
		}
		r.health.miss(missed)
		if err := log.acknowledge(ctx); err != nil {
			return err
		}
	}
}

// Backlog returns the number of logged messages that are not recorded yet.
func (r *Recorder) Backlog(ctx context.Context) (uint64, error) {
	_, backlog, err := r.progress(ctx)
	return backlog, err
}

// progress returns the sequence up to which all is recorded, and the number of
// messages after it.
func (r *Recorder) progress(ctx context.Context) (recorded, backlog uint64, err error) {
	consumer, err := r.js.Consumer(ctx, r.stream, r.durable)
	if err != nil {
		return 0, 0, fmt.Errorf("recorder of stream %s: %w", r.stream, err)
	}
	info := consumer.CachedInfo()
	return acknowledged(info), info.NumPending + uint64(info.NumAckPending), nil
}

// Drain waits until Run has recorded everything that is logged now. It fails
// when that makes no progress for 15 seconds.
func (r *Recorder) Drain(ctx context.Context) error {
	stream, err := r.js.Stream(ctx, r.stream)
	if err != nil {
		return fmt.Errorf("recorder of stream %s: %w", r.stream, err)
	}
	newest, err := stream.GetLastMsgForSubject(ctx, messageSubjects)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil
	} else if err != nil {
		return fmt.Errorf("recorder of stream %s: %w", r.stream, err)
	}
	last, furthest := newest.Sequence, uint64(0)
	for moved := time.Now(); ; {
		recorded, backlog, err := r.progress(ctx)
		written := r.Health().Written // rises within a batch that takes long
		switch {
		case err == nil && recorded >= last:
			return nil
		case recorded+written > furthest:
			furthest, moved = recorded+written, time.Now()
		case time.Since(moved) > r.drainPatience:
			cause := cmp.Or(err, r.Health().LastError, errors.New("the recorder is not running"))
			return fmt.Errorf("recording made no progress for %s, with %d messages to go: %w", r.drainPatience, backlog, cause)
		}
		if err := wait.For(ctx, drainPoll); err != nil {
			return err
		}
	}
}

// Health returns the counts so far, and whether recording is stalled.
func (r *Recorder) Health() Health { return r.health.snapshot() }

// Delete removes the durable consumer, and with it the position. It is for the
// end of a run that will not be continued.
func (r *Recorder) Delete(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.deleted = true
	err := r.js.DeleteConsumer(ctx, r.stream, r.durable)
	if err != nil && !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return fmt.Errorf("recorder of stream %s: %w", r.stream, err)
	}
	return nil
}
