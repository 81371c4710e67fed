package pipelines

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/gridloop/gridloop/wire"
)

// startTries bounds the attempts to log a start, which fail when two workers start at once.
const startTries = 5

// deposedError ends a Live that has read the start of a later run of one of its units.
type deposedError struct{ by wire.Run }

func (e *deposedError) Error() string {
	return fmt.Sprintf("the run with epoch %d has taken over", e.by.Epoch)
}

// begin logs the run's start, with an epoch above every earlier one. That is a fence: an earlier
// run of these units stops when it reads it, and this one sends nothing perishable for what
// precedes it. So each entry is answered by one run at most, whatever the workers believe.
func (l *Live) begin(ctx context.Context) (err error) {
	for range startTries {
		if err = l.tryBegin(ctx); err == nil {
			break
		}
	}
	return err
}

func (l *Live) tryBegin(ctx context.Context) error {
	previous := map[wire.Party]uint64{}
	for p, log := range l.logs {
		msg, err := log.GetLastMsgForSubject(ctx, log.runSubject)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return fmt.Errorf("stream %s: %w", p.Stream(), err)
		}
		decoded, _ := wire.Decode(msg.Subject, msg.Data)
		last, _ := decoded.(wire.Run)
		previous[p], l.Epoch = msg.Sequence, max(l.Epoch, last.Epoch)
	}
	l.Epoch++
	for p, log := range l.logs {
		start := wire.Run{Party: p, Time: time.Now().UTC(), Event: wire.RunStart, Epoch: l.Epoch, Shards: l.Shards}
		var err error
		if log.start, err = Publish(ctx, l.js, start, jetstream.WithExpectLastSequencePerSubject(previous[p])); err != nil {
			return err
		}
	}
	return nil
}

// deposed reports whether that is the start of a later run of the unit, and if so ends this one.
func (r *runner) deposed(sequence uint64, subject string, payload []byte) bool {
	if sequence <= r.log.start || subject != r.log.runSubject {
		return false
	}
	decoded, _ := wire.Decode(subject, payload)
	run, ok := decoded.(wire.Run)
	if !ok || run.Event != wire.RunStart || !run.Covers(r.unit.Shard) {
		return false
	}
	r.live.stop(&deposedError{run})
	return true
}
