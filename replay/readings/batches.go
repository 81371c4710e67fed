package readings

import (
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Batches yields each time in the file, in order, with the messages that a feeder's meters would have sent
// then. Readings of different places that are at most gather apart are sent together, at the time of the last.
func (f *File) Batches(feeder string, gather time.Duration) iter.Seq2[time.Time, []wire.Meter] {
	return func(yield func(time.Time, []wire.Meter) bool) {
		// unsent has each place's remaining readings, and due lists the places by the time of their next one.
		unsent, due := make([]Place, len(f.Places)), map[int64][]int{}
		wait := func(i int) {
			next := unsent[i].earliest()
			due[next] = append(due[next], i)
		}
		for i, p := range f.Places {
			unsent[i] = *p
			wait(i)
		}
		var r round
		for _, now := range f.times() {
			places := due[now]
			delete(due, now)
			tooLate := now-r.first > gather.Milliseconds()
			repeatsPlace := slices.ContainsFunc(places, func(i int) bool { return r.has[i] })
			if r.has != nil && (tooLate || repeatsPlace) {
				if !yield(r.messages(feeder)) {
					return
				}
				r = round{}
			}
			r.last = now
			if r.has == nil {
				r.first, r.has = now, make(map[int]bool, len(places))
			}
			slices.Sort(places)
			for _, i := range places {
				r.has[i] = true
				r.take(&unsent[i])
				wait(i)
			}
		}
		yield(r.messages(feeder))
	}
}

// times returns every time that has a reading, in order.
func (f *File) times() []int64 {
	seen := map[int64]bool{}
	for _, p := range f.Places {
		for _, s := range p.series() {
			for _, reading := range s {
				seen[reading.unixMilli] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(seen))
}

// A round is readings that are sent together.
type round struct {
	first, last int64
	has         map[int]bool // by place
	// Every row of a message must have the same quantities, so there is a message for each combination:
	// voltage, then with kW, then with kvar too; and without voltage, kW, then with kvar too. Those with
	// voltages come first, so that the receiver doesn't compute a voltage that is about to be measured.
	batches [5]wire.Meter
}

// take moves a place's readings at r.last into the round.
func (r *round) take(p *Place) {
	kw, kvar, pu := p.PKW.take(r.last), p.QKVAr.take(r.last), p.VoltagePU.take(r.last)
	if len(kw) == 0 {
		kvar = nil
	}
	if len(kw)+len(pu) > 0 {
		m := &r.batches[len(kw)+len(kvar)+2*(1-len(pu))]
		m.Bus, m.Phase, m.PKW = append(m.Bus, p.ID), append(m.Phase, p.Phase), append(m.PKW, kw...)
		m.QKVAr, m.VoltagePU = append(m.QKVAr, kvar...), append(m.VoltagePU, pu...)
	}
}

func (r *round) messages(feeder string) (t time.Time, out []wire.Meter) {
	t = time.UnixMilli(r.last).UTC()
	for _, m := range r.batches {
		if m.Bus != nil {
			m.Feeder, m.Time = feeder, t
			if slices.Max(m.Phase) == "" {
				m.Phase = nil
			}
			out = append(out, m)
		}
	}
	return t, out
}

// earliest returns the time of the first reading, or math.MaxInt64 if there is none.
func (p *Place) earliest() int64 {
	first := int64(math.MaxInt64)
	for _, s := range p.series() {
		if len(s) > 0 {
			first = min(first, s[0].unixMilli)
		}
	}
	return first
}

// take removes the first reading and returns its value, if it is dated now.
func (s *Series) take(now int64) []float64 {
	if len(*s) == 0 || (*s)[0].unixMilli != now {
		return nil
	}
	v := (*s)[0].value
	*s = (*s)[1:]
	return []float64{v}
}
