package pipelines

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// Strays answers each message that no unit reads with a wire.Rejected. A mistyped ID or subject
// would otherwise vanish unseen.
type Strays struct {
	nc           *nats.Conn
	subscription *nats.Subscription
	routes       map[string][]*handlers.Unit
	parties      []wire.Party

	mu     sync.Mutex
	intake handlers.Intake // by party, since strays may have any number of subjects
}

// RejectStrays starts on the messages for those parties. The connection must have nats.NoEcho.
// Unless it fails, call Run.
func RejectStrays(nc *nats.Conn, units []*handlers.Unit, parties []wire.Party) (s *Strays, err error) {
	s = &Strays{nc: nc, routes: handlers.Routes(units), parties: parties}
	s.subscription, err = nc.Subscribe("gridloop.>", s.check)
	if err != nil {
		return nil, err
	}
	if err := nc.Flush(); err != nil {
		_ = s.subscription.Unsubscribe() // fails only if the connection is closed
		return nil, err
	}
	return s, nil
}

// Run publishes, once a second, a count of the rejections that were too many to send one by one.
// It unsubscribes when ctx ends.
func (s *Strays) Run(ctx context.Context) {
	for seconds := time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			_ = s.subscription.Unsubscribe() // fails only if the connection is closed
			return
		case now := <-seconds:
			s.mu.Lock()
			folded := s.intake.Advance(now)
			s.mu.Unlock()
			for _, r := range folded {
				s.publish(r)
			}
		}
	}
}

func (s *Strays) check(msg *nats.Msg) {
	if s.routes[msg.Subject] != nil || wire.IsOutput(msg.Subject) {
		return
	}
	reason := "no configured fleet, feeder or station reads this subject; check the ID in it. In a portfolio, awards take the portfolio's"
	party, err := wire.PartyOf(msg.Subject)
	if err != nil {
		party, reason = wire.Aggregator, fmt.Sprintf("%v; see docs/reference/messages.md", err)
	}
	// No handler reads a gateway's health, so it is checked here.
	if err == nil && strings.HasPrefix(msg.Subject, wire.GatewayHealth{}.Subject()) {
		_, invalid := wire.Salvage(msg.Subject, msg.Data)
		if invalid == nil {
			return
		}
		reason = invalid.Error()
	}
	if !slices.Contains(s.parties, party) {
		return
	}
	r := handlers.Reject(party, "intake", time.Now().UTC(), handlers.Entry{Subject: msg.Subject, Payload: msg.Data}, reason)
	s.mu.Lock()
	folded := s.intake.Fold(string(party), r)
	s.mu.Unlock()
	if !folded {
		s.publish(r)
	}
}

func (s *Strays) publish(r wire.Rejected) {
	if payload, err := wire.Encode(r); err == nil {
		_ = s.nc.Publish(r.Subject(), payload) // fails only while the server is away, and nothing arrives then
	}
}
