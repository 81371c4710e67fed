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

// The pause between attempts doubles from the first value to the second.
const (
	minRetryPause = 50 * time.Millisecond
	maxRetryPause = 2 * time.Second
)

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
		if m, err := wire.Decode(e.subject, e.payload); err != nil {
			o.skipped++
		} else {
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
	for wait := minRetryPause; ; wait = min(2*wait, maxRetryPause) {
		err := r.bucket.write(ctx, lines...)
		reply, answered := errors.AsType[*replyError](err)
		switch {
		case err == nil:
			o.written += len(lines)
			return nil
		case answered && reply.blamesAll(len(lines)):
			// A server that refuses everything is having an outage.
			if r.bucket.probe(ctx) == nil {
				o.drop(len(lines), err)
				return nil
			}
		case answered && reply.blamesPoints():
			half := len(lines) / 2
			if err := r.sift(ctx, lines[:half], o); err != nil {
				return err
			}
			return r.sift(ctx, lines[half:], o)
		}
		if err := r.backOff(ctx, fmt.Errorf("write to InfluxDB: %w", err), wait); err != nil {
			return err
		}
	}
}

// backOff notes a failure and waits before the next attempt. It fails only
// when ctx ends.
func (r *Recorder) backOff(ctx context.Context, cause error, wait time.Duration) error {
	if ctx.Err() == nil {
		r.health.fail(cause)
	}
	select {
	case <-time.After(wait):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
