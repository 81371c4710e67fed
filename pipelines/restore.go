package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines/archive"
)

// storedState is what the archive and the log have of one unit's state.
type storedState struct {
	// saved is the best snapshot or checkpoint that was found, or nil.
	saved *archive.Saved
	// doubt says why saved and the log after it may not add up to the unit's state. It is empty if
	// they do, and for a unit that is new.
	doubt string
	// snapshotFault says what was wrong with the snapshot, if a checkpoint has taken its place.
	snapshotFault string
}

// find looks for a unit's state: in its snapshot, and failing that in its last checkpoint. If usable
// is not nil, it is called on each candidate and may refuse it. An error means that the server failed,
// or that the snapshot is from a later run or version and must not be overwritten.
func (l *liveLog) find(ctx context.Context, unit string, usable func(archive.Saved) error) (storedState, error) {
	if usable == nil {
		usable = func(archive.Saved) error { return nil }
	}
	var f storedState
	snapshot, err := l.archive.Load(ctx, unit)
	missing := errors.Is(err, archive.ErrNotFound)
	switch {
	case missing:
		f.doubt = "its snapshot is missing"
	case errors.Is(err, archive.ErrDamaged):
		f.doubt = fmt.Sprintf("its snapshot can't be read (%v)", err)
	case err != nil:
		return f, err
	case snapshot.Sequence >= l.start && l.startedAgain(ctx):
		return f, fmt.Errorf("the run with epoch %d has taken over %s", snapshot.Epoch, unit)
	case snapshot.Format > handlers.SnapshotFormat:
		return f, fmt.Errorf("the snapshot of %s has format %d, and this gridloop reads up to %d", unit, snapshot.Format, handlers.SnapshotFormat)
	default:
		if err := usable(snapshot); err != nil {
			f.doubt = fmt.Sprintf("its snapshot can't be used (%v)", err)
		} else {
			f.saved, f.doubt = &snapshot, l.gapAfter(snapshot)
		}
	}
	// Any checkpoint that is left is older than such a snapshot, and would undo what the lost entries did.
	logLostItsEnd := f.saved != nil && f.saved.Log.Equal(l.created) && f.saved.Sequence >= l.start
	if f.doubt == "" || logLostItsEnd {
		return f, nil
	}

	msg, err := l.GetLastMsgForSubject(ctx, archive.CheckpointSubject(l.party, unit))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		if missing && !l.archiveLost {
			f.doubt = "" // it has never run
		}
		return f, nil
	}
	if err != nil {
		return f, fmt.Errorf("stream %s: %w", l.party.Stream(), err)
	}
	checkpoint, err := archive.ReadCheckpoint(ctx, l.Stream, msg.Data)
	if errors.Is(err, archive.ErrDamaged) {
		return f, nil
	}
	if err != nil {
		return f, fmt.Errorf("stream %s: %w", l.party.Stream(), err)
	}
	whole, betterThanNothing := l.gapAfter(checkpoint) == "", f.saved == nil
	loads := usable(checkpoint) == nil
	switch {
	case !whole && !betterThanNothing, !loads:
	case whole:
		f = storedState{saved: &checkpoint, snapshotFault: f.doubt}
	default:
		f.saved = &checkpoint
	}
	return f, nil
}

// startedAgain reports whether another run has started since this one.
func (l *liveLog) startedAgain(ctx context.Context) bool {
	msg, err := l.GetLastMsgForSubject(ctx, l.runSubject)
	return err == nil && msg.Sequence > l.start
}

// gapAfter says why the log doesn't continue a snapshot, or returns "".
func (l *liveLog) gapAfter(s archive.Saved) string {
	switch {
	case !s.Log.Equal(l.created):
		return "the log has been replaced since its snapshot"
	case s.Sequence >= l.start:
		return fmt.Sprintf("the log ended at entry %d, before its snapshot at %d", l.start-1, s.Sequence)
	case s.Sequence+1 < l.first:
		return fmt.Sprintf("the log has dropped entries %d to %d, which came after its snapshot", s.Sequence+1, l.first-1)
	}
	return ""
}

// restore puts the unit in the best state that can be found. It comes after the start of the run is
// logged, so that every entry up to that is accounted for.
func (r *runner) restore(ctx context.Context) (storedState, error) {
	r.last, r.reset = r.log.start-1, true
	f, err := r.log.find(ctx, r.unit.Name, func(s archive.Saved) error { return r.unit.Restore(s.Snapshot) })
	if err != nil {
		return f, err
	}
	if f.snapshotFault != "" {
		r.live.Logger.Warn("a unit's state is rebuilt from its checkpoint in the log", "unit", r.unit.Name, "because", f.snapshotFault)
	}
	if s := f.saved; s != nil {
		r.troubles, r.reset = s.Troubles, f.doubt != ""
		if s.Log.Equal(r.log.created) && s.Sequence < r.log.start {
			r.last = s.Sequence
			r.recallFormer(ctx, *s)
		}
	}
	s, err := r.acting().Snapshot(r.last)
	if err == nil {
		r.lastGood, err = archive.Pack(archive.Saved{Snapshot: s})
	}
	return f, err
}

// recallFormer lets the unit catch up as it was configured when it saved s. It then computes exactly
// the outputs that the earlier run sent or should have sent, and a changed configuration applies only
// from this run's start.
func (r *runner) recallFormer(ctx context.Context, s archive.Saved) {
	if s.Setup == r.log.setup {
		return
	}
	setup := r.log.formerSetup(ctx, s.Setup)
	former := setup.units[r.unit.Name]
	err := cmp.Or(setup.err, errors.New("the set-up has no such unit"))
	if former != nil {
		err = former.Restore(s.Snapshot)
	}
	if err != nil {
		r.live.Logger.Warn("a unit catches up under the new configuration, since its last one can't be used", "unit", r.unit.Name, "error", err)
		return
	}
	r.former = former
}

// switchToNewConfig ends the catching up under the former configuration, and hands the state to the
// unit as it is configured now.
func (r *runner) switchToNewConfig() error {
	s, err := r.former.Snapshot(r.log.start - 1)
	if err == nil {
		err = r.unit.Restore(s)
	}
	if err == nil {
		r.lastGood, err = archive.Pack(archive.Saved{Snapshot: s})
	}
	r.former, r.reads = nil, subjectSet(r.unit)
	return err
}
