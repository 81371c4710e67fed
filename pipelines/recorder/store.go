package recorder

import (
	"bytes"
	"cmp"
	"context"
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

// outcome is what was left out of one batch of messages.
type outcome struct {
	dropped, skipped int
	cause            error // of the first drop
}

func (o *outcome) drop(n int, cause error) {
	o.dropped += n
	o.cause = cmp.Or(o.cause, cause)
}

// store writes the points of entries, less those that can never be written.
// It fails only when ctx ends.
func (r *Recorder) store(ctx context.Context, entries []entry) error {
	var o outcome
	b := batch{run: r.bucket.run, knownBus: r.knownBus, knownControl: r.knownControl}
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
	if err := r.writer.write(ctx, encode(b.points, &o), &o); err != nil {
		return err
	}
	r.health.count(o)
	return nil
}

// encode returns the points as lines, in parcels of about maxLines. Points that replace one
// another stay in the same parcel and in their order, so the parcels may be written in any order.
func encode(points []*point, o *outcome) (parcels []*parcel) {
	// Refusals tend to hit a whole measurement, and are quickest to find when they are adjacent.
	slices.SortStableFunc(points, compareIdentity)
	var lines []string
	for i, p := range points {
		if len(lines) >= maxLines && compareIdentity(points[i-1], p) != 0 {
			parcels, lines = append(parcels, newParcel(lines)), nil
		}
		line, err := p.line()
		if err != nil {
			o.drop(1, err)
			continue
		}
		lines = append(lines, line)
	}
	if len(lines) > 0 {
		parcels = append(parcels, newParcel(lines))
	}
	return parcels
}

// compareIdentity is zero for two points that InfluxDB stores as one.
func compareIdentity(p, q *point) int {
	if order := strings.Compare(p.measurement, q.measurement); order != 0 {
		return order
	}
	return cmp.Or(p.time.Compare(q.time), bytes.Compare(p.tags, q.tags))
}
