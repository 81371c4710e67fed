package pipelines

import (
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// RejectStrays answers each message that no unit reads with a wire.Rejected, for as
// long as nc is open. A mistyped ID or subject would otherwise vanish unseen. The
// connection must have nats.NoEcho.
func RejectStrays(nc *nats.Conn, units []*handlers.Unit) error {
	routes := handlers.Routes(units)
	_, err := nc.Subscribe("gridloop.>", func(msg *nats.Msg) {
		if routes[msg.Subject] != nil || wire.IsOutput(msg.Subject) {
			return
		}
		reason := "no configured fleet, feeder or station reads this subject; check the ID in it"
		party, err := wire.PartyOf(msg.Subject)
		if err != nil {
			party, reason = wire.Aggregator, fmt.Sprintf("%v; see docs/telemetry.md", err)
		}
		r := handlers.Reject(party, "intake", time.Now().UTC(), handlers.Entry{Subject: msg.Subject, Payload: msg.Data}, reason)
		if payload, err := wire.Encode(r); err == nil {
			_ = nc.Publish(r.Subject(), payload) // fails only while the server is away, and nothing arrives then
		}
	})
	if err != nil {
		return err
	}
	return nc.Flush()
}
