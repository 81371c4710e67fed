package fleet

import (
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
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
	// Hold dates the last command.
	Hold timeline.Hold `json:"hold"`
	// NominalKW is the effect that the last command would have if every device obeyed.
	NominalKW float64 `json:"nominal_kw,omitempty"`
}

func (h *Handler) onSignal() []wire.Message {
	late := h.Pace.Take(h.SignalSource.Last, h.Now, h.config.MinGap())
	if late {
		return h.answer()
	}
	return h.answerIfReady()
}

// answerIfReady answers the open sample, unless a reading or a constraint set is still to come.
func (h *Handler) answerIfReady() []wire.Message {
	if h.member {
		return h.reportHeadroom(false)
	}
	readingDue := !h.MeterSource.Seen() || timeline.DueByDate(h.MeterSource.Last, h.Pace.MeterEvery, h.stepTime(), h.step)
	waitingForReading := readingDue && !h.Pace.NewReading
	waitingForConstraint := h.lacksConstraint() && !h.Paused
	if !h.Pace.Open || waitingForReading || waitingForConstraint {
		return nil
	}
	return h.answer()
}

// onTick ends a wait whose deadline has passed, and keeps the status coming when there is no
// signal to answer.
func (h *Handler) onTick() []wire.Message {
	if reach := h.reportHeadroom(h.deadline.Passed(h.Member.Wait, h.Now)); reach != nil {
		return reach
	}
	switch {
	case h.Pace.Overdue(h.Now, h.step):
		return h.answer()
	case h.holdDue():
		return h.hold()
	case h.Pace.Quiet(h.Now, h.step) && h.idle():
		return []wire.Message{h.status(h.MeterSource.Clock(h.Now))}
	}
	return nil
}

// answer closes the open sample with a status and, if the fleet is tracking, a
// command before it.
func (h *Handler) answer() []wire.Message {
	status := h.status(h.stepTime())
	h.Pace.NewReading = false
	if !h.MeterSource.Seen() && h.SignalSource.Fresh(h.Now, h.signalStaleAfter()) {
		// The sample stays open, so that the fleet's first reading is answered at once.
		h.Pace.End()
		h.Pace.Begin(h.SignalSource.Last, h.Now)
		return []wire.Message{status}
	}
	h.Pace.Close(h.SignalSource.Last)
	if status.State != wire.Tracking {
		return []wire.Message{status}
	}
	return h.commandAndReport(status, status.Time)
}

// holdDue reports whether a step has passed without a sample, while the last one still counts.
// Without a command batteries would go idle, chargers to full power and thermostats their own way.
func (h *Handler) holdDue() bool {
	if !h.doubts() || h.member || h.Pace.Open { // a portfolio holds for its fleets
		return false
	}
	return h.Pace.Hold.Due(h.Now, h.step) && h.fleetState() == wire.Tracking
}

// hold commands the fleet to the target of the last sample.
func (h *Handler) hold() []wire.Message {
	status := h.status(h.meterTime())
	out := h.commandAndReport(status, timeline.HeldTime(&h.SignalSource, h.Now, h.step))
	h.Pace.Hold.Note(h.Now, true)
	return out
}

// commandAndReport returns the command of a tracking fleet's step, and its status dated at.
func (h *Handler) commandAndReport(status wire.Status, at time.Time) []wire.Message {
	status.Bounds = h.useConstraint()
	s := h.situation()
	c := h.command(status, s)
	status.Time, status.U, status.Level = at, c.U, c.Level
	if !h.shadow {
		h.judgeFollowing(status, s)
	}
	return []wire.Message{h.address(c), status}
}

// command asks the law for the command of the step that has the status, and notes it as under way.
func (h *Handler) command(status wire.Status, s law.Situation) wire.Command {
	h.Seq++
	h.Pace.Hold.Note(h.Now, false)
	goal := law.Goal{
		Time: status.Time, MeterTime: h.byMeterClock(status.Time), Seq: h.Seq, Shadow: h.shadow, Shared: h.member,
		TargetKW: status.TargetKW, CapacityKW: status.CapacityKW, Signal: status.Signal, Bounds: h.allowed(status, s),
	}
	d := h.law.Decide(s, goal)
	if d.U != 0 {
		d.U = goal.Allowed(d.U) // no law, however new, takes a fleet past the utility's bounds
	}
	c := wire.Command{
		Fleet: h.fleet.ID, Time: goal.Time, Seq: h.Seq, Epoch: h.Epoch, Expires: h.expiry(goal.Time), Shadow: h.shadow,
		U: d.U, Threshold: d.Threshold, Level: d.Level,
	}
	if h.shadow {
		return c
	}
	h.Pace.NominalKW = s.DisclosedHeadroom().Effect(c.U)
	var toKW *float64
	if c.Level != nil {
		toKW = new(s.HeadingKW() + d.EffectKW)
	}
	h.Underway.issue(c, d.EffectKW, toKW, h.Now)
	return c
}

// hear takes note of a command that has come back through the log, and so has gone to the devices.
func (h *Handler) hear(c wire.Command) {
	if c.Epoch < h.Epoch || c.Shadow {
		return // devices drop it
	}
	h.GateBlocks = c.Blocked != nil
	if h.doubts() {
		nominalKW := h.Pace.NominalKW
		if c.Seq != h.Seq || h.shadow {
			nominalKW = h.situation().DisclosedHeadroom().Effect(c.U)
		}
		h.noteMove(nominalKW)
		h.Clocks.sent(h.Now)
		if !h.GateBlocks { // the utility has then seen to it, and says how much is left
			h.Allowance.charge(nominalKW)
		}
	}
	if predictor, ok := h.law.(law.Predictor); ok {
		predictor.Sent(c, h.situation)
	}
	h.Underway.hear(c, h.Now, func() float64 { return h.law.Headroom(h.situation()).Effect(c.U) })
}

// byMeterClock returns a step's time as the meter's clock has it. That is no earlier than the newest
// reading, and no later than that clock can have got to.
func (h *Handler) byMeterClock(t time.Time) time.Time {
	if t.Before(h.MeterSource.Last) {
		return h.MeterSource.Last
	}
	if latest := h.MeterSource.Clock(h.Now).Add(timeline.TickEvery(h.step)); t.After(latest) {
		return latest
	}
	return t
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
