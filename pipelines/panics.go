package pipelines

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

// panicsPerSecond is how many of a subject's messages in one second may make a handler panic. The
// rest of that second's are set aside unread, since each recovery costs a snapshot.
const panicsPerSecond = 3

// panics counts a unit's panics by subject, within the second in which the entries were logged.
type panics struct {
	second   int64
	subjects map[string]int
	logged   time.Time // when a stack was last written to the program's log
}

func (p *panics) count(e handlers.Entry) {
	if p.subjects == nil || p.second != e.Logged.Unix() {
		p.second, p.subjects = e.Logged.Unix(), map[string]int{}
	}
	p.subjects[e.Subject]++
}

func (p *panics) tooMany(e handlers.Entry) bool {
	return p.second == e.Logged.Unix() && p.subjects[e.Subject] >= panicsPerSecond
}

// consume hands an entry to the unit. If the handler panics, the entry is set aside, and the unit goes
// on as if it had never come. An error means that this failed, and the unit must be started anew.
func (r *runner) consume(e handlers.Entry) ([]wire.Message, error) {
	if r.panics.tooMany(e) {
		return r.setAside(e, "not read, since the messages just before it made the handler panic"), nil
	}
	out, err := r.acting().TryConsume(e)
	fault, panicked := errors.AsType[*handlers.PanicError](err)
	if !panicked {
		return out, nil
	}
	r.panics.count(e)
	if time.Since(r.panics.logged) >= warnEvery {
		r.panics.logged = time.Now()
		r.live.Logger.Error("a handler panicked", "unit", r.unit.Name, "subject", e.Subject, "sequence", e.Sequence, "panic", fault.Value, "stack", fault.Stack)
	}
	r.raise(wire.HandlerPanic, fmt.Sprintf("panicked on entry %d, on %s, which is set aside: %.200s", e.Sequence, e.Subject, fault.Value))
	if err := r.rewind(e.Sequence); err != nil {
		return nil, fmt.Errorf("%s can't recover from a panic: %w", r.unit.Name, err)
	}
	return r.setAside(e, fault.Error()), nil
}

// setAside returns the rejection of an entry that leaves no trace in the unit's state.
func (r *runner) setAside(e handlers.Entry, reason string) []wire.Message {
	if e.Subject == r.control {
		r.hold("could not read a pause or a resume", e.Sequence)
	}
	r.history.unread[e.Sequence] = true
	rejected := handlers.Reject(r.unit.Party, r.unit.Name, e.Logged, e, reason)
	rejected.Panicked = true
	return []wire.Message{rejected}
}

// rewind puts the unit in the state that it had just before an entry: it restores the last good
// state, and reads the log from there again.
func (r *runner) rewind(sequence uint64) error {
	u := r.acting()
	lastGood, err := archive.DecodeCheckpoint(r.lastGood)
	if err == nil {
		err = u.Restore(lastGood.Snapshot)
	}
	if err != nil {
		return err
	}
	var again error
	err = r.log.scan(r.live.ctx, u.Handler.Subjects(), lastGood.Sequence+1, sequence, func(msg *message.Message) {
		e := liveEntry(msg)
		if again == nil && !r.history.leftOut(e) && !r.pace.isSkipping(e) {
			_, again = u.TryConsume(e) // its answers went out the first time
		}
	})
	if again != nil {
		return errors.Join(again, u.Restore(lastGood.Snapshot))
	}
	state, stateErr := r.log.state(r.live.ctx)
	err = cmp.Or(err, stateErr)
	if err != nil {
		return err
	}
	if state.FirstSeq > lastGood.Sequence+1 && !r.reset {
		return errors.New("the log has dropped entries since its snapshot")
	}
	s, err := u.Snapshot(sequence)
	if err == nil {
		r.lastGood, err = archive.Pack(archive.Saved{Snapshot: s})
	}
	return err
}
