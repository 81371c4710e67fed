package audit

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines/accounts"
	"github.com/gridloop/gridloop/wire"
)

// With separate accounts, a recording holds one party's log. This file has what each party needs
// to verify its part of the exchange all the same.

// gateWithin is far more than the time from a request to its command.
const gateWithin = time.Minute

// findSent opens the utility's copies of what it sent, if the aggregator's log is out of reach.
func (x *exporter) findSent(ctx context.Context, js jetstream.JetStream) error {
	if x.Without != wire.Aggregator {
		return nil
	}
	stream, err := js.Stream(ctx, accounts.SentStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil // the account was provisioned by an earlier version
	}
	if err != nil {
		return err
	}
	x.sent = &partyLog{party: wire.Aggregator, stream: stream, info: *stream.CachedInfo()}
	return nil
}

// fromAbsentParty reports whether e is of a kind that only the party without a log here computes.
func (v *verifier) fromAbsentParty(e *entry) bool {
	kind, err := wire.KindOf(e.Subject)
	if err != nil || e.Cause != (cause{}) {
		return false
	}
	switch v.unitSet.recording.Without {
	case wire.Utility:
		return kind.Sender() == wire.FromUtility
	case wire.Aggregator:
		return kind.Sender() == wire.FromAggregator
	}
	return false
}

// gatedElsewhere returns the command in e, if no unit of an aggregator's recording published it.
// It must then be from the utility's gate.
func (v *verifier) gatedElsewhere(e *entry) (wire.Command, bool) {
	if v.unitSet.recording.Without != wire.Utility || e.Cause != (cause{}) {
		return wire.Command{}, false
	}
	m, _ := wire.Decode(e.Subject, e.payload())
	command, ok := m.(wire.Command)
	return command, ok
}

// checkGated requires that a command is a recomputed request with nothing added but its blocking.
// A request can be used once, and not after a later one.
func (v *verifier) checkGated(e *entry, command wire.Command, inRange bool) {
	subject := wire.Request{Command: command}.Subject()
	i := slices.IndexFunc(v.awaited[subject], func(a answer) bool {
		request := requestIn(a)
		return request.Epoch == command.Epoch && request.Seq == command.Seq
	})
	if i < 0 {
		switch {
		case !inRange:
		case v.requestPredates(e, command):
			v.Unchecked++
		default:
			v.differ(e, nil)
		}
		return
	}
	v.giveUp(subject, i) // the gate drops what it can't judge in time
	request := v.awaited[subject][0]
	v.awaited[subject] = v.awaited[subject][1:]
	v.matched[command.Fleet] = true
	if !inRange {
		return
	}

	want := requestIn(request)
	want.Blocked = command.Blocked
	payload, err := wire.Encode(want)
	if err != nil || want.Subject() != e.Subject || !bytes.Equal(payload, e.payload()) {
		v.differ(e, payload)
		return
	}
	// A correction would change the request, so that is what its trial compares.
	asRequest := *e
	asRequest.Subject, asRequest.Cause, asRequest.Text = subject, request.cause, string(request.payload)
	v.reproduce(&asRequest, request.time)
	v.Gated++
}

// requestIn returns the command that a recomputed request asks for.
func requestIn(a answer) wire.Command {
	m, _ := wire.Decode(a.subject, a.payload)
	request, _ := m.(wire.Request)
	return request.Command
}

// requestPredates reports whether the request for a command may have been made before its
// fleet's first checkpoint, and so can't be recomputed.
func (v *verifier) requestPredates(e *entry, command wire.Command) bool {
	unit := "fleet." + command.Fleet
	m, started := v.unitSet.started[unit]
	if !started {
		return v.unitSet.roster == nil || v.unitSet.roster[unit] != nil
	}
	if v.matched[command.Fleet] || e.Logged.After(m.from.Logged.Add(gateWithin)) {
		return false
	}
	requests := v.awaited[wire.Request{Command: command}.Subject()]
	if len(requests) == 0 {
		return true
	}
	first := requestIn(requests[0])
	if command.Epoch != first.Epoch {
		return command.Epoch < first.Epoch
	}
	return command.Seq < first.Seq
}
