package host

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/wire"
)

// The NATS users that a gateway acts as, named as by gridloop accounts.
const (
	marketUser = "market"
	viewerUser = "aggregator-viewer"
)

func fleetUser(fleet string) string { return "gateway-" + fleet }

func metersUser(feeder string) string { return "meters-" + feeder }

// refusalLasts is how long a server's refusal, as of a subject, counts as a problem. It is longer than
// the time between two reports of health, which may be what is refused.
const refusalLasts = 2 * reportEvery

var errNotConnected = errors.New("not connected to NATS")

// connections holds one NATS connection for each user, opened when it is first needed.
type connections struct {
	connect func(user string) (*nats.Conn, error)

	// opening is held while a connection is opened, which may take seconds, and mu only briefly.
	opening  sync.Mutex
	mu       sync.Mutex
	byUser   map[string]*nats.Conn
	refusals map[string]refusal
	closed   bool
}

type refusal struct {
	cause error
	at    time.Time
}

func newConnections(connect func(user string) (*nats.Conn, error)) *connections {
	return &connections{connect: connect, byUser: map[string]*nats.Conn{}, refusals: map[string]refusal{}}
}

func (c *connections) get(user string) (*nats.Conn, error) {
	if nc, err := c.find(user); nc != nil || err != nil {
		return nc, err
	}
	c.opening.Lock()
	defer c.opening.Unlock()
	if nc, err := c.find(user); nc != nil || err != nil {
		return nc, err
	}
	nc, err := c.connect(user)
	if err != nil {
		c.noteRefusal(user, err)
		return nil, err
	}
	nc.SetErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { c.noteRefusal(user, err) })
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byUser[user] = nc
	return nc, nil
}

func (c *connections) find(user string) (*nats.Conn, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil, nats.ErrConnectionClosed
	}
	return c.byUser[user], nil
}

func (c *connections) noteRefusal(user string, cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.refusals[user] = refusal{cause, time.Now()}
}

func (c *connections) publish(user string, m wire.Message) error {
	payload, err := wire.Encode(m)
	if err != nil {
		return err
	}
	nc, err := c.get(user)
	if err != nil {
		return err
	}
	if !nc.IsConnected() {
		return errNotConnected
	}
	return nc.Publish(m.Subject(), payload)
}

// problems describes what the server has lately refused.
func (c *connections) problems() (lines []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, user := range slices.Sorted(maps.Keys(c.refusals)) {
		if r := c.refusals[user]; time.Since(r.at) < refusalLasts {
			lines = append(lines, fmt.Sprintf("NATS, for the user %s: %v", user, r.cause))
		}
	}
	return lines
}

func (c *connections) close() {
	c.opening.Lock()
	defer c.opening.Unlock()
	c.mu.Lock()
	open := c.byUser
	c.byUser, c.closed = nil, true
	c.mu.Unlock()
	for _, nc := range open {
		nc.Close() // it sends what is still buffered
	}
}
