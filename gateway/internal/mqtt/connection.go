package mqtt

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"golang.org/x/time/rate"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/wait"
)

const (
	// maxPayload is the largest message that is parsed. One above maxPacket is not even read, and
	// ends the connection.
	maxPayload = 16 << 10
	maxPacket  = 256 << 10
	// Of a device's messages, at most messagesPerSecond are parsed, after a burst of messageBurst.
	messagesPerSecond = 50
	messageBurst      = 200
	// timeout bounds connecting, subscribing and publishing.
	timeout = 5 * time.Second
	// atMostOnce is the only quality of service used, since a command that is delivered late does harm.
	atMostOnce = 0
	// droppedShownFor is how long a device's health shows that some of its messages were dropped.
	droppedShownFor = time.Minute
)

var errNotConnected = errors.New("not connected to the broker")

// A connection is one device's own link to the broker. Since none is shared, a device that floods
// its topics or sends a huge message holds up no other.
type connection struct {
	broker config.MQTTDevices
	tls    *tls.Config

	mu sync.Mutex
	// client is nil while there is no connection, and failure then says why.
	client  paho.Client
	failure error
	// dropped says why a message was last dropped, which was at droppedAt.
	dropped   error
	droppedAt time.Time
}

// A receiver is a device, as its connection sees it.
type receiver interface {
	topics() []string
	receive(now time.Time, topic string, payload []byte, retained bool)
}

// stayConnected connects again whenever the connection ends, until ctx does.
func (c *connection) stayConnected(ctx context.Context, r receiver) {
	const firstWait, longestWait = 500 * time.Millisecond, 15 * time.Second
	pause := firstWait
	for {
		began := time.Now()
		err := c.serve(ctx, r)
		c.set(nil, fmt.Errorf("the broker %s: %w", c.broker.URL, err))
		if time.Since(began) > longestWait {
			pause = firstWait
		}
		if wait.For(ctx, pause) != nil {
			return
		}
		pause = min(2*pause, longestWait)
	}
}

// serve connects and subscribes, and returns why the connection has ended. The session is a clean
// one, so that the broker keeps no old reading for it.
func (c *connection) serve(ctx context.Context, r receiver) error {
	lost := make(chan error, 1)
	client := paho.NewClient(paho.NewClientOptions().
		AddBroker(string(c.broker.URL)).SetTLSConfig(c.tls).
		SetUsername(c.broker.User).SetPassword(string(c.broker.Password)).
		SetClientID("gridloop" + rand.Text()[:15]). // some brokers allow only 23 letters and digits
		SetProtocolVersion(4).SetCleanSession(true).SetAutoReconnect(false).
		SetConnectTimeout(timeout).SetWriteTimeout(timeout).SetMaxIncomingPacketSize(maxPacket).
		SetConnectionLostHandler(func(_ paho.Client, err error) { lost <- err }))
	const lingerMS = 100
	defer client.Disconnect(lingerMS)
	if err := await(ctx, client.Connect()); err != nil {
		return err
	}

	filters := map[string]byte{}
	for _, topic := range r.topics() {
		filters[topic] = atMostOnce
	}
	pace := rate.NewLimiter(messagesPerSecond, messageBurst)
	subscription := client.SubscribeMultiple(filters, func(_ paho.Client, m paho.Message) {
		switch {
		case len(m.Payload()) > maxPayload:
			c.noteDropped(fmt.Errorf("a message on %s is over the limit of %d KiB", m.Topic(), maxPayload>>10))
		case !pace.Allow():
			c.noteDropped(errFlood)
		default:
			r.receive(time.Now(), m.Topic(), m.Payload(), m.Retained())
		}
	})
	if err := await(ctx, subscription); err != nil {
		return err
	}
	c.set(client, nil)
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-lost:
		return err
	}
}

var errFlood = fmt.Errorf("it sends more than %d messages a second, and the rest are dropped", messagesPerSecond)

func await(ctx context.Context, t paho.Token) error {
	select {
	case <-t.Done():
		return t.Error()
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(timeout):
		return errors.New("it doesn't answer")
	}
}

func (c *connection) set(client paho.Client, failure error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.client, c.failure = client, failure
}

func (c *connection) noteDropped(what error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.dropped, c.droppedAt = what, time.Now()
}

// down returns why there is no connection, or nil if there is one.
func (c *connection) down() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.failure
}

func (c *connection) recentlyDropped() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.droppedAt) > droppedShownFor {
		return nil
	}
	return c.dropped
}

// send publishes a message now or never. It is never retained, or the relay would obey it again at
// each reconnection.
func (c *connection) send(m message) error {
	c.mu.Lock()
	client, failure := c.client, c.failure
	c.mu.Unlock()
	if client == nil {
		return failure
	}
	const retained = false
	return await(context.Background(), client.Publish(m.topic, atMostOnce, retained, m.payload))
}
