package chart

import (
	"math"
	"time"
)

// A trace keeps detailFactor times as many points for zooming as it draws at first, but no more than
// maxDetail. That is every step of 2 s in a day of 25 hours.
const (
	detailFactor = 60
	maxDetail    = 45_000
)

// A detail is what a zoomed chart shows of a [Trace]: its samples in a row of slots of equal width. A slot
// holds one sample until the row is full. From then on, each pair of slots merges whenever more room is needed.
type detail struct {
	start  time.Time // of the first slot
	width  time.Duration
	slots  []slot
	merged bool // whether any slot holds several samples
}

// A slot sums up its n samples. Single precision is enough to draw them, and halves the memory.
type slot struct {
	n               uint32
	offsetS         float32 // the samples' mean time, from the slot's start
	mean, low, high float32
}

func (s *slot) absorb(other slot) {
	if other.n == 0 {
		return
	}
	if s.n == 0 {
		*s = other
		return
	}
	s.n += other.n
	weight := float32(other.n) / float32(s.n)
	s.offsetS += weight * (other.offsetS - s.offsetS)
	s.mean += weight * (other.mean - s.mean)
	s.low, s.high = min(s.low, other.low), max(s.high, other.high)
}

// add records a sample in at most limit slots. The first sample's spacing sets their width.
func (d *detail) add(at time.Time, v float64, spacing time.Duration, limit int) {
	if d.slots == nil {
		d.slots = make([]slot, 0, limit)
	}
	if len(d.slots) == 0 {
		// The sample lies in the middle of its slot, so later ones may come a little early or late.
		d.width = max(spacing, time.Millisecond)
		d.start = at.Add(-d.width / 2)
	}
	elapsed := max(at.Sub(d.start), 0)
	for elapsed/d.width >= time.Duration(limit) {
		d.widen()
	}
	i := int(elapsed / d.width)
	for len(d.slots) <= i {
		d.slots = append(d.slots, slot{})
	}
	d.put(i, slot{1, float32((elapsed % d.width).Seconds()), float32(v), float32(v), float32(v)})
}

func (d *detail) put(i int, s slot) {
	d.slots[i].absorb(s)
	d.merged = d.merged || d.slots[i].n > 1
}

// widen merges each pair of slots into one, in place.
func (d *detail) widen() {
	for i, s := range d.slots {
		if i%2 == 0 {
			d.slots[i/2] = s
		} else {
			s.offsetS += float32(d.width.Seconds())
			d.put(i/2, s)
		}
	}
	d.slots, d.width = d.slots[:(len(d.slots)+1)/2], 2*d.width
}

// points returns a point for each slot that has samples, with a gap where they stop for longer than pause.
func (d *detail) points(pause time.Duration) []Point {
	points := make([]Point, 0, len(d.slots))
	var empty time.Duration
	for i, s := range d.slots {
		if s.n == 0 {
			empty += d.width
			continue
		}
		if empty >= max(pause, d.width) {
			points = append(points, Gap())
		}
		empty = 0
		offset := time.Duration(math.Round(1e3*float64(s.offsetS))) * time.Millisecond
		points = append(points, Point{d.start.Add(time.Duration(i)*d.width + offset), float64(s.mean), float64(s.low), float64(s.high)})
	}
	return points
}
