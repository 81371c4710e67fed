package pipelines

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

const (
	// checkpointEvery is the most of a log that a recording has before its range.
	checkpointEvery = 10 * time.Minute
	// checkpointsPerMB spaces checkpoints, in messages, so that a full log has several.
	checkpointsPerMB = 100
	saveTimeout      = 5 * time.Second
	retryEvery       = 200 * time.Millisecond
	warnEverySeconds = 10
)

// A runner keeps one unit live. It is the unit's Watermill handler and its publisher.
//
// A unit's outputs are of two sorts. Commands, and what leads to them, are perishable:
// they go out at once or never. The others go out exactly once, however long the
// server is away and whenever the process dies.
type runner struct {
	live      *Live
	unit      *handlers.Unit
	log       *liveLog
	publisher *transport.Publisher
	ticks     bool   // whether the unit reads them
	idFormat  string // of its outputs' message IDs, which takes a cause
	pace      pace

	resumes     bool   // whether the log continues its snapshot
	last        uint64 // sequence of the last entry consumed
	unpublished bool   // whether some of its outputs never reached the log
	lasting     []*message.Message
	logged      map[string]cause // of the last message on each subject, while catching up

	savedAt, checkpointAt time.Time
	saveFailed            bool // a checkpoint then waits for the next snapshot
	checkpointSequence    uint64
	clock                 atomic.Int64 // the unit's in Unix nanoseconds, once it has caught up
}

// cause identifies an output by the input that led to it, and its place among that
// input's outputs. It is the same whenever the input is handled.
type cause struct {
	sequence uint64
	index    int
}

func (r *runner) restore(ctx context.Context) error {
	s, err := r.log.archive.Load(ctx, r.unit.Name)
	if errors.Is(err, archive.ErrNotFound) {
		return nil
	}
	if err == nil {
		err = r.unit.Restore(s.Snapshot)
	}
	if err != nil {
		return err
	}
	r.live.Epoch = max(r.live.Epoch, s.Epoch)
	if s.Log.Equal(r.log.created) {
		r.last, r.resumes = s.Sequence, true
	} else {
		r.live.Logger.Warn("the log doesn't continue the snapshot, so the unit starts from its end", "unit", r.unit.Name)
	}
	return nil
}

func (r *runner) handle(msg *message.Message) ([]*message.Message, error) {
	e := entry(msg)
	e.Logged = transport.Logged(msg)
	if r.live.Ended() || r.deposed(e.Sequence, e.Subject, e.Payload) {
		return nil, nil
	}
	catchingUp := e.Sequence < r.log.start
	var skipped *wire.Skipped
	if !catchingUp {
		var read bool
		if read, skipped = r.pace.admit(e, time.Now()); !read {
			r.live.skipped.Add(1)
			return nil, nil
		}
	}
	r.saveIfDue(e.Sequence)
	before := r.unit.Clock()
	out := r.unit.Consume(e)
	r.last = e.Sequence
	if clock := r.unit.Clock(); !catchingUp {
		if r.clock.Store(clock.UnixNano()); !clock.Equal(before) {
			r.pace.skew = clock.Sub(e.Logged)
		}
	}
	if skipped != nil {
		out = slices.Concat([]wire.Message{r.report(*skipped)}, out)
	}
	return r.outgoing(out, e.Sequence, catchingUp || r.pace.late(e.Logged, time.Now())), nil
}

// report completes the account of what the unit has skipped.
func (r *runner) report(s wire.Skipped) wire.Skipped {
	s.Party, s.Unit, s.Time = r.unit.Party, r.unit.Name, time.Now().UTC()
	if last := r.live.warned.Load(); s.Time.Unix()-last >= warnEverySeconds && r.live.warned.CompareAndSwap(last, s.Time.Unix()) {
		r.live.Logger.Warn("overloaded: readings were skipped to reach the present", "unit", s.Unit, "skipped_by_all_units", r.live.Skipped())
	}
	return s
}

// outgoing encodes those of the answers to an entry that should be published.
func (r *runner) outgoing(out []wire.Message, sequence uint64, late bool) (msgs []*message.Message) {
	catchingUp := sequence < r.log.start
	r.lasting = nil
	for i, m := range out {
		perishable := Perishable(m)
		if perishable && late {
			r.live.withheld.Add(1)
			continue
		}
		if catchingUp && r.alreadyLogged(m.Subject(), cause{sequence, i}) {
			continue
		}
		msg, err := encode(m)
		if err != nil {
			r.live.Logger.Error("a unit made an invalid message", "unit", r.unit.Name, "error", err)
			continue
		}
		msg.UUID = fmt.Sprintf(r.idFormat, sequence, i)
		msgs = append(msgs, msg)
		if !perishable {
			r.lasting = append(r.lasting, msg)
		}
	}
	return msgs
}

// Perishable reports whether a message does harm if it is late.
func Perishable(m wire.Message) bool {
	if m == nil {
		return false
	}
	kind, err := wire.KindOf(m.Subject())
	return err == nil && kind.Perishable()
}

// current reports whether the unit has caught up, and is less than a step behind the
// ticks. A unit that reads no ticks is current once it has caught up.
func (r *runner) current() bool {
	clock := r.clock.Load()
	if clock == 0 || !r.ticks {
		return clock != 0
	}
	return time.Since(time.Unix(0, clock)) < tickEvery+r.live.Config.StepOrDefault()
}

// alreadyLogged reports whether an earlier run published that output. Outputs are
// logged in order, so the subject's last message tells. If it can't, the server still
// drops a repeat within its duplicate window.
func (r *runner) alreadyLogged(subject string, c cause) bool {
	last, known := r.logged[subject]
	if !known {
		if msg, err := r.log.GetLastMsgForSubject(r.live.ctx, subject); err == nil {
			_, _ = fmt.Sscanf(msg.Header.Get(jetstream.MsgIDHeader), r.idFormat, &last.sequence, &last.index)
		}
		if r.logged == nil {
			r.logged = map[string]cause{}
		}
		r.logged[subject] = last
	}
	return c.sequence < last.sequence || c.sequence == last.sequence && c.index <= last.index
}

// Publish implements message.Publisher. It never fails, since the router would then
// hand the unit the same input twice.
func (r *runner) Publish(topic string, msgs ...*message.Message) error {
	err := r.publisher.Publish(topic, msgs...)
	if err != nil {
		r.live.withheld.Add(uint64(len(msgs) - len(r.lasting)))
	}
	for err != nil && len(r.lasting) > 0 {
		select {
		case <-r.live.ctx.Done():
			r.unpublished = true
			return nil
		case <-time.After(retryEvery):
			err = r.publisher.Publish(topic, r.lasting...)
		}
	}
	return nil
}

// Close implements message.Publisher.
func (r *runner) Close() error { return r.publisher.Close() }

// saveIfDue runs between two entries, when the outputs of the first are in the log.
// Each run begins with a checkpoint, and a unit that is behind puts off the others.
func (r *runner) saveIfDue(next uint64) {
	if next < r.log.start || !r.pace.lateSince.IsZero() && !r.savedAt.IsZero() && time.Since(r.savedAt) < checkpointEvery {
		return
	}
	keep := r.live.Config.Retention.OrDefaults()
	checkpoint := time.Since(r.checkpointAt) >= min(checkpointEvery, keep.MaxAge/4) ||
		next-r.checkpointSequence >= uint64(keep.MaxMB*checkpointsPerMB)
	if checkpoint && !r.saveFailed || time.Since(r.savedAt) >= keep.SnapshotEvery {
		r.last = next - 1 // nothing in between was for this unit
		r.save(checkpoint)
	}
}

func (r *runner) save(checkpoint bool) {
	if r.unpublished {
		return // the next run must make those outputs again
	}
	ctx, cancel := context.WithTimeout(context.Background(), saveTimeout)
	defer cancel()
	s, err := r.unit.Snapshot(r.last)
	if err == nil {
		saved := archive.Saved{Snapshot: s, Log: r.log.created, Epoch: r.live.Epoch, Setup: r.log.setup}
		if r.live.Shards != nil {
			saved.Shard = r.unit.Shard
		}
		err = r.log.archive.Save(ctx, saved, checkpoint)
	}
	if err != nil {
		r.live.Logger.Warn("no snapshot was saved", "unit", r.unit.Name, "error", err)
	}
	first := r.savedAt.IsZero()
	if r.savedAt, r.saveFailed = time.Now(), err != nil; first {
		// Thousands of units must not all save in the same step.
		r.savedAt = r.savedAt.Add(-rand.N(r.live.Config.Retention.OrDefaults().SnapshotEvery))
	}
	if checkpoint && err == nil {
		r.checkpointAt, r.checkpointSequence = r.savedAt, r.last
		if first {
			// Nor all count down to the same entry. Only differences are used, so this may wrap.
			r.checkpointSequence -= rand.N(uint64(r.live.Config.Retention.OrDefaults().MaxMB * checkpointsPerMB))
		}
	}
}
