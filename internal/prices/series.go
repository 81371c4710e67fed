package prices

import (
	"slices"
	"sort"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
)

const (
	fullDay     = 24 * time.Hour
	slotsPerDay = int(fullDay / pay.IntervalLength)
)

// anyDay is the date on which the rows of a table without dates are kept.
var anyDay = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

// A span is a value, and the time for which it holds.
type span struct {
	start, end time.Time
	value      float64
}

// A series is one quantity over time.
type series struct {
	spans []span // at least one, in order
	zone  *time.Location
	daily bool // whether the spans are times of day, on anyDay
	// usual is the mean for each five minutes of the day, and mean that over all times.
	usual [slotsPerDay]float64
	mean  float64
}

func newSeries(spans []span, zone *time.Location, daily bool) *series {
	s := &series{spans: spans, zone: zone, daily: daily}
	if daily {
		s.zone = time.UTC
	}
	var counts [slotsPerDay]float64
	var count float64
	for _, p := range spans {
		for t := p.start; t.Before(p.end); t = t.Add(pay.IntervalLength) {
			slot := slotOf(t.In(s.zone))
			counts[slot]++
			count++
			s.usual[slot] += (p.value - s.usual[slot]) / counts[slot]
			s.mean += (p.value - s.mean) / count
		}
	}
	for slot, n := range counts {
		if n == 0 {
			s.usual[slot] = s.mean
		}
	}
	return s
}

// at returns the value at t, which must be in the market's zone, or else the usual one and false.
func (s *series) at(t time.Time) (value float64, listed bool) {
	i := sort.Search(len(s.spans), func(i int) bool { return s.spans[i].end.After(t) })
	if !s.daily && i < len(s.spans) && !s.spans[i].start.After(t) {
		return s.spans[i].value, true
	}
	return s.usual[slotOf(t)], s.daily
}

// dates returns those of the first and the last span.
func (s *series) dates() (first, last string) {
	date := func(p span) string { return p.start.In(s.zone).Format(time.DateOnly) }
	return date(s.spans[0]), date(s.spans[len(s.spans)-1])
}

func clockOf(t time.Time) time.Duration {
	hour, minute, second := t.Clock()
	return time.Duration(3600*hour+60*minute+second) * time.Second
}

func slotOf(t time.Time) int { return int(clockOf(t) / pay.IntervalLength) }

// ends returns when each row's price stops holding, given the rows' starts in rising order. That is at the
// next row, unless rows are missing from an evenly spaced series, where it is after one spacing. In a table of
// times of day, the last row holds until the first.
func ends(starts []time.Time, daily bool) []time.Time {
	const longest = 31 * fullDay
	n := len(starts)
	gaps := make([]time.Duration, n-1)
	for i := range gaps {
		gaps[i] = starts[i+1].Sub(starts[i])
	}
	out := make([]time.Time, n)
	length := time.Hour // of a lone row
	for i, gap := range gaps {
		length = min(gap, longest)
		spacing, isEven := spacingAround(gaps, i)
		likePrevious := i > 0 && gap == gaps[i-1]
		likeNext := i+1 < len(gaps) && gap == gaps[i+1]
		repeats := likePrevious || likeNext
		if isEven && !repeats && !daily {
			length = min(length, spacing)
		}
		out[i] = starts[i].Add(length)
	}
	out[n-1] = starts[n-1].Add(length)
	if daily {
		out[n-1] = starts[0].Add(fullDay)
	}
	return out
}

// spacingAround returns the spacing of the rows about gap i, if they are an even series: if most of
// the nearest gaps are the same, and an hour at most, as a market's are. The rows of a tariff,
// such as 07:00 and 23:00 of each day, are not.
func spacingAround(gaps []time.Duration, i int) (spacing time.Duration, isEven bool) {
	const eachSide = 3
	near := slices.Concat(gaps[max(i-eachSide, 0):i], gaps[i+1:min(i+1+eachSide, len(gaps))])
	for _, candidate := range near {
		same := 0
		for _, gap := range near {
			if gap == candidate {
				same++
			}
		}
		if candidate <= time.Hour && same >= 2 && 2*same > len(near) {
			return candidate, true
		}
	}
	return 0, false
}
