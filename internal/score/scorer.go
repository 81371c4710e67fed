package score

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
)

// maxMagnitude caps normalised values, far beyond any that could score, so that
// no sum overflows.
const maxMagnitude = 1e6

// A Scorer turns a stream of samples into scored periods. It holds ten minutes
// of look-ahead and one number per grid sample of the periods still open.
//
// The fields are exported only so that encoding/json can save and restore a
// Scorer exactly. It is not safe for concurrent use.
type Scorer struct {
	Rule     Rule          `json:"rule"`
	Interval time.Duration `json:"interval_ns"`
	Hold     time.Duration `json:"hold_ns"`

	Last    *sample `json:"last"`    // nil until the first sample
	Expired bool    `json:"expired"` // a gap follows Last
	Next    slot    `json:"next"`    // every earlier slot is filled or given up
	Window  window  `json:"window"`  // ends just before Next
	Open    []tally `json:"open"`    // oldest first
}

type sample struct {
	Time     time.Time `json:"time"`
	Signal   float64   `json:"signal"`
	Response float64   `json:"response"`
}

// NewScorer returns a Scorer for rule; any but [Precision] means [Legacy].
//
// Periods last for interval, rounded down to a multiple of [Step] but at least
// one, and start at multiples of it from the Unix epoch. An interval of 0 means
// an hour for Legacy and half an hour for Precision.
//
// A sample stays valid for hold, which is at least Step; a longer silence is a
// gap and is left unscored, unless [Scorer.Miss] is told of it.
// Twice the samples' spacing tolerates jitter.
func NewScorer(rule Rule, interval, hold time.Duration) *Scorer {
	usual := 30 * time.Minute
	if rule != Precision {
		rule, usual = Legacy, time.Hour
	}
	if interval <= 0 {
		interval = usual
	}
	return &Scorer{Rule: rule, Interval: max(interval.Truncate(Step), Step), Hold: max(hold, Step)}
}

// Consistent reports whether s, which may have been decoded, is in a state that samples can lead to.
func (s *Scorer) Consistent() bool {
	n := s.Window.len()
	if n != len(s.Window.Response) || n > s.Rule.formula().span() {
		return false
	}
	if s.Last == nil {
		return true
	}
	return s.Next >= slotFrom(s.Last.Time) && !s.Last.Time.IsZero()
}

// Add takes the normalised signal and response at t and returns the periods
// that are now final, oldest first. A period is final once its look-ahead has
// arrived: ten minutes for [Legacy], 10 s for [Precision].
//
// A sample that is not after the last one is ignored, unless it is more than
// the hold time earlier: then the Scorer is flushed and starts anew from it.
// A sample with a NaN, an infinity or a year outside 0..9999 is ignored.
func (s *Scorer) Add(t time.Time, signal, response float64) []Period {
	t = t.UTC()
	if year := t.Year(); year < 0 || year > 9999 || !finite.All(signal, response) {
		return nil
	}
	signal, response = limit(signal), limit(response)

	var final []Period
	switch {
	case s.Last == nil:
	case s.Last.Time.Sub(t) > s.Hold:
		final = s.Flush()
	case !t.After(s.Last.Time):
		return nil
	case s.Expired || t.Sub(s.Last.Time) > s.Hold:
		s.expire()
		s.Next = max(s.Next, slotFrom(t))
	default:
		s.fill(slotFrom(t))
		s.tallyAt(slotAt(t)).Mileage += math.Abs(signal - s.Last.Signal)
	}
	if s.Last == nil {
		s.Last, s.Next = new(sample), slotFrom(t)
	}

	*s.Last, s.Expired = sample{t, signal, response}, false
	s.fill(slotAt(t) + 1)
	return append(final, s.release(min(slotAt(t), s.Next-slot(s.pending())))...)
}

// Advance reports that no sample has arrived up to t, and returns the periods
// that are now final. It does nothing until the last sample's hold time has
// passed, so a clock a little ahead of the samples changes no score. A period
// it returns stays closed to samples that arrive late.
func (s *Scorer) Advance(t time.Time) []Period {
	if s.Last == nil || t.Sub(s.Last.Time) <= s.Hold {
		return nil
	}
	s.expire()
	return s.release(slotAt(t))
}

// Miss is like [Scorer.Advance], but the silence lowers the score. Each grid sample in [from, to) that
// the last sample no longer covers earns 0, if owed says that a response was owed at its time.
func (s *Scorer) Miss(from, to time.Time, owed func(time.Time) bool) []Period {
	first := slotFrom(from)
	if s.Last != nil {
		if to.Sub(s.Last.Time) <= s.Hold {
			return nil
		}
		s.expire()
		first = max(first, s.Next)
	}
	end := slotFrom(to)
	for k := first; k < end; k++ {
		if owed(k.time()) {
			s.tallyAt(k).Missed++
			s.Next = k + 1
		}
	}
	return s.release(slotAt(to))
}

// Flush ends the data at the last sample, returns every remaining period and
// leaves the Scorer as new.
func (s *Scorer) Flush() []Period {
	s.drain()
	final := s.release(math.MaxInt64)
	*s = Scorer{Rule: s.Rule, Interval: s.Interval, Hold: s.Hold}
	return final
}

// Running returns the newest period as [Scorer.Flush] would score it now,
// without changing the Scorer. It reports false if there is none.
func (s *Scorer) Running() (Period, bool) {
	trial := *s
	trial.Open = slices.Clone(s.Open)
	for i := range trial.Open {
		// Flush only appends; with no spare capacity it appends to a copy.
		trial.Open[i].Errors = slices.Clip(trial.Open[i].Errors)
	}
	periods := trial.Flush()
	if len(periods) == 0 {
		return Period{}, false
	}
	return periods[len(periods)-1], true
}

// fill holds the last sample over the slots before end, and rates each grid
// sample whose look-ahead that completes.
func (s *Scorer) fill(end slot) {
	span := s.Rule.formula().span()
	for s.Next < end {
		s.Window.push(s.Last.Signal, s.Last.Response, span)
		s.Next++
		if s.Window.len() == span {
			s.rate(0)
		}
	}
}

// expire lets the last sample run out its hold time and starts a gap.
func (s *Scorer) expire() {
	s.fill(slotFrom(s.Last.Time.Add(s.Hold)))
	s.drain()
	s.Expired = true
}

// pending counts the samples at the end of the window that are not rated yet.
func (s *Scorer) pending() int {
	return min(s.Window.len(), s.Rule.formula().span()-1)
}

// drain rates the samples whose look-ahead will not come, and empties the window.
func (s *Scorer) drain() {
	if n := s.Window.len(); n >= s.Rule.formula().shortest() {
		for i := n - s.pending(); i < n; i++ {
			s.rate(i)
		}
	}
	s.Window = window{}
}

// rate adds the window's sample i to its period.
func (s *Scorer) rate(i int) {
	t := s.tallyAt(s.Next - slot(s.Window.len()-i))
	t.Samples++
	t.AbsSignal += math.Abs(s.Window.Signal[i])
	s.Rule.formula().rate(t, s.Window, i)
}

// tallyAt returns the tally of the period that holds k, opening it if need be.
func (s *Scorer) tallyAt(k slot) *tally {
	start := k.floor(s.periodSlots())
	i, found := slices.BinarySearchFunc(s.Open, start, func(t tally, start slot) int {
		return cmp.Compare(t.Start, start)
	})
	if !found {
		s.Open = slices.Insert(s.Open, i, tally{Start: start})
	}
	return &s.Open[i]
}

// release closes the periods that end by horizon, and returns those of them in
// which anything was scored.
func (s *Scorer) release(horizon slot) []Period {
	var final []Period
	for len(s.Open) > 0 {
		t := &s.Open[0]
		end := t.Start + s.periodSlots()
		if end > horizon {
			break
		}
		if samples := t.Samples + t.Missed; samples > 0 {
			final = append(final, Period{Start: t.Start.time(), End: end.time(), Samples: samples, Result: t.result(s.Rule.formula())})
		}
		s.Next = max(s.Next, end)
		s.Open = slices.Delete(s.Open, 0, 1)
	}
	return final
}

func (s *Scorer) periodSlots() slot { return slot(s.Interval / Step) }

func limit(v float64) float64 { return min(max(v, -maxMagnitude), maxMagnitude) }
