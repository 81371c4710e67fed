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
)

const (
	// maxPayload is the largest message that is parsed. One above maxPacket is not even read, and
	// ends the connection.
	maxPayload = 16 << 10
	maxPacket  = 256 << 10
	// Of a device's messages, at most messagesPerSecond are parsed, after a burst of messageBurst.
	messagesPerSecond = 50
	messageBurst      = 200
	// patience bounds connecting, subscribing and publishing.
	patience = 5 * time.Second
	// atMostOnce is the only quality of service used, since a command that is delivered late does harm.
	atMostOnce = 0
	// excessShows is how long a device's health shows that messages of it were dropped.
	excessShows = time.Minute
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
	// excess says what was last dropped, at excessAt.
	excess   error
	excessAt time.Time
}

// A receiver is a device, as its connection sees it.
type receiver interface {
	topics() []string
	receive(now time.Time, topic string, payload []byte, retained bool)
}

// keep stays connected until ctx ends.
func (c *connection) keep(ctx context.Context, r receiver) {
	const firstWait, longestWait = 500 * time.Millisecond, 15 * time.Second
	wait := firstWait
	for {
		began := time.Now()
		err := c.serve(ctx, r)
		c.set(nil, fmt.Errorf("the broker %s: %w", c.broker.URL, err))
		if time.Since(began) > longestWait {
			wait = firstWait
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		wait = min(2*wait, longestWait)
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
		SetConnectTimeout(patience).SetWriteTimeout(patience).SetMaxIncomingPacketSize(maxPacket).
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
			c.noteExcess(fmt.Errorf("a message on %s is over the limit of %d KiB", m.Topic(), maxPayload>>10))
		case !pace.Allow():
			c.noteExcess(errFlood)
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
	case <-time.After(patience):
		return errors.New("it doesn't answer")
	}
}

func (c *connection) set(client paho.Client, failure error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.client, c.failure = client, failure
}

func (c *connection) noteExcess(what error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.excess, c.excessAt = what, time.Now()
}

// down returns why there is no connection, or nil if there is one.
func (c *connection) down() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.failure
}

func (c *connection) recentExcess() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.excessAt) > excessShows {
		return nil
	}
	return c.excess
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
