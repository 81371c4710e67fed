package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// scanTimeout is how long the server may take over the next entry of a scan.
const scanTimeout = 5 * time.Second

// history is what the log shows that a unit has done since its snapshot. With it, the unit reads
// that stretch again just as it did the first time, and sends only what is missing.
type history struct {
	// newest is the cause of its last output on each subject. A unit logs its outputs in order.
	newest map[string]cause
	// alerts are known by what they say, so that one that is new is never taken for a repeat.
	alerts  map[alertKey]bool
	skipped []wire.Skipped
	// unread holds the sequences of the entries that it set aside because of a panic.
	unread map[uint64]bool
}

type alertKey struct {
	kind  wire.AlertKind
	state wire.AlertState
	at    int64
}

func keyOf(a wire.Alert) alertKey { return alertKey{a.Kind, a.State, a.Time.UnixNano()} }

func newHistory() history {
	return history{newest: map[string]cause{}, alerts: map[alertKey]bool{}, unread: map[uint64]bool{}}
}

// hasLogged reports whether that output is in the log already.
func (h *history) hasLogged(m wire.Message, c cause) bool {
	if a, isAlert := m.(wire.Alert); isAlert {
		return h.alerts[keyOf(a)]
	}
	return !c.after(h.newest[m.Subject()])
}

// leftOut reports whether the unit skipped the entry or set it aside the first time, and so must not
// read it now.
func (h *history) leftOut(e handlers.Entry) bool {
	covers := func(s wire.Skipped) bool { return s.From <= e.Sequence && e.Sequence <= s.To }
	return h.unread[e.Sequence] || slices.ContainsFunc(h.skipped, covers) && wire.Superseded(e.Subject)
}

// note adds one of the unit's logged outputs to the history, and returns it if it is an alert.
func (h *history) note(subject string, payload []byte, c cause, party wire.Party) (a wire.Alert, isAlert bool) {
	if c.after(h.newest[subject]) {
		h.newest[subject] = c
	}
	if !tellsOfUnit(subject, party) {
		return a, false
	}
	decoded, _ := wire.Decode(subject, payload)
	switch m := decoded.(type) {
	case wire.Alert:
		h.alerts[keyOf(m)] = true
		return m, true
	case wire.Skipped:
		h.skipped = append(h.skipped, m)
	case wire.Rejected:
		if m.Panicked {
			h.unread[m.Sequence] = true
		}
	}
	return a, false
}

// tellsOfUnit reports whether a history needs the content of the messages on a subject.
func tellsOfUnit(subject string, p wire.Party) bool {
	kind, err := wire.KindOf(subject)
	if err != nil {
		return false
	}
	switch kind.Subject(string(p)) {
	case wire.Alert{Fleet: string(p)}.Subject(), wire.Alert{Feeder: string(p)}.Subject(),
		wire.Skipped{Party: p}.Subject(), wire.Rejected{Party: p}.Subject():
		return true
	}
	return false
}

// recall gives each of the log's runners its history up to the start of this run.
func (l *liveLog) recall(ctx context.Context, runners map[string]*runner) error {
	from := l.start
	for _, r := range runners {
		from = min(from, r.last+1)
	}
	return l.scanOutputs(ctx, from, l.start, func(unit string, c cause, msg *message.Message) {
		r := runners[unit]
		if r == nil || c.sequence <= r.last {
			return
		}
		a, isAlert := r.history.note(transport.Subject(msg), msg.Payload, c, l.party)
		if isAlert {
			r.recallTrouble(a, c.sequence)
		}
	})
}

// scanOutputs visits the units' lasting outputs with sequences from "from" to just before "until".
// The scan ends only on an entry at or after "until", so the log must get a tick or a run's start there.
func (l *liveLog) scanOutputs(ctx context.Context, from, until uint64, visit func(unit string, c cause, msg *message.Message)) error {
	var subjects []string
	for _, k := range wire.Kinds() {
		isLastingOutput := wire.IsOutput(k.Subject(string(l.party))) && !k.Perishable()
		if isLastingOutput && k.Party() == l.party {
			subjects = append(subjects, k.Subject("*"))
		} else if isLastingOutput && k.Party() == "" {
			subjects = append(subjects, k.Subject(string(l.party)))
		}
	}
	return l.scan(ctx, subjects, from, until, func(msg *message.Message) {
		unit, c, ok := l.causeOf(msg.UUID)
		if ok {
			visit(unit, c, msg)
		}
	})
}

// scan visits the entries on some subjects from one sequence until just before another. It ends at
// the first entry on those subjects that is past that range, so there must be one.
func (l *liveLog) scan(ctx context.Context, subjects []string, from, until uint64, visit func(*message.Message)) error {
	if from >= until {
		return nil
	}
	subscriber := transport.NewSubscriber(l.js, transport.SubscriberConfig{Stream: l.party.Stream(), Subjects: subjects, StartSeq: from})
	defer subscriber.Close()
	msgs, err := subscriber.Subscribe(ctx, l.party.Stream())
	for silence := time.NewTimer(scanTimeout); err == nil; silence.Reset(scanTimeout) {
		select {
		case <-silence.C:
			err = errors.New("the server has stopped delivering")
		case msg, open := <-msgs:
			switch {
			case !open:
				err = cmp.Or(subscriber.Err(), ctx.Err(), transport.ErrClosed)
			case transport.Sequence(msg) >= until:
				return nil
			default:
				visit(msg)
				msg.Ack()
			}
		}
	}
	return fmt.Errorf("reading stream %s from entry %d: %w", l.party.Stream(), from, err)
}
