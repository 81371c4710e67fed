// Package handlers says what a stream job is. The jobs themselves are its
// subpackages.
package handlers

import (
	"encoding/json"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Handler is a deterministic function of its ordered input. It reads no clock,
// no global random source and no map order, so the same log always gives the same
// output. It is called from one goroutine at a time.
type Handler interface {
	// Subjects lists what the handler reads. They hold no wildcards, and all are
	// in one party's log.
	Subjects() []string
	// Handle takes a valid message on one of those subjects and returns the
	// messages to publish. An error rejects the message: it says why, and the
	// message has no effect on what the handler computes.
	Handle(wire.Message) ([]wire.Message, error)
	// Save returns the handler's whole state. A handler of the same configuration that
	// loads it goes on exactly as this one would.
	Save() (json.RawMessage, error)
	// Load replaces the state with a saved one, keeping what still fits the
	// configuration. After an error the state is unchanged.
	Load(json.RawMessage) error
}

// Unit is a handler with its place in the pipeline.
type Unit struct {
	// Name is unique, such as "fleet.ac".
	Name  string
	Party wire.Party
	// Shard names the group of units that one worker runs together.
	Shard   string
	Handler Handler

	clock time.Time // dates rejections
}

// Entry is a message as a log holds it.
type Entry struct {
	Sequence uint64
	Subject  string
	Payload  []byte
}

// Consume decodes and handles an entry. Bad input yields a wire.Rejected.
func (u *Unit) Consume(e Entry) []wire.Message {
	m, err := wire.Decode(e.Subject, e.Payload)
	if err != nil {
		return u.reject(e, err)
	}
	return u.handle(m, e)
}

// Deliver is Consume for a message that needs no decoding.
func (u *Unit) Deliver(m wire.Message) []wire.Message {
	e := Entry{Subject: m.Subject()}
	if err := m.Validate(); err != nil {
		return u.reject(e, err)
	}
	return u.handle(m, e)
}

func (u *Unit) handle(m wire.Message, e Entry) []wire.Message {
	if run, ok := m.(wire.Run); ok && !run.Covers(u.Shard) {
		return nil // another worker has started
	}
	out, err := u.Handler.Handle(m)
	if err != nil {
		return u.reject(e, err)
	}
	switch m.(type) {
	case wire.Tick, wire.Run:
		u.clock = m.When().UTC()
	}
	return out
}

func (u *Unit) reject(e Entry, why error) []wire.Message {
	at := u.clock
	if at.IsZero() {
		at = time.Unix(0, 0).UTC()
	}
	return []wire.Message{Reject(u.Party, u.Name, at, e, why.Error())}
}

// Reject returns the message that sets an entry aside.
func Reject(p wire.Party, unit string, at time.Time, e Entry, reason string) wire.Rejected {
	const shown = 256 // bytes of the subject and of the payload
	clip := func(s string) string { return strings.ToValidUTF8(s[:min(len(s), shown)], "\uFFFD") }
	return wire.Rejected{
		Party: p, Time: at, Unit: unit, Source: clip(e.Subject), Sequence: e.Sequence, Reason: reason,
		Payload: clip(string(e.Payload[:min(len(e.Payload), shown)])),
	}
}

// Routes maps each subject to the units that read it, in the order given.
func Routes(units []*Unit) map[string][]*Unit {
	routes := map[string][]*Unit{}
	for _, u := range units {
		for _, subject := range u.Handler.Subjects() {
			routes[subject] = append(routes[subject], u)
		}
	}
	return routes
}
