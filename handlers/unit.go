package handlers

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/precedence"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/wire"
)

// Unit is a handler with its place in the pipeline.
type Unit struct {
	// Name is unique, such as "fleet.ac".
	Name  string
	Party wire.Party
	// Shard names the group of units that one worker runs together.
	Shard   string
	Handler Handler
	// MaxRate is how many messages on one subject it reads in a second. Zero is no limit.
	MaxRate int
	// Strict makes it decode with [wire.DecodeStrict], as the first release did.
	Strict bool
	// ByArrival makes it apply instructions as they arrive, as the first release did, and not in the
	// order of their own times.
	ByArrival bool

	clock        time.Time // of the party
	instructions precedence.Ledger
	intake       Intake
}

// Entry is a message as a log holds it.
type Entry struct {
	Sequence uint64
	Subject  string
	Payload  []byte
	// Logged is when the server stored it. It is zero in a replay, which has no rate.
	Logged time.Time
}

// Consume decodes and handles an entry. Bad input yields a wire.Rejected, and so does an
// entry past MaxRate, which is not even decoded.
func (u *Unit) Consume(e Entry) []wire.Message {
	if u.MaxRate > 0 && !e.Logged.IsZero() {
		return u.consumeAtRate(e)
	}
	out, err := u.read(e)
	return u.withRejections(e, out, err)
}

func (u *Unit) consumeAtRate(e Entry) (out []wire.Message) {
	for _, r := range u.intake.Advance(e.Logged) {
		r.Party = u.Party // a snapshot doesn't keep it
		out = append(out, r)
	}
	answers, err := u.readAtRate(e)
	answers = slices.DeleteFunc(u.withRejections(e, answers, err), func(m wire.Message) bool {
		r, rejected := m.(wire.Rejected)
		return rejected && r.Unit == u.Name && u.intake.Fold(e.Subject, r)
	})
	if out == nil {
		return answers // nearly always, and then without a copy
	}
	return append(out, answers...)
}

// withRejections completes the outcome of handling an entry. An error becomes one wire.Rejected. Otherwise the
// answers are returned, with the unit and the entry filled into the handler's own rejections.
func (u *Unit) withRejections(e Entry, answers []wire.Message, err error) []wire.Message {
	if err != nil {
		if noticer, ok := u.Handler.(Noticer); ok {
			noticer.Notice(e.Subject, err)
		}
		r := u.reject(e, err.Error())
		r.Doubted = errors.Is(err, doubt.ErrDoubted)
		return []wire.Message{r}
	}
	for i, m := range answers {
		report, ok := m.(wire.Rejected)
		if !ok || report.Unit != "" {
			continue
		}
		about := e
		if report.Source != "" {
			about = Entry{Subject: report.Source}
		}
		r := u.reject(about, report.Reason)
		r.Partial, r.Doubted = report.Partial, report.Doubted
		answers[i] = r
	}
	return answers
}

func (u *Unit) readAtRate(e Entry) ([]wire.Message, error) {
	if u.intake.Arrive(e.Subject) > u.MaxRate {
		return nil, fmt.Errorf("over the limit of %d messages a second on one subject; send batches, or raise telemetry.max_rate", u.MaxRate)
	}
	return u.read(e)
}

// Deliver is Consume for a message that needs no decoding.
func (u *Unit) Deliver(m wire.Message) []wire.Message {
	out, err := u.sift(m)
	isPart := func(m wire.Message) bool { _, ok := m.(wire.Rejected); return ok }
	if err == nil && !slices.ContainsFunc(out, isPart) {
		return out // nearly always, and then without building the subject
	}
	return u.withRejections(Entry{Subject: m.Subject()}, out, err)
}

// sift is read for a message that needs no decoding.
func (u *Unit) sift(m wire.Message) ([]wire.Message, error) {
	if u.Strict {
		if err := m.Validate(); err != nil {
			return nil, err
		}
		return u.handle(m, time.Time{})
	}
	s, err := wire.Sift(m)
	if err != nil {
		return nil, err
	}
	return u.handlePieces(s, time.Time{})
}

// read decodes an entry, and hands the handler what is usable of it.
func (u *Unit) read(e Entry) ([]wire.Message, error) {
	if u.Strict {
		m, err := wire.DecodeStrict(e.Subject, e.Payload)
		if err != nil {
			return nil, err
		}
		return u.handle(m, e.Logged)
	}
	s, err := wire.Salvage(e.Subject, e.Payload)
	if err != nil {
		return nil, err
	}
	return u.handlePieces(s, e.Logged)
}

// handlePieces hands on what is usable of a message, and reports the rest. It fails only if the
// handler takes no piece.
func (u *Unit) handlePieces(s wire.Salvaged, logged time.Time) (out []wire.Message, _ error) {
	if s.SetAside == nil && len(s.More) == 0 {
		return u.handle(s.Message, logged)
	}
	var refusal error
	used := false
	for _, piece := range s.Pieces() {
		answers, err := u.handle(piece, logged)
		out = append(out, answers...)
		used = used || err == nil
		refusal = cmp.Or(refusal, err)
	}
	why := cmp.Or(s.SetAside, refusal)
	if s.SetAside != nil && refusal != nil {
		why = fmt.Errorf("%w; %w", s.SetAside, refusal)
	}
	if !used {
		return nil, why
	}
	if noticer, ok := u.Handler.(partNoticer); ok && s.SetAside != nil {
		noticer.NoticePart(s.Message.Subject(), s.SetAside)
	}
	if why != nil {
		out = append(out, SetAside(why))
	}
	return out, nil
}

func (u *Unit) handle(m wire.Message, logged time.Time) ([]wire.Message, error) {
	if run, ok := m.(wire.Run); ok && !run.Covers(u.Shard) {
		return nil, nil // another worker has started
	}
	if !u.ByArrival && precedence.IsInstruction(m) {
		return u.instruct(m, logged)
	}
	out, err := u.Handler.Handle(m)
	if err != nil {
		return nil, err
	}
	switch m.(type) {
	case wire.Tick, wire.Run:
		u.clock = m.When().UTC()
	}
	return out, nil
}

// instruct applies an instruction in its place among the others.
func (u *Unit) instruct(m wire.Message, logged time.Time) ([]wire.Message, error) {
	// The clock stands still while the service is down, but the log goes on.
	arrived := u.clock
	if logged.After(arrived) {
		arrived = logged.UTC()
	}
	place, err := u.instructions.Place(m, arrived)
	if err != nil {
		return nil, err
	}
	out, err := u.Handler.Handle(m)
	if err != nil {
		return nil, err
	}
	u.instructions.Enter(place)
	for _, later := range place.Later {
		// Its answers went out when it arrived.
		if _, err := u.Handler.Handle(later); err != nil {
			out = append(out, SetAside(fmt.Errorf("a newer instruction could not be applied again after this one: %w", err)))
		}
	}
	if place.Overridden != nil {
		out = append(out, SetAside(place.Overridden))
	}
	return out, nil
}

func (u *Unit) reject(e Entry, reason string) wire.Rejected {
	at := u.clock
	if at.IsZero() {
		at = time.Unix(0, 0).UTC()
	}
	return Reject(u.Party, u.Name, at, e, reason)
}

// Reject returns the message that sets an entry aside.
func Reject(p wire.Party, unit string, at time.Time, e Entry, reason string) wire.Rejected {
	const shown = 256 // bytes of the subject and of the payload
	return wire.Rejected{
		Party: p, Time: at, Unit: unit, Source: prose.Prefix(e.Subject, shown), Sequence: e.Sequence, Reason: reason, Count: 1,
		Payload: prose.Prefix(string(e.Payload[:min(len(e.Payload), shown)]), shown),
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
