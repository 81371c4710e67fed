package pipelines

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

const (
	// startTries bounds the attempts to log a start, which fail when two workers start at once.
	startTries = 5
	// implausibleEpoch is far beyond any date, and half of what a JSON client reads exactly. A start
	// that claims as much is not one of ours.
	implausibleEpoch = 1 << 52
)

// takeoverError ends a Live that has read the start of a later run of one of its units.
type takeoverError struct{ by wire.Run }

func (e *takeoverError) Error() string {
	return fmt.Sprintf("the run with epoch %d has taken over", e.by.Epoch)
}

// begin logs the run's start, with an epoch above every earlier one. That is a fence: an earlier
// run of these units stops when it reads it, and this one sends nothing perishable for what
// precedes it. So each entry is answered by one run at most, whatever the workers believe.
func (l *Live) begin(ctx context.Context) (err error) {
	for range startTries {
		err = l.tryBegin(ctx)
		if err == nil {
			break
		}
	}
	return err
}

// epochAfter returns the epoch of a run that starts when our clock and the server's show those times.
// It is the Unix time in milliseconds, so it rises even if the last epoch has been lost with the logs,
// or they have been restored from a copy. If a clock has been set back, it still exceeds the last.
func epochAfter(last uint64, ours, servers time.Time) uint64 {
	return max(last+1, uint64(max(ours.UnixMilli(), servers.UnixMilli(), 0)))
}

func (l *Live) tryBegin(ctx context.Context) error {
	previous := map[wire.Party]uint64{}
	var serverTime time.Time
	for p, log := range l.logs {
		serverTime = log.serverTime
		msg, err := log.GetLastMsgForSubject(ctx, log.runSubject)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return fmt.Errorf("stream %s: %w", p.Stream(), err)
		}
		decoded, _ := wire.Decode(msg.Subject, msg.Data)
		last, _ := decoded.(wire.Run)
		previous[p] = msg.Sequence
		if last.Epoch < implausibleEpoch {
			l.Epoch = max(l.Epoch, last.Epoch)
		}
	}
	l.Epoch = epochAfter(l.Epoch, time.Now(), serverTime)
	for p, log := range l.logs {
		if err := log.archive.SaveEpoch(ctx, l.Epoch); err != nil {
			return err
		}
		start := wire.Run{Party: p, Time: time.Now().UTC(), Event: wire.RunStart, Epoch: l.Epoch, Shards: l.Shards}
		var err error
		log.start, err = Publish(ctx, l.js, start, jetstream.WithExpectLastSequencePerSubject(previous[p]))
		if err != nil {
			return err
		}
	}
	return nil
}

// stopIfTakenOver ends this run if the log entry is the start of a later run of the same unit, as
// after a fail-over. It reports whether it did.
func (r *runner) stopIfTakenOver(sequence uint64, subject string, payload []byte) bool {
	if sequence <= r.log.start || subject != r.log.runSubject {
		return false
	}
	decoded, _ := wire.Decode(subject, payload)
	run, ok := decoded.(wire.Run)
	if !ok || run.Event != wire.RunStart || !run.Covers(r.unit.Shard) {
		return false
	}
	r.live.stop(&takeoverError{run})
	return true
}
