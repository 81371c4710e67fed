package audit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/broker"
	"github.com/gridloop/gridloop/wire"
)

var errEmptyRange = errors.New("the logs hold nothing in that range")

// Exported describes a new recording.
type Exported struct {
	Header
	// Entries counts those in the range.
	Entries int
}

// Export records what the logs took in between from and to. A zero time leaves that end
// open. Whatever is at path stays there unless the export succeeds.
//
// A full log drops its oldest entries while it is read. If it drops one that is needed, Export
// starts again further from that end, and the range may then begin later than from.
func Export(ctx context.Context, js jetstream.JetStream, from, to time.Time, path string) (Exported, error) {
	margins := map[wire.Party]uint64{}
	for attempt := 1; ; attempt++ {
		x := exporter{owners: map[string]wire.Party{}, margins: margins}
		exported, err := x.export(ctx, js, from, to, path)
		if err == nil || attempt == maxAttempts || !mayBeTrimming(err) {
			return exported, err
		}
		trimmed := x.widenMargins(ctx)
		if !trimmed {
			return exported, err
		}
	}
}

func (x *exporter) export(ctx context.Context, js jetstream.JetStream, from, to time.Time, path string) (Exported, error) {
	if err := x.plan(ctx, js, from.UTC(), to.UTC()); err != nil {
		return Exported{}, err
	}
	w, err := create(path, x.Header)
	if err != nil {
		return Exported{}, err
	}
	defer w.discard()
	if err := x.merge(ctx, w); err != nil {
		return Exported{}, err
	}
	if x.Entries == 0 {
		return Exported{}, errEmptyRange
	}
	return x.Exported, w.commit()
}

type exporter struct {
	Exported
	logs   []*partyLog
	owners map[string]wire.Party // of each unit
	// margins holds how many of each log's oldest entries are left alone, because they are about to go.
	margins map[wire.Party]uint64
	// sent stands in for the aggregator's log in the utility's account. It is nil elsewhere.
	sent *partyLog
}

// plan fills in the header, and chooses the checkpoints.
func (x *exporter) plan(ctx context.Context, js jetstream.JetStream, from, to time.Time) error {
	var firsts, lasts []time.Time
	for _, p := range wire.Parties() {
		l, err := openLog(ctx, js, p)
		if errors.Is(err, errNoLog) && x.Without == "" {
			x.Without = p // it is in the other party's account
			continue
		}
		if err != nil {
			return err
		}
		x.logs = append(x.logs, l)
		if err := l.skipOldest(ctx, x.margins[p]); err != nil {
			return err
		}
		if s := l.info.State; s.Msgs > 0 {
			firsts, lasts = append(firsts, s.FirstTime), append(lasts, s.LastTime)
		}
	}
	if len(firsts) == 0 {
		return errEmptyRange
	}
	x.From, x.To = slices.MinFunc(firsts, time.Time.Compare).UTC(), slices.MaxFunc(lasts, time.Time.Compare).UTC()
	endsBeforeLogs := !to.IsZero() && to.Before(x.From)
	if from.After(x.To) || endsBeforeLogs {
		return fmt.Errorf("%w; they reach from %s to %s", errEmptyRange, x.From.Format(time.RFC3339), x.To.Format(time.RFC3339))
	}
	if from.After(x.From) {
		x.From = from
	}
	if !to.IsZero() && to.Before(x.To) {
		x.To = to
	}

	for _, l := range x.logs {
		if err := l.findMarks(ctx, x.From, x.To); err != nil {
			return err
		}
	}
	dropEndedRuns(x.logs, x.From)
	x.Setups = map[string]archive.Setup{}
	for _, l := range x.logs {
		for _, m := range l.marks {
			x.owners[m.Unit] = l.party
			if _, known := x.Setups[m.Setup]; known {
				continue
			}
			setup, err := l.archive.Setup(ctx, m.Setup)
			if err != nil {
				return err
			}
			x.Setups[m.Setup] = setup
		}
	}
	x.Units = slices.Sorted(maps.Keys(x.owners))
	return x.findSent(ctx, js)
}

// A cursor is the next entry of a log, and the way to the one after.
type cursor struct {
	*entry
	log  *partyLog
	next func() (*entry, error, bool)
}

// merge writes the logs as one, in order of arrival.
func (x *exporter) merge(ctx context.Context, w *writer) error {
	logs := x.logs
	if x.sent != nil {
		logs = append(slices.Clone(logs), x.sent)
	}
	var cursors []*cursor
	for _, l := range logs {
		next, stop := iter.Pull2(x.entries(ctx, l))
		defer stop()
		cursors = append(cursors, &cursor{log: l, next: next})
	}
	for {
		for _, c := range cursors {
			if c.entry == nil {
				var err error
				c.entry, err, _ = c.next()
				if err != nil {
					return err
				}
			}
		}
		cursors = slices.DeleteFunc(cursors, func(c *cursor) bool { return c.entry == nil })
		if len(cursors) == 0 {
			return nil
		}
		c := slices.MinFunc(cursors, func(a, b *cursor) int { return x.compare(a.entry, b.entry) })
		if err := x.write(ctx, w, c.log, c.entry); err != nil {
			return err
		}
		c.entry = nil
	}
}

// compare orders the next entries of two logs. An answer follows its cause even where
// the server's clock says otherwise.
func (x *exporter) compare(a, b *entry) int {
	follows := func(a, b *entry) bool { return x.owners[a.Cause.Unit] == b.Party && a.Cause.Sequence >= b.Sequence }
	switch {
	case follows(a, b):
		return 1
	case follows(b, a):
		return -1
	}
	return a.Logged.Compare(b.Logged)
}

// write writes e after the checkpoints that precede it.
func (x *exporter) write(ctx context.Context, w *writer, l *partyLog, e *entry) error {
	for ; len(l.marks) > 0 && l.marks[0].Sequence < e.Sequence; l.marks = l.marks[1:] {
		c, err := l.load(ctx, l.marks[0])
		if err == nil {
			err = w.write(line{Checkpoint: c})
		}
		if err != nil {
			return err
		}
	}
	e.Sent = l == x.sent
	if x.covers(e) {
		x.Entries++
	}
	return w.write(line{Entry: e})
}

// entries yields a log's entries up to the end of the range. It begins at the range's start, or at
// the first checkpoint if that is earlier. It fails if an entry is missing after that checkpoint or,
// if there is no checkpoint, after the first entry.
func (x *exporter) entries(ctx context.Context, l *partyLog) iter.Seq2[*entry, error] {
	return func(yield func(*entry, error) bool) {
		start, err := l.firstAt(ctx, x.From)
		if err != nil {
			yield(nil, err)
			return
		}
		var needed uint64
		if len(l.marks) > 0 {
			needed = l.marks[0].Sequence + 1
			start = min(start, needed)
		}
		checkpoints := archive.CheckpointSubject(l.party, "")
		for m, err := range l.read(ctx, jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: start}) {
			if err == nil && needed != 0 && m.Sequence > needed {
				err = fmt.Errorf("stream %s has dropped entries %d to %d; start the range later", l.info.Config.Name, needed, m.Sequence-1)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			needed = max(needed, m.Sequence+1)
			if m.Time.After(x.To) {
				return
			}
			if strings.HasPrefix(m.Subject, checkpoints) {
				continue
			}
			if !yield(x.entry(l.party, m), nil) {
				return
			}
		}
	}
}

func (x *exporter) entry(p wire.Party, m jetstream.RawStreamMsg) *entry {
	label := cmp.Or(m.Header.Get(pipelines.CauseHeader), m.Header.Get(jetstream.MsgIDHeader))
	e := &entry{Party: p, Sequence: m.Sequence, Logged: m.Time, Subject: m.Subject, Cause: x.cause(label)}
	if utf8.Valid(m.Data) {
		e.Text = string(m.Data)
	} else {
		e.Bytes = m.Data
	}
	return e
}

// cause reads the label that a live unit gives its outputs. It begins with when
// the unit's log was created, which tells it from another publisher's.
func (x *exporter) cause(id string) cause {
	var (
		c       cause
		created int64
	)
	_, err := fmt.Sscanf(id, "%x %s %d", &created, &c.Unit, &c.Sequence)
	if err != nil || !slices.ContainsFunc(x.logs, func(l *partyLog) bool { return broker.Created(&l.info).UnixNano() == created }) {
		return cause{}
	}
	return c
}
