package recorder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"
)

// A parcel is lines that must be written in their order. It starts as one part, and a part
// in which the server refuses something is halved.
type parcel struct{ parts [][]string }

func newParcel(lines []string) *parcel { return &parcel{parts: [][]string{lines}} }

// remove takes away the first n lines, which are all in the first part.
func (p *parcel) remove(n int) {
	p.parts[0] = p.parts[0][n:]
	if len(p.parts[0]) == 0 {
		p.parts = p.parts[1:]
	}
}

// split makes a part of their own of the first n lines, which are fewer than the first part has.
func (p *parcel) split(n int) {
	p.parts = slices.Replace(p.parts, 0, 1, p.parts[0][:n], p.parts[0][n:])
}

// writer gets parcels into a bucket, at the pace that the server allows.
type writer struct {
	bucket *bucket
	health *monitor
	pace   pace
}

// An attempt is one write of a parcel's first lines. With neither a refusal nor an outage, it succeeded.
type attempt struct {
	parcel  *parcel
	lines   []string
	refusal *replyError // the fault of some of the lines
	outage  error
}

// write stores every line that the server doesn't refuse, waiting out any outage. It fails only when ctx ends.
func (w *writer) write(ctx context.Context, parcels []*parcel, o *outcome) error {
	for len(parcels) > 0 {
		err := w.health.Do(ctx, func() error {
			err := w.round(ctx, parcels, o)
			parcels = slices.DeleteFunc(parcels, func(p *parcel) bool { return len(p.parts) == 0 })
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// round makes one write for each of the first parcels, all at once. An error is an outage.
func (w *writer) round(ctx context.Context, parcels []*parcel, o *outcome) error {
	if err := w.pace.wait(ctx); err != nil {
		return err
	}
	began := time.Now()
	attempts := make([]attempt, min(len(parcels), w.pace.parallel))
	var writing sync.WaitGroup
	for i := range attempts {
		a := &attempts[i]
		a.parcel, a.lines = parcels[i], w.pace.cut(parcels[i].parts[0])
		writing.Go(func() { a.refusal, a.outage = w.offer(ctx, a.lines) })
	}
	writing.Wait()

	var outage error
	for _, a := range attempts {
		w.settle(a, o)
		outage = cmp.Or(outage, a.outage)
	}
	if outage != nil {
		return fmt.Errorf("write to InfluxDB: %w", outage)
	}
	if time.Since(began) < w.bucket.http.Timeout/3 {
		w.pace.quick()
	}
	return nil
}

// offer writes lines once.
func (w *writer) offer(ctx context.Context, lines []string) (refusal *replyError, outage error) {
	err := w.bucket.write(ctx, lines...)
	reply, answered := errors.AsType[*replyError](err)
	if !answered || !reply.blamesPoints() {
		return nil, err
	}
	if reply.blamesAll(len(lines)) {
		// A server that refuses everything is having an outage.
		if err := w.bucket.probe(ctx); err != nil {
			return nil, err
		}
	}
	return reply, nil
}

// settle applies the result of an attempt to its parcel, the counts and the pace.
func (w *writer) settle(a attempt, o *outcome) {
	n := len(a.lines)
	switch {
	case a.outage != nil:
		var pause time.Duration
		if reply, ok := errors.AsType[*replyError](a.outage); ok {
			pause = reply.retryAfter
		}
		w.pace.failed(pause)
		if tookTooLong(a.outage) {
			w.pace.tooSlow(n)
		}
	case a.refusal == nil:
		w.health.wrote(n)
		a.parcel.remove(n)
	case a.refusal.blamesAll(n):
		o.drop(n, a.refusal)
		a.parcel.remove(n)
	case a.refusal.status == http.StatusRequestEntityTooLarge:
		w.pace.tooLarge(a.lines)
	default:
		// A reply doesn't say which lines it refused, and may count those of only one shard.
		a.parcel.split(n / 2)
	}
}
