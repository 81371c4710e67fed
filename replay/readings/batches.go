package readings

import (
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Batches yields each time in the file, in order, with the messages that a feeder's meters
// would have sent then. A batch has no holes, so places that lack a quantity get their own.
func (f *File) Batches(feeder string) iter.Seq2[time.Time, []wire.Meter] {
	return func(yield func(time.Time, []wire.Meter) bool) {
		unsent, due := make([]Place, len(f.Places)), map[int64][]int{}
		for i, p := range f.Places {
			unsent[i] = *p
			for q := power; q <= voltage; q++ {
				for _, reading := range *p.series(q) {
					due[reading.unixMilli] = nil
				}
			}
		}
		// Each place waits under the time of its next reading.
		wait := func(i int) {
			next := unsent[i].earliest()
			due[next] = append(due[next], i)
		}
		times := slices.Sorted(maps.Keys(due))
		for i := range unsent {
			wait(i)
		}
		for _, now := range times {
			places := due[now]
			delete(due, now)
			slices.Sort(places)
			// Measured voltages come first, so that none is computed in their place.
			var batches [5]wire.Meter
			for _, i := range places {
				p := &unsent[i]
				kw, kvar, pu := p.PKW.take(now), p.QKVAr.take(now), p.VoltagePU.take(now)
				if wait(i); len(kw) == 0 {
					kvar = nil
				}
				if len(kw)+len(pu) > 0 {
					m := &batches[len(kw)+len(kvar)+2*(1-len(pu))]
					m.Bus, m.PKW = append(m.Bus, p.ID), append(m.PKW, kw...)
					m.QKVAr, m.VoltagePU = append(m.QKVAr, kvar...), append(m.VoltagePU, pu...)
				}
			}
			t := time.UnixMilli(now).UTC()
			for i := range batches {
				batches[i].Feeder, batches[i].Time = feeder, t
			}
			if !yield(t, slices.DeleteFunc(batches[:], func(m wire.Meter) bool { return m.Bus == nil })) {
				return
			}
		}
	}
}

// earliest returns the time of the first reading, or math.MaxInt64 if there is none.
func (p *Place) earliest() int64 {
	first := int64(math.MaxInt64)
	for q := power; q <= voltage; q++ {
		if s := *p.series(q); len(s) > 0 {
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
