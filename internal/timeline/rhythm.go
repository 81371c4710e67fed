package timeline

import (
	"slices"
	"time"
)

// Rhythm is the usual time between events, such as a meter's readings. One long gap doesn't change
// it. The zero value has seen none, and the state survives JSON exactly.
type Rhythm struct {
	// Gaps holds the last few, newest first, and 0 where there have been fewer.
	Gaps [5]time.Duration `json:"gaps"`
}

// Add notes the time between two events.
func (r *Rhythm) Add(gap time.Duration) {
	if gap > 0 {
		copy(r.Gaps[1:], r.Gaps[:])
		r.Gaps[0] = gap
	}
}

// Usual returns the median gap, or 0 until there has been one.
func (r *Rhythm) Usual() time.Duration {
	gaps := r.Gaps
	slices.Sort(gaps[:])
	seen := 0
	for _, gap := range gaps {
		if gap > 0 {
			seen++
		}
	}
	if seen == 0 {
		return 0
	}
	return gaps[len(gaps)-seen+(seen-1)/2]
}

// slowestRhythm is the longest usual gap that StaleAfter allows for.
const slowestRhythm = 5 * time.Minute

// StaleAfter returns the silence after which a source with this rhythm is stale: when it has missed
// two messages, and never sooner than least.
func (r *Rhythm) StaleAfter(least time.Duration) time.Duration {
	return max(least, min(r.Usual(), slowestRhythm)*5/2)
}
