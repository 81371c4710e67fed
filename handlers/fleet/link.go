package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/timeline"
)

// longestCache is the longest that a meter is taken to cache its value.
const longestCache = 3 * time.Minute

// link is what has been learned of the pace of the fleet's inputs, so that nobody has to configure it.
type link struct {
	Samples  timeline.Rhythm `json:"samples"` // of the signal
	Readings timeline.Rhythm `json:"readings"`
	// Values is how often the value in the readings changes. That is less often than readings arrive if
	// a gateway polls a meter faster than the meter measures.
	Values timeline.Rhythm `json:"values"`
	// Changed is when the present value was first read. Whole is true if the change to it was seen, and
	// false if it was merely the first reading: only then is its duration known.
	Changed time.Time `json:"changed"`
	Whole   bool      `json:"whole"`
}

// read notes a reading that came a gap after the last.
func (l *link) read(at time.Time, gap time.Duration, moved bool) {
	l.Readings.Add(gap)
	switch {
	case gap <= 0:
		l.Changed, l.Whole = at.UTC(), false
	case moved:
		if l.Whole {
			l.Values.Add(at.Sub(l.Changed))
		}
		l.Changed, l.Whole = at.UTC(), true
	}
}

// learnsLink reports whether the link's pace decides a limit that the configuration leaves at 0.
func (h *Handler) learnsLink(configured time.Duration) bool {
	return configured == 0 && h.config.Has(config.LearnedLinks)
}

// meterStaleAfter and signalStaleAfter return the silence after which each source is stale.
func (h *Handler) meterStaleAfter() time.Duration  { return h.staleAfterFor(&h.Link.Readings) }
func (h *Handler) signalStaleAfter() time.Duration { return h.staleAfterFor(&h.Link.Samples) }

func (h *Handler) staleAfterFor(r *timeline.Rhythm) time.Duration {
	if h.learnsLink(h.config.Telemetry.StaleAfter) {
		return r.StaleAfter(h.staleAfter)
	}
	return h.staleAfter
}

func (h *Handler) meterFresh() bool { return h.MeterSource.Fresh(h.Now, h.meterStaleAfter()) }

func (h *Handler) signalFresh() bool {
	return h.SignalSource.Fresh(h.Now, h.signalStaleAfter()) && !h.signalUnconfirmed()
}

// signalUnconfirmed reports whether there has been only one sample of the signal, and that is old both by
// our clock and by the meter's. A broker may have retained it long ago, so it is not followed.
func (h *Handler) signalUnconfirmed() bool {
	meterAgrees := h.MeterSource.Seen() && (h.MeterSource.Offset()-h.SignalSource.Offset()).Abs() <= h.staleAfter
	return h.Belief.Signal.Alone && !meterAgrees
}

// meterOverdue reports whether the meter has been silent for long enough to alert. A fleet is
// released as soon as its reading is old, but after only one reading nothing says when the next is due.
func (h *Handler) meterOverdue() bool {
	const slowestFirstGap = 150 * time.Second
	if !h.MeterSource.Seen() || h.meterFresh() {
		return false
	}
	rhythmUnknown := h.learnsLink(h.config.Telemetry.StaleAfter) && h.Link.Readings.Usual() == 0
	return !rhythmUnknown || h.MeterSource.Age(h.Now) > slowestFirstGap
}

// slowMeter reports whether most steps have no reading of their own.
func (h *Handler) slowMeter() bool {
	return h.config.Has(config.LearnedLinks) && h.Link.Readings.Usual() > h.step*3/2
}

// stuckAfter returns how long the meter may repeat a value that should have changed.
func (h *Handler) stuckAfter() time.Duration {
	configured := h.config.StuckAfter()
	if h.learnsLink(h.config.Telemetry.StuckAfter) {
		return max(configured, 3*min(h.Link.Values.Usual(), longestCache), 3*h.Link.Readings.Usual())
	}
	return configured
}

// commandTTL returns how long a command is valid: as configured, or else as long as the law finds
// that it takes to reach the devices.
func (h *Handler) commandTTL() time.Duration {
	if predictor, ok := h.law.(law.Predictor); ok && h.fleet.Controller.CommandTTL == 0 {
		return max(h.ttl, predictor.Prediction().ValidFor)
	}
	return h.ttl
}
