package pipelines

import (
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// RejectStrays answers each message for those parties that no unit reads with a wire.Rejected, until
// the subscription ends. A mistyped ID or subject would otherwise vanish unseen. The
// connection must have nats.NoEcho.
func RejectStrays(nc *nats.Conn, units []*handlers.Unit, parties []wire.Party) (*nats.Subscription, error) {
	routes := handlers.Routes(units)
	sub, err := nc.Subscribe("gridloop.>", func(msg *nats.Msg) {
		if routes[msg.Subject] != nil || wire.IsOutput(msg.Subject) {
			return
		}
		reason := "no configured fleet, feeder or station reads this subject; check the ID in it. In a portfolio, awards take the portfolio's"
		party, err := wire.PartyOf(msg.Subject)
		if err != nil {
			party, reason = wire.Aggregator, fmt.Sprintf("%v; see docs/telemetry.md", err)
		}
		if !slices.Contains(parties, party) {
			return
		}
		r := handlers.Reject(party, "intake", time.Now().UTC(), handlers.Entry{Subject: msg.Subject, Payload: msg.Data}, reason)
		if payload, err := wire.Encode(r); err == nil {
			_ = nc.Publish(r.Subject(), payload) // fails only while the server is away, and nothing arrives then
		}
	})
	if err != nil {
		return nil, err
	}
	return sub, nc.Flush()
}
