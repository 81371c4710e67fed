package transport

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	heartbeat = 500 * time.Millisecond
	// A consumer is given up after this many heartbeats fail to come.
	missedHeartbeats = 3
	// abandonedAfter is how long the server keeps a consumer nobody reads.
	abandonedAfter = 5 * time.Second

	lastDeliveryHeader = "Nats-Last-Consumer"
	stalledHeader      = "Nats-Consumer-Stalled"
)

var (
	errGap    = errors.New("a delivery was lost")
	errSilent = errors.New("no heartbeat from the server")
)

// consumer is an ephemeral push consumer that takes no acknowledgements, so a
// delivery costs one message and no request. It is never repaired: it stops
// at the first sign of loss, and its subscription starts another. (The client's
// ordered consumer is no faster, and hides its restarts, so nobody could check
// that the stream is still the same.)
//
// The server's flow control bounds what is buffered, because its requests are
// answered only when everything before them has been handled.
type consumer struct {
	nc     *nats.Conn
	inbox  *nats.Subscription
	status chan nats.Status
	handle func(*nats.Msg, entry)
	failed chan error  // receives the reason for stopping by itself
	heard  atomic.Bool // something arrived since watch last looked

	mu        sync.Mutex // held while a message is handled
	delivered uint64     // consumer sequence of the last message
	stopped   bool
}

// startConsumer calls handle for each matching message from sequence start,
// one call at a time. The context bounds only the setup.
func startConsumer(ctx context.Context, js jetstream.JetStream, stream string, subjects []string, start uint64,
	handle func(*nats.Msg, entry),
) (*consumer, error) {
	nc := js.Conn()
	c := &consumer{nc: nc, handle: handle, failed: make(chan error, 1)}

	// Deliveries can overtake the server's reply, and wait here for it.
	c.mu.Lock()
	defer c.mu.Unlock()
	var err error
	c.inbox, err = nc.Subscribe(nc.NewInbox(), c.receive)
	if err != nil {
		return nil, err
	}
	c.status = nc.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	err = c.inbox.SetPendingLimits(-1, -1)
	if err == nil {
		_, err = js.CreatePushConsumer(ctx, stream, jetstream.ConsumerConfig{
			DeliverSubject:    c.inbox.Subject,
			FilterSubjects:    subjects,
			DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
			OptStartSeq:       start,
			AckPolicy:         jetstream.AckNonePolicy,
			FlowControl:       true,
			IdleHeartbeat:     heartbeat,
			InactiveThreshold: abandonedAfter,
			MemoryStorage:     true,
			Replicas:          1,
		})
	}
	if err != nil {
		c.release()
		return nil, fmt.Errorf("stream %s: %w", stream, err)
	}
	return c, nil
}

func (c *consumer) receive(m *nats.Msg) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stopped {
		return
	}
	if err := c.dispatch(m); err != nil {
		c.stopped = true
		c.failed <- err
	}
	c.heard.Store(true)
}

func (c *consumer) dispatch(m *nats.Msg) error {
	// A logged message keeps its own subject. Telling the two kinds apart by
	// a Status header would let a publisher pose as the server.
	if m.Subject == c.inbox.Subject {
		return c.control(m)
	}
	meta, err := m.Metadata()
	if err != nil {
		return err
	}
	if meta.Sequence.Consumer != c.delivered+1 {
		return errGap
	}
	c.delivered++
	c.handle(m, entry{subject: m.Subject, sequence: meta.Sequence.Stream, logged: meta.Timestamp.UTC()})
	return nil
}

// control answers a flow-control request or checks a heartbeat.
func (c *consumer) control(m *nats.Msg) error {
	if m.Reply != "" {
		return m.Respond(nil)
	}
	if last := m.Header.Get(lastDeliveryHeader); last != strconv.FormatUint(c.delivered, 10) {
		if last == "" {
			return fmt.Errorf("server says %q", m.Header.Get("Description"))
		}
		return errGap
	}
	if reply := m.Header.Get(stalledHeader); reply != "" {
		return c.nc.Publish(reply, nil)
	}
	return nil
}

// watch blocks until ctx ends or the consumer can no longer be trusted, and
// returns the reason.
func (c *consumer) watch(ctx context.Context) error {
	ticker := time.NewTicker(heartbeat)
	defer ticker.Stop()
	for missed := 0; missed < missedHeartbeats; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-c.failed:
			return err
		case <-c.status:
			return nats.ErrDisconnected
		case <-ticker.C:
			missed++
			if c.heard.Swap(false) || c.busy() {
				missed = 0
			}
		}
	}
	return errSilent
}

// busy reports whether a message is being handled, with heartbeats queued
// behind it.
func (c *consumer) busy() bool {
	if !c.mu.TryLock() {
		return true
	}
	c.mu.Unlock()
	return false
}

// stop waits for the message being handled, and ensures there is no other.
func (c *consumer) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.release()
}

// release needs c.mu. The server removes the consumer when it finds the inbox
// gone.
func (c *consumer) release() {
	c.stopped = true
	c.nc.RemoveStatusListener(c.status)
	_ = c.inbox.Unsubscribe() // fails only if the connection is closed, which unsubscribes too
}
