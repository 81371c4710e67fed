package pipelines

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/pipelines/archive"
	"github.com/gridloop/gridloop/wire"
)

const (
	// checkpointEvery is the longest time between two checkpoints. A recording starts at a checkpoint,
	// so this is also the most that it holds from before the range that was asked for.
	checkpointEvery = 10 * time.Minute
	// entriesPerLogMB, times the log's size in MB, is the most entries between two checkpoints. A
	// full log then has several.
	entriesPerLogMB = 100
)

// saveIfDue runs between two entries, when the outputs of the first are in the log.
// Each run begins with a checkpoint, and a unit that is behind puts off the others.
//
// A pause, a resume and the start or end of an incident are saved at once. Otherwise only the log
// would have them, and a log that has lost its end can't be told from a whole one.
func (r *runner) saveIfDue(next uint64) {
	catchingUp := next < r.log.start
	behind := !r.pace.lateSince.IsZero()
	savedLately := !r.savedAt.IsZero() && time.Since(r.savedAt) < checkpointEvery
	if catchingUp || behind && savedLately {
		return
	}
	keep := r.live.Config.Retention.OrDefaults()
	checkpoint := time.Since(r.checkpointAt) >= min(checkpointEvery, keep.MaxAge/4) ||
		next-r.checkpointSequence >= uint64(keep.MaxMB*entriesPerLogMB)
	snapshotDue := r.saveSoon || time.Since(r.savedAt) >= keep.SnapshotEvery
	if checkpoint && !r.saveFailed || snapshotDue {
		r.saveSoon = false
		r.last = next - 1 // nothing in between was for this unit
		r.save(checkpoint)
	}
}

func opensOrClosesIncident(m wire.Message) bool {
	a, isAlert := m.(wire.Alert)
	return isAlert && !a.Update
}

func (r *runner) save(checkpoint bool) {
	if r.unpublished || r.former != nil {
		return // the next run must read those entries again
	}
	keep := r.live.Config.Retention.OrDefaults()
	err := r.store(checkpoint)
	switch {
	case err == nil:
		r.changeTrouble(wire.SnapshotFailed, func(t *archive.Trouble) { t.Over = true })
	case r.saveFailed: // one failure may be no more than an election
		r.raise(wire.SnapshotFailed, "can't save its state: "+err.Error())
	default:
		r.live.Logger.Warn("no snapshot was saved", "unit", r.unit.Name, "error", err)
	}
	first := r.savedAt.IsZero()
	r.savedAt, r.saveFailed = time.Now(), err != nil
	if first {
		// Thousands of units must not all save in the same step.
		r.savedAt = r.savedAt.Add(-rand.N(keep.SnapshotEvery))
	}
	if checkpoint && err == nil {
		r.checkpointAt, r.checkpointSequence, r.reset = r.savedAt, r.last, false
		if first {
			// Nor all count down to the same entry. Only differences are used, so this may wrap.
			r.checkpointSequence -= rand.N(uint64(keep.MaxMB * entriesPerLogMB))
		}
	}
}

func (r *runner) store(checkpoint bool) error {
	s, err := r.unit.Snapshot(r.last)
	if err != nil {
		return err
	}
	saved := archive.Saved{Snapshot: s, Log: r.log.created, Epoch: r.live.Epoch, Setup: r.log.setup, Reset: r.reset, Troubles: r.troubles}
	if r.live.Shards != nil {
		saved.Shard = r.unit.Shard
	}
	packed, err := archive.Pack(saved)
	if err != nil {
		return err
	}
	r.lastGood = packed
	if r.last+1 >= r.log.start {
		r.history = newHistory() // it is all about the entries before this state
	}
	// A checkpoint must not push the entries that it needs out of the log.
	logMB := r.live.Config.Retention.OrDefaults().MaxMB
	fits := len(packed) <= logMB<<20/4
	err = r.log.archive.SavePacked(context.Background(), r.unit.Name, packed, checkpoint && fits)
	if err == nil && checkpoint && !fits {
		return fmt.Errorf("a checkpoint of %d bytes is over a quarter of the log; raise retention.max_mb from %d", len(packed), logMB)
	}
	return err
}
