package audit

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// maxAwaited bounds the recomputed messages of one subject that wait to be matched with
// recorded ones. A live unit that falls so far behind its log withholds its answers.
const maxAwaited = 1 << 14

// Verdict is what Verify found. It counts the perishable messages in the range:
// commands, triggers, requests, constraint sets and the like.
type Verdict struct {
	// Reproduced were recorded, and recomputed byte for byte.
	Reproduced int
	// Gated counts those of them that are the utility's commands in the aggregator's recording. Each
	// is a recomputed request with nothing added but its blocking, which only the utility can verify.
	Gated int
	// Unlogged were recomputed only, as happens around a restart or an outage.
	Unlogged int
	// Unchecked were recorded in answer to something before their unit's first checkpoint, or
	// came from a party whose log the recording lacks.
	Unchecked int
	// Difference is the first, if there is any. The counts end there.
	Difference *Difference
	// Corrected tells of the reproduced messages that a later correction changes. It is nil
	// if there are none, and if there is a Difference.
	Corrected *Corrected
}

// Difference is a recorded message that the units don't reproduce.
type Difference struct {
	Party    wire.Party
	Sequence uint64
	Logged   time.Time
	Subject  string
	// Recomputed is nil if no unit computed such a message.
	Recorded, Recomputed []byte

	sent bool // whether it is among the utility's copies, and not in Party's log
}

// String returns the place and both values, safe to print.
func (d *Difference) String() string {
	recomputed := "nothing: no unit computed it"
	if d.Recomputed != nil {
		recomputed = printable(string(d.Recomputed))
	}
	log := fmt.Sprintf("the %s's log", d.Party)
	if d.sent {
		log = "what the utility sent"
	}
	place := fmt.Sprintf("%s, entry %d of %s, logged %s", d.Subject, d.Sequence, log, d.Logged.Format(time.RFC3339Nano))
	return fmt.Sprintf("%s\n  recorded    %s\n  recomputed  %s", printable(place), printable(string(d.Recorded)), recomputed)
}

// Verify hands each unit the recorded entries of its subjects, and compares what it
// answers with what was recorded. If fixed isn't nil, it replaces the recorded set-ups.
// Either way, a unit runs with just the changes that its recorded set-up had.
func (r *Recording) Verify(ctx context.Context, fixed *Setup) (Verdict, error) {
	skips, err := r.skips(ctx)
	if err != nil {
		return Verdict{}, err
	}
	v := verifier{unitSet: newUnitSet(r, fixed), skips: skips, awaited: map[string][]answer{}, trials: newTrials(r, fixed), matched: map[string]bool{}}
	for l, err := range r.lines(ctx) {
		if err == nil && l.Checkpoint != nil {
			err = v.take(l.Checkpoint)
		}
		if err != nil {
			return Verdict{}, err
		}
		if e := l.Entry; e != nil {
			v.check(e, r.covers(e))
			if v.Difference != nil {
				return v.Verdict, nil
			}
			v.recompute(e, r.covers(e))
		}
	}
	for subject, answers := range v.awaited {
		v.giveUp(subject, len(answers))
	}
	v.Corrected = conclude(v.trials)
	return v.Verdict, nil
}

type verifier struct {
	Verdict
	unitSet *unitSet
	skips   skips
	awaited map[string][]answer // by subject, oldest first
	trials  []*trial
	matched map[string]bool // the fleets with a gated command whose request was found
}

// An answer is a recomputed message.
type answer struct {
	cause   cause
	subject string
	time    time.Time // that the message describes
	payload []byte
	inRange bool
}

func (v *verifier) take(cp *checkpoint) error {
	err := v.unitSet.take(cp)
	for _, t := range v.trials {
		err = cmp.Or(err, t.unitSet.take(cp))
	}
	return err
}

func (v *verifier) recompute(e *entry, inRange bool) {
	for _, a := range v.answers(v.unitSet, e, inRange) {
		v.giveUp(a.subject, max(len(v.awaited[a.subject])+1-maxAwaited, 0))
		v.awaited[a.subject] = append(v.awaited[a.subject], a)
	}
	for _, t := range v.trials {
		for _, a := range v.answers(t.unitSet, e, inRange) {
			t.addCorrected(a)
		}
	}
}

// answers hands e to a set of units, and returns the perishable messages that they answer with.
func (v *verifier) answers(c *unitSet, e *entry, inRange bool) (answers []answer) {
	for _, u := range c.readers(e.Subject) {
		if v.skips.cover(u.Name, e) {
			continue
		}
		out, _ := u.TryConsume(e.input()) // a panic that the service didn't have shows as a difference
		for _, m := range out {
			if !pipelines.Perishable(m) {
				continue
			}
			payload, err := wire.Encode(m)
			if err != nil {
				continue // as the live runner does
			}
			answers = append(answers, answer{cause{u.Name, e.Sequence}, m.Subject(), m.When(), payload, inRange})
		}
	}
	return answers
}

// giveUp stops waiting for the n oldest answers on a subject.
func (v *verifier) giveUp(subject string, n int) {
	for _, a := range v.awaited[subject][:n] {
		if a.inRange {
			v.Unlogged++
		}
	}
	v.awaited[subject] = v.awaited[subject][n:]
}

func (v *verifier) check(e *entry, inRange bool) {
	if !mustReproduce(e) {
		return
	}
	if command, gated := v.gatedElsewhere(e); gated {
		v.checkGated(e, command, inRange)
		return
	}
	var recomputed answer
	if i := slices.IndexFunc(v.awaited[e.Subject], func(a answer) bool { return a.cause == e.Cause }); i >= 0 {
		v.giveUp(e.Subject, i) // a unit logs its answers in order
		recomputed, v.awaited[e.Subject] = v.awaited[e.Subject][0], v.awaited[e.Subject][1:]
	}
	switch {
	case !inRange:
	case recomputed.payload != nil && bytes.Equal(recomputed.payload, e.payload()):
		v.reproduce(e, recomputed.time)
	case recomputed.payload == nil && (v.unitSet.predates(e) || v.fromAbsentParty(e)):
		v.Unchecked++
	default:
		v.differ(e, recomputed.payload)
	}
}

// reproduce counts e, whose message describes that time, as verified.
func (v *verifier) reproduce(e *entry, at time.Time) {
	v.Reproduced++
	shared := &reproduced{entry: e, time: at}
	for _, t := range v.trials {
		t.addReproduced(shared)
	}
}

func (v *verifier) differ(e *entry, recomputed []byte) {
	v.Difference = &Difference{e.Party, e.Sequence, e.Logged, e.Subject, e.payload(), recomputed, e.Sent}
}

// mustReproduce reports whether the units must reproduce e. An invalid message from an outsider is
// exempt, since every reader rejects it. An invalid one labelled as a unit's is not: units log only
// valid messages, so it must show as a difference.
func mustReproduce(e *entry) bool {
	byUnit := e.Cause != cause{}
	if !byUnit && !wire.IsOutput(e.Subject) {
		return false
	}
	m, err := wire.Decode(e.Subject, e.payload())
	if err != nil {
		return byUnit
	}
	return pipelines.Perishable(m)
}
