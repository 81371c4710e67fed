// Package precedence makes instructions take effect in the order of their own times, whatever the
// order in which they arrive. An instruction is a message that holds until another changes it: a
// pause or a resume, an award, a reserve award, or an inventory.
//
// Some instructions replace all earlier ones, and an earlier one that arrives after them is refused.
// The others amend: one that arrives late is applied, and then those that it should have preceded
// are applied again. Instructions of the same time keep their order of arrival.
//
// Readings are not ordered here. Package timeline judges those, and the utility's disclosures too.
package precedence

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// maxAhead is how far a sender's clock may be ahead and still be believed. An instruction that is
	// dated later counts from its arrival, so that it can't lock out those that follow.
	maxAhead = time.Minute
	// maxKeptBytes bounds the amendments that are kept for one subject. It holds about 800 awards of
	// one period.
	maxKeptBytes = 128 << 10
)

// Ledger remembers a unit's instructions, by subject. The zero value is ready, and the state survives JSON.
type Ledger struct {
	Subjects map[string]history `json:"subjects,omitempty"`
}

// history is what is known of one subject's instructions. Its slices are never changed in place.
type history struct {
	// Floor is the time before which an instruction is superseded.
	Floor time.Time `json:"floor,omitzero"`
	// Amendments are the instructions since Floor, oldest first.
	Amendments []amendment `json:"amendments,omitempty"`
	// Controls are the last few pauses and resumes, by which one that is delivered again is known.
	Controls []control `json:"controls,omitempty"`
}

type amendment struct {
	Time    time.Time       `json:"time"`
	Payload json.RawMessage `json:"payload"`
}

// Clone returns a copy that later instructions don't change.
func (l *Ledger) Clone() Ledger { return Ledger{maps.Clone(l.Subjects)} }

// IsInstruction reports whether m is for [Ledger.Place].
func IsInstruction(m wire.Message) bool {
	switch m.(type) {
	case wire.Control, wire.Award, wire.ReserveAward, wire.Inventory:
		return true
	}
	return false
}

// Placement is an instruction's place among the others.
type Placement struct {
	// Later holds the instructions to apply again after it, in order.
	Later []wire.Message
	// Overridden says so if they undo a part of it.
	Overridden error

	subject string
	next    history
}

// Place finds the place of an instruction that arrives when the party's clock shows now, which is
// zero if it isn't known yet. It fails if the instruction is superseded. It changes nothing.
func (l *Ledger) Place(m wire.Message, now time.Time) (p Placement, err error) {
	p.subject = m.Subject()
	h := l.Subjects[p.subject]
	if isAhead(h.newest(), now) {
		h = history{} // the party's clock has been set back
	}
	if c, ok := m.(wire.Control); ok {
		p.next, err = h.withControl(c, now)
		return p, err
	}

	at := m.When().UTC()
	if isAhead(at, now) {
		at = latest(now, h.newest())
	}
	if at.Before(h.Floor) {
		return p, superseded(at, h.Floor)
	}
	place := len(h.Amendments)
	for place > 0 && h.Amendments[place-1].Time.After(at) {
		place--
	}
	earlier, later := h.Amendments[:place], h.Amendments[place:]
	for _, a := range later {
		again, err := wire.Decode(p.subject, a.Payload)
		if err != nil {
			return p, fmt.Errorf("out of order, and the instruction of %s can't be applied again: %w", stamp(a.Time), err)
		}
		p.Later = append(p.Later, again)
	}
	some, all := overridden(m, p.Later)
	if all && !replaces(m) {
		return p, superseded(at, h.newest())
	}
	if some {
		p.Overridden = fmt.Errorf("superseded in part: it is dated %s, and newer instructions hold where they overlap it", stamp(at))
	}

	if replaces(m) {
		p.next = history{Floor: at, Amendments: later}
		return p, nil
	}
	payload, err := wire.Encode(m)
	p.next = history{Floor: h.Floor, Amendments: slices.Concat(earlier, []amendment{{at, payload}}, later)}
	p.next.forgetOldest()
	return p, err
}

// Enter records an instruction that has been applied.
func (l *Ledger) Enter(p Placement) {
	if l.Subjects == nil {
		l.Subjects = map[string]history{}
	}
	l.Subjects[p.subject] = p.next
}

func (h *history) newest() time.Time {
	if n := len(h.Amendments); n > 0 {
		return h.Amendments[n-1].Time
	}
	return h.Floor
}

// forgetOldest keeps the amendments within their bound. Nothing can be put before a forgotten one.
func (h *history) forgetOldest() {
	size := 0
	for _, a := range h.Amendments {
		size += len(a.Payload)
	}
	for size > maxKeptBytes && len(h.Amendments) > 1 {
		oldest := h.Amendments[0]
		h.Floor, h.Amendments = oldest.Time, h.Amendments[1:]
		size -= len(oldest.Payload)
	}
}

// replaces reports whether m leaves nothing of the instructions before it.
func replaces(m wire.Message) bool {
	switch m := m.(type) {
	case wire.Award:
		return m.Replace
	case wire.Inventory:
		return m.Replace
	}
	return true
}

func isAhead(t, now time.Time) bool { return !now.IsZero() && t.Sub(now) > maxAhead }

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func superseded(at, by time.Time) error {
	return fmt.Errorf("superseded: it is dated %s, and an instruction of %s has arrived already", stamp(at), stamp(by))
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
