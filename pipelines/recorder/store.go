package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// horizon is how far a point's time may be ahead of when its message was
// logged. A point beyond it would open a shard that retention never removes,
// and be the answer to every query for the last value. It leaves room for a
// simulation that runs faster than the clock.
const horizon = 366 * 24 * time.Hour

// outcome is what became of one batch of messages.
type outcome struct {
	written, dropped, skipped int
	cause                     error // of the first drop
}

func (o *outcome) drop(n int, cause error) {
	o.dropped += n
	o.cause = cmp.Or(o.cause, cause)
}

// store writes the points of entries, less those that can never be written.
// It fails only when ctx ends.
func (r *Recorder) store(ctx context.Context, entries []entry) error {
	var o outcome
	b := batch{run: r.bucket.run, knownBus: r.knownBus}
	for _, e := range entries {
		salvaged, err := wire.Salvage(e.subject, e.payload)
		if err != nil {
			o.skipped++
			continue
		}
		b.latest = e.logged.Add(horizon)
		for _, m := range salvaged.Pieces() {
			record(&b, m, e.sequence)
		}
	}
	// Refusals tend to hit a whole measurement, and are quickest to find when
	// they are adjacent. A stable sort lets a later point still replace an
	// earlier one.
	slices.SortStableFunc(b.points, func(p, q *point) int { return strings.Compare(p.measurement, q.measurement) })
	lines := make([]string, 0, len(b.points))
	for _, p := range b.points {
		if line, err := p.line(); err != nil {
			o.drop(1, err)
		} else {
			lines = append(lines, line)
		}
	}
	if err := r.sift(ctx, lines, &o); err != nil {
		return err
	}
	r.health.count(o)
	return nil
}

// sift writes lines, waiting out any outage, and halves a refused write until
// the lines at fault stand alone. It fails only when ctx ends.
func (r *Recorder) sift(ctx context.Context, lines []string, o *outcome) error {
	var refusal *replyError
	err := r.health.Do(ctx, func() (err error) {
		if refusal, err = r.offer(ctx, lines); err != nil {
			return fmt.Errorf("write to InfluxDB: %w", err)
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case refusal == nil:
		o.written += len(lines)
	case refusal.blamesAll(len(lines)):
		o.drop(len(lines), refusal)
	default:
		half := len(lines) / 2
		if err := r.sift(ctx, lines[:half], o); err != nil {
			return err
		}
		return r.sift(ctx, lines[half:], o)
	}
	return nil
}

// offer writes lines once. A refusal is the fault of some of them, and an
// error is an outage.
func (r *Recorder) offer(ctx context.Context, lines []string) (refusal *replyError, err error) {
	err = r.bucket.write(ctx, lines...)
	reply, answered := errors.AsType[*replyError](err)
	if !answered || !reply.blamesPoints() {
		return nil, err
	}
	// A server that refuses everything is having an outage.
	if reply.blamesAll(len(lines)) && r.bucket.probe(ctx) != nil {
		return nil, err
	}
	return reply, nil
}
