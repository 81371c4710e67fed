package pipelines

import (
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/ThreeDotsLabs/watermill/message"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/pipelines/transport"
	"github.com/gridloop/gridloop/wire"
)

// A runner keeps one unit live. It is the unit's Watermill handler and its publisher.
//
// A unit's outputs are of two sorts (outputs.go). Commands, and what leads to them, are perishable:
// they go out at once or never. The others go out exactly once, however long the
// server is away and whenever the process dies.
//
// The unit starts from its snapshot (restore.go), and is paused if that is in doubt (hold.go).
// It outlives its handler's panics (panics.go). All such faults are reported alike (trouble.go).
type runner struct {
	live      *Live
	log       *liveLog
	publisher *transport.Publisher
	unit      *handlers.Unit
	ticks     bool       // whether the unit reads ticks
	control   string     // the subject of its pauses, if it can be paused
	alert     wire.Alert // the blank for its alerts, addressed to its fleet or feeder

	// former is the unit as it was configured in the last run, if that differs. It does the catching up.
	former *handlers.Unit
	// reads holds the acting unit's subjects. It is nil if there has only been one unit.
	reads   map[string]bool
	history history

	pace        pace
	expiries    expiries
	last        uint64   // sequence of the last entry consumed
	lasting     []output // the lasting answers to that entry, until they are logged
	unpublished bool     // whether some outputs never reached the log

	lastGood              []byte // the state to go back to after a panic, packed
	reset                 bool   // whether the state doesn't follow from the last checkpoint and the log
	savedAt, checkpointAt time.Time
	saveFailed            bool // whether the last save failed; a checkpoint then waits for the next snapshot
	checkpointSequence    uint64
	saveSoon              bool // whether it has been paused or resumed, or has alerted, since it last tried to save

	panics    panics
	troubles  []archive.Trouble
	blockedBy atomic.Pointer[string] // why its outputs can't be logged just now
	clock     atomic.Int64           // the unit's clock in Unix nanoseconds; 0 until it has caught up
}

func (l *Live) newRunner(u *handlers.Unit, publisher *transport.Publisher) *runner {
	step := l.Config.StepOrDefault()
	return &runner{
		live: l, log: l.logs[u.Party], publisher: publisher, unit: u,
		ticks:   slices.Contains(u.Handler.Subjects(), wire.Tick{Party: u.Party}.Subject()),
		control: controlSubject(u), alert: alertFor(l.Config, u.Name, u.Party),
		history: newHistory(), pace: pace{step: step}, expiries: expiries{step, l.Config.StaleAfter(), map[string]*lag{}},
	}
}

// route connects the unit to its log. While a former unit catches up, its subjects are read too.
func (r *runner) route() route {
	rt := route{unit: r.unit, subjects: r.unit.Handler.Subjects(), from: r.last + 1, handle: r.handle, publisher: r}
	if r.former != nil {
		r.reads = subjectSet(r.former)
		rt.subjects = slices.Sorted(maps.Keys(subjectSet(r.former, r.unit)))
	}
	return rt
}

func subjectSet(units ...*handlers.Unit) map[string]bool {
	set := map[string]bool{}
	for subject := range handlers.Routes(units) {
		set[subject] = true
	}
	return set
}

// acting returns the unit that reads the next entry.
func (r *runner) acting() *handlers.Unit {
	if r.former != nil {
		return r.former
	}
	return r.unit
}

func liveEntry(msg *message.Message) handlers.Entry {
	e := entry(msg)
	e.Logged = transport.Logged(msg)
	return e
}

func (r *runner) handle(msg *message.Message) ([]*message.Message, error) {
	e := liveEntry(msg)
	r.live.stopIfThawed()
	if r.live.Ended() || r.stopIfTakenOver(e.Sequence, e.Subject, e.Payload) {
		return nil, nil
	}
	answer := r.answer
	if e.Sequence < r.log.start {
		answer = r.catchUp
	}
	msgs, err := answer(e)
	if err != nil {
		r.unpublished = true
		r.live.stop(err)
	}
	return msgs, nil // an error would bring the same entry again
}

// catchUp reads an entry from before this run, and returns the lasting answers that were never logged.
func (r *runner) catchUp(e handlers.Entry) ([]*message.Message, error) {
	if !r.isFor(e) || r.history.leftOut(e) {
		return nil, nil
	}
	out, err := r.read(e)
	return r.outgoing(out, e.Sequence, true), err
}

// answer reads an entry of this run.
func (r *runner) answer(e handlers.Entry) ([]*message.Message, error) {
	if r.former != nil {
		if err := r.switchToNewConfig(); err != nil {
			return nil, err
		}
	}
	if !r.isFor(e) {
		return nil, nil
	}
	read, skipped := r.pace.admit(e, time.Now())
	if !read {
		r.live.skipped.Add(1)
		return nil, nil
	}
	r.saveIfDue(e.Sequence)
	if skipped != nil {
		r.history.skipped = append(r.history.skipped, *skipped)
	}
	before := r.unit.Clock()
	out, err := r.read(e)
	if err != nil {
		return nil, err
	}
	clock := r.unit.Clock()
	r.clock.Store(clock.UnixNano())
	if !clock.Equal(before) {
		r.pace.skew = clock.Sub(e.Logged)
	}
	if skipped != nil {
		out = append(out, r.report(*skipped))
	}
	out = append(out, r.announce()...)
	return r.outgoing(out, e.Sequence, r.pace.late(e.Logged, time.Now())), nil
}

// isFor reports whether the acting unit reads the entry's subject.
func (r *runner) isFor(e handlers.Entry) bool { return r.reads == nil || r.reads[e.Subject] }

func (r *runner) read(e handlers.Entry) ([]wire.Message, error) {
	out, err := r.consume(e)
	if err != nil {
		return nil, err
	}
	r.last = e.Sequence
	if e.Subject == r.control || slices.ContainsFunc(out, opensOrClosesIncident) {
		r.saveSoon = true
	}
	r.endHold(e, out)
	return out, nil
}

// report fills in the message that says what the unit has skipped, and warns of it.
func (r *runner) report(s wire.Skipped) wire.Skipped {
	s.Party, s.Unit, s.Time = r.unit.Party, r.unit.Name, time.Now().UTC()
	r.live.warn("overloaded: readings were skipped to reach the present", "unit", s.Unit, "skipped_by_all_units", r.live.Skipped())
	return s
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
