package frequency

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

const (
	// A sample may differ from the last by jitterHz, plus wanderHzPerS for the time between them, plus
	// trendMargin times the change before.
	wanderHzPerS = 0.01
	trendMargin  = 1.5
	// frozenAfter is how long a meter may send one value.
	frozenAfter = 5 * time.Minute
	// largestDeviceKW bounds a device's power in a fleet that states no rating.
	largestDeviceKW = 30
	// ownSwitching is the share of its power by which a fleet may move between two readings, unasked.
	ownSwitching = 0.3
)

// doubts is what is remembered to judge the next input by.
type doubts struct {
	Hz doubt.Check `json:"hz,omitzero"`
	// Held is the doubted sample that the next may confirm, and ChangeHz the last change that was believed.
	Held     sample           `json:"held,omitzero"`
	ChangeHz float64          `json:"change_hz,omitempty"`
	Still    screen.Stillness `json:"still,omitzero"`
	// Fault is why the last batch was refused, if it was, and FaultSince when refusals began.
	Fault      string    `json:"fault,omitempty"`
	FaultSince time.Time `json:"fault_since,omitzero"`

	Power   screen.Power   `json:"power,omitzero"`
	Reading screen.Doubted `json:"reading,omitzero"`
}

// Notice implements handlers.Noticer.
func (h *Handler) Notice(subject string, why error) {
	if !h.screensValues || subject != (wire.Frequency{}).Subject() {
		return
	}
	if h.Doubts.Fault == "" {
		h.Doubts.FaultSince = h.Now
	}
	h.Doubts.Fault = why.Error()
}

// possibleSamples returns the samples that a grid can have produced, and notes the others. If they are
// most of the batch it is refused, since the rest of a failing meter's are no better.
func (h *Handler) possibleSamples(m wire.Frequency, samples []sample, found *screen.Findings) ([]sample, error) {
	if err := checkSupply(m); err != nil {
		return nil, err
	}
	var before sample
	if len(h.Recent) > 0 {
		before = h.newest()
	}
	kept := samples[:0]
	for i, s := range samples {
		err := h.checkSample(i, before, s)
		if err != nil {
			found.Add(fmt.Errorf("%w: %w", doubt.ErrDoubted, err))
			continue
		}
		kept = append(kept, s)
		if !before.Time.IsZero() || math.Abs(s.Hz-h.curve.NominalHz) <= jitterHz {
			before = s // a stray first sample must not make the rest seem impossible
		}
	}
	if 2*len(kept) < len(samples) {
		return nil, found.Err()
	}
	return kept, nil
}

// checkFrozen refuses a batch from a meter that has sent one value for too long. A value in the dead band
// is allowed from a meter that seldom changes: it may just be coarse, and that value asks for no response
// anyway.
func (h *Handler) checkFrozen(samples []sample) error {
	still := &h.Doubts.Still
	for _, s := range samples {
		still.Note(s.Hz, s.Time)
	}
	if h.curve.Activation(still.Value) == 0 && !still.Lively() {
		return nil
	}
	return still.Frozen("hz", samples[len(samples)-1].Time, frozenAfter)
}

// believe passes the samples that are believed to follow. One that jumps is held back until the next
// confirms it. That delays no event, since an event takes two samples anyway.
func (h *Handler) believe(out []wire.Message, samples []sample, found *screen.Findings) []wire.Message {
	s := &h.Doubts
	var unconfirmed error
	for _, next := range samples {
		last := sample{Hz: h.curve.NominalHz}
		e := doubt.Expectation{Tolerance: jitterHz, Min: 0, Max: math.Inf(1)}
		if len(h.Recent) > 0 {
			last = h.newest()
			e.Tolerance += wanderHzPerS*next.Time.Sub(last.Time).Seconds() + trendMargin*math.Abs(s.ChangeHz)
		}
		if !next.Time.After(last.Time) || next.Time.Equal(s.Held.Time) { // batches may overlap
			continue
		}
		e.Value = last.Hz
		if d := s.Hz.Judge(next.Hz, e); d != nil {
			found.Add(unconfirmed)
			s.Held, unconfirmed = next, d.Of("hz")
			continue
		}
		heldBetween := s.Held.Time.After(last.Time) && s.Held.Time.Before(next.Time)
		if heldBetween && confirms(next.Hz-last.Hz, s.Held.Hz-last.Hz) {
			out, last, unconfirmed = h.follow(out, s.Held), s.Held, nil
		}
		found.Add(unconfirmed)
		out = h.follow(out, next)
		s.Held, s.ChangeHz, unconfirmed = sample{}, next.Hz-last.Hz, nil
	}
	found.Add(unconfirmed)
	return out
}

// confirms reports whether a change has gone at least half as far as a held one, in its direction.
func confirms(changeHz, heldHz float64) bool { return changeHz/heldHz >= 0.5 }

// screenPower judges a reading of the fleet's meter, which may swing by the whole award.
func (h *Handler) screenPower(p wire.FleetPower) error {
	if !h.screensValues {
		return nil
	}
	s := &h.Doubts
	if err := s.Reading.Admit(p.Time); err != nil {
		return err
	}
	c := screen.Circumstances{
		Prior:     doubt.Expectation{Value: h.ratingKW / 10, Tolerance: math.Inf(1), Min: -0.005 * h.ratingKW, Max: h.ratingKW},
		MovableKW: h.Held.ShedKW + h.Held.AbsorbKW + ownSwitching*math.Abs(s.Power.KW) + 2*h.deviceKW,
		Gap:       p.Time.Sub(h.Meter.Source.Last), Step: h.staleAfter,
	}
	// In an event the whole fleet may stop.
	c.Corroborated = h.Excursion != nil && p.PowerKW < s.Power.KW && s.Power.KW <= h.Held.ShedKW
	if d := s.Power.Judge(p.PowerKW, c); d != nil {
		s.Reading.Note(p.Time, d)
		return d.Of("power_kw")
	}
	return nil
}

// silenceSummary returns the summary of the alert for a silent frequency meter.
func (h *Handler) silenceSummary() string {
	const meanwhile = " Its devices still respond, but events go unseen."
	if !h.screensValues {
		return "Fleet " + h.fleet + " has no usable frequency readings." + meanwhile
	}
	cause, since := "None has arrived.", h.Source.Heard
	if h.Doubts.Fault != "" {
		cause = "The last was refused: " + h.Doubts.Fault + "."
	}
	if !h.Source.Seen() {
		since = h.Doubts.FaultSince
	}
	return fmt.Sprintf("Fleet %s has had no usable frequency readings for %v, and the limit is %v. %s%s",
		h.fleet, h.Now.Sub(since).Round(time.Second), h.staleAfter, cause, meanwhile)
}
