package fleet

import (
	"time"

	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// pace decides when a signal sample is answered: it waits briefly for a reading that is due.
type pace struct {
	timeline.Turn
	// NewReading is whether the meter has been read since the last answer, and
	// MeterEvery the time between its last two readings.
	NewReading bool          `json:"new_reading"`
	MeterEvery time.Duration `json:"meter_every"`
}

func (p *pace) read(interval time.Duration) { p.NewReading, p.MeterEvery = true, interval }

func (h *Handler) onSignal() []wire.Message {
	if late := h.Pace.Take(h.SignalSource.Last, h.Now, h.minGap); late {
		return h.answer()
	}
	return h.answerIfReady()
}

// answerIfReady runs when a reading or a constraint set has come.
func (h *Handler) answerIfReady() []wire.Message {
	if h.member {
		return h.reach(false)
	}
	readingDue := h.stepTime().Sub(h.MeterSource.Last) >= h.Pace.MeterEvery-h.step/2
	if !h.Pace.Open || h.unconstrained() && !h.Paused || !h.Pace.NewReading && (readingDue || !h.MeterSource.Seen()) {
		return nil
	}
	return h.answer()
}

// onTick ends a wait that has gone on for most of a step, and keeps the status
// coming when there is no signal to answer.
func (h *Handler) onTick() []wire.Message {
	switch {
	case h.Member.Owed:
		return h.reach(true)
	case h.Pace.Overdue(h.Now, h.step):
		return h.answer()
	case h.idle() && h.Pace.Quiet(h.Now, h.step):
		return []wire.Message{h.status(h.MeterSource.Clock(h.Now))}
	}
	return nil
}

// answer closes the open sample with a status and, if the fleet is tracking, a
// command before it.
func (h *Handler) answer() []wire.Message {
	status := h.status(h.stepTime())
	if status.State != wire.Tracking {
		// The sample stays open for the fleet's first reading.
		h.Pace.Open, h.Pace.Opened = !h.MeterSource.Seen() && h.SignalSource.Fresh(h.Now, h.staleAfter), h.Now
		if h.Pace.NewReading = false; !h.Pace.Open {
			h.Pace.Answered = h.SignalSource.Last
		}
		return []wire.Message{status}
	}
	h.Pace.Close(h.SignalSource.Last)
	h.Pace.NewReading = false

	h.Seq, h.Constrained = h.Seq+1, h.Now
	c := wire.Command{Fleet: h.fleet.ID, Time: status.Time, Seq: h.Seq, Epoch: h.Epoch, Expires: status.Time.Add(h.ttl), Shadow: h.shadow}
	status.Bounds, h.Constraint = h.bounds(), nil // a set is good for one command
	if effectKW := h.kind.decide(&c, status.TargetKW, status.Bounds); !h.shadow {
		var toKW *float64
		if c.Level != nil {
			toKW = new(h.headingKW() + effectKW)
		}
		h.Underway.issue(c, effectKW, toKW, h.Now)
	}
	status.U, status.Level = c.U, c.Level
	return []wire.Message{h.address(c), status}
}

// stepTime dates a step by its signal sample. If the signal's clock disagrees
// with the fleet's, the fleet's is used: its devices judge the expiry.
func (h *Handler) stepTime() time.Time {
	fleetNow := h.MeterSource.Clock(h.Now)
	if h.MeterSource.Seen() && h.SignalSource.Clock(h.Now).Sub(fleetNow).Abs() > h.staleAfter {
		return fleetNow
	}
	if h.MeterSource.Last.Sub(h.SignalSource.Last) > h.step {
		return h.MeterSource.Last // the command would otherwise arrive expired
	}
	return h.SignalSource.Last
}

// headroom returns how far a command can move the fleet. A gate blocks commands in
// one direction only, and the other has every device.
func (h *Handler) headroom() broadcast.Headroom {
	free, all := h.kind.headroom()
	switch b := h.Blocking; {
	case b.Fraction > 0 && b.Direction > 0:
		free.LowerKW = all.LowerKW
	case b.Fraction > 0 && b.Direction < 0:
		free.RaiseKW = all.RaiseKW
	}
	return free
}
