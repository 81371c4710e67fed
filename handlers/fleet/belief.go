package fleet

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/internal/market"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// belief is the recent history of the fleet's inputs, against which each new value is checked for
// plausibility.
type belief struct {
	Signal  market.Signal  `json:"signal"`
	Weather market.Weather `json:"weather"`

	Power doubt.Check `json:"power"`
	// Surprises is how far the readings usually are from what the commands explain.
	Surprises doubt.Spread `json:"surprises"`
	// Moves is the commands that may have acted since the last believed reading, oldest first.
	Moves []move       `json:"moves,omitempty"`
	Seq   doubt.Series `json:"seq"`

	// BadParts is the run of readings that have had a part set aside.
	BadParts badParts `json:"bad_parts,omitzero"`
	// MeterRefusal and SignalRefusal are why each source's last message was rejected, if it was.
	MeterRefusal  string `json:"meter_refusal,omitempty"`
	SignalRefusal string `json:"signal_refusal,omitempty"`
}

// badParts is a run of readings from Since to Last, by the party's clock, and why the last was bad.
type badParts struct {
	Since time.Time `json:"since"`
	Last  time.Time `json:"last"`
	Why   string    `json:"why"`
}

// lasting reports whether the run has gone on for a minute, with no pause longer than gap.
func (b *badParts) lasting(now time.Time, gap time.Duration) bool {
	return now.Sub(b.Last) <= gap && b.Last.Sub(b.Since) >= time.Minute
}

// A move is the change of power that a command would make if every device obeyed it.
type move struct {
	KW float64 `json:"kw"`
	// Until is when its effect must have shown, by the party's clock.
	Until time.Time `json:"until"`
}

// doubts reports whether values are judged. In the first release any that was well formed was believed.
func (h *Handler) doubts() bool { return h.config.Has(config.Doubt) }

// Notice implements handlers.Noticer.
func (h *Handler) Notice(subject string, why error) {
	switch subject {
	case wire.FleetPower{Fleet: h.fleet.ID}.Subject():
		h.Belief.MeterRefusal = why.Error()
	case wire.Signal{}.Subject():
		h.Belief.SignalRefusal = why.Error()
	}
}

// NoticePart is told of the parts of a message that its unit couldn't decode.
func (h *Handler) NoticePart(subject string, why error) {
	if subject == (wire.FleetPower{Fleet: h.fleet.ID}).Subject() {
		h.noteBadPart(why)
	}
}

func (h *Handler) noteBadPart(why error) {
	b := &h.Belief.BadParts
	if h.Now.Sub(b.Last) > h.meterStaleAfter() {
		b.Since = h.Now
	}
	b.Last, b.Why = h.Now, why.Error()
}

// setAside reports a part of the message in hand that isn't used.
func (h *Handler) setAside(why error) {
	if why != nil {
		h.unpublished = append(h.unpublished, handlers.SetAside(why))
	}
}

// noteMove lets the readings to come differ by a command's effect.
func (h *Handler) noteMove(kw float64) {
	if kw == 0 || len(h.Belief.Moves) >= maxUnderway {
		return
	}
	// A meter that caches shows an effect later still.
	until := h.Now.Add(h.commandTTL() + 2*h.step + min(h.Link.Values.Usual(), longestCache))
	h.Belief.Moves = append(h.Belief.Moves, move{kw, until})
}

// believe judges a reading that has a good timestamp. It returns the reading without the parts that
// are doubted, or an error if the power itself is.
func (h *Handler) believe(m wire.FleetPower, last *resource.Meter) (wire.FleetPower, error) {
	b, o := &h.Belief, h.outlook()
	v := resource.Vetting{}
	for _, move := range b.Moves {
		v.MovedKW += math.Abs(move.KW)
	}
	if last.Source.Seen() {
		v.Elapsed = max(m.Time.Sub(last.Source.Last), 0)
		v.ChangeKW = m.PowerKW - last.PowerKW
	}
	e, explained := h.expectedPower(m, o, last, v.Elapsed)
	if err := h.wrongScale(m, o, last, e); err != nil {
		return m, err
	}
	if d := b.Power.Judge(m.PowerKW, e); d != nil {
		h.Allowance.Counted = agreement{} // the counts vouch for the meter no longer
		return m, d.Of("power_kw")
	}
	if last.Source.Seen() && m.PowerKW != last.PowerKW && v.Elapsed <= h.meterStaleAfter() {
		// Errors of the meter itself can't be told from the outlook, so they are learned.
		b.Surprises.Add(min(math.Abs(m.PowerKW-explained), e.Tolerance))
	}
	if m.PowerKW != last.PowerKW || o.Switched.Count == 0 && !h.mayBeFrozen() {
		b.Moves = slices.DeleteFunc(b.Moves, func(move move) bool { return move.Until.Before(h.Now) })
	}

	m.CommandSeq = h.believeSeq(m.CommandSeq)
	if vetter, ok := h.resource.(resource.Vetter); ok {
		var doubts []error
		m, doubts = vetter.Vet(m, v)
		for _, why := range doubts {
			h.setAside(why)
			h.noteBadPart(why)
		}
	}
	return m, nil
}

// wrongScale refuses a power that looks as if it were in too large a unit, such as MW for kW. It is
// refused however often it is repeated: a fleet that was pushed until such a reading met its target
// would be at full power.
func (h *Handler) wrongScale(m wire.FleetPower, o resource.Outlook, last *resource.Meter, e doubt.Expectation) error {
	const established = 3 // readings, after which the last one is no stray
	clearKW := h.noiseKW(o)
	if b := m.Battery; b != nil && o.StorageOnly && math.Abs(b.PowerKW) > clearKW {
		// Either of the two may be wrong. The batteries' own figure is taken only if the commands bear it out.
		expected := math.Abs(b.PowerKW-h.present().HeadingKW()) < math.Abs(m.PowerKW-h.present().HeadingKW())
		if cause := doubt.Diagnose(m.PowerKW, b.PowerKW); cause.TooSmall() && expected {
			return fmt.Errorf("%w: power_kw is %.6g, and battery.power_kw %.4g: %s", doubt.ErrDoubted, m.PowerKW, b.PowerKW, cause)
		}
	}
	unexplained := math.Abs(m.PowerKW-e.Value) > e.Tolerance && !e.Corroborated
	if cause := doubt.Diagnose(m.PowerKW, last.PowerKW); cause.TooSmall() && unexplained && h.Belief.Surprises.Count >= established {
		return fmt.Errorf("%w: power_kw is %.6g, where about %.4g was expected: %s", doubt.ErrDoubted, m.PowerKW, last.PowerKW, cause)
	}
	return nil
}

// mayBeFrozen reports whether the meter has kept one value through commands that should have moved it.
func (h *Handler) mayBeFrozen() bool {
	s := h.Watchdog.Standstill
	return s.RaiseKW+s.LowerKW > h.fleet.Controller.MeterNoiseKW
}

// expectedPower returns what a reading is judged against. It also returns the value nearest to the
// reading that the commands alone explain.
func (h *Handler) expectedPower(m wire.FleetPower, o resource.Outlook, last *resource.Meter, elapsed time.Duration) (e doubt.Expectation, explainedKW float64) {
	const (
		deviations = 7
		// overreach allows for inrush, and for devices that are larger than the mean.
		overreach = 2
		// lapsedShare of a cut may be undone, since a charger that misses the next commands goes to full power.
		lapsedShare = 0.1
	)
	mostKW := ratingMargin*o.RatingKW + h.noiseKW(o)
	e = doubt.Expectation{Value: o.BaselineKW, Tolerance: math.Inf(1), Min: -mostKW, Max: mostKW}
	t := o.Switched
	lowKW, highKW := last.PowerKW, last.PowerKW
	switch {
	case last.Source.Seen():
		for _, move := range h.Belief.Moves {
			lowKW, highKW = lowKW+overreach*min(move.KW, 0), highKW+overreach*max(move.KW, 0)
			if o.Park != nil && h.config.Has(config.LapsedCuts) {
				highKW -= lapsedShare * min(move.KW, 0)
			}
		}
		// Commands that had little effect leave a wide range. A value that looks like a fault must be
		// near what they were expected to do.
		if cause := doubt.Diagnose(m.PowerKW, last.PowerKW); cause == doubt.Zero || cause.TooSmall() {
			headingKW := h.present().HeadingKW()
			lowKW, highKW = max(lowKW, min(last.PowerKW, headingKW)), min(highKW, max(last.PowerKW, headingKW))
		}
		explainedKW = min(max(m.PowerKW, lowKW), highKW)
		e.Value = explainedKW
		if math.Abs(m.PowerKW) < math.Abs(last.PowerKW)/5 || math.Abs(m.PowerKW) > 5*math.Abs(last.PowerKW) {
			e.Value = last.PowerKW // so that a wrong unit is named
		}
		chanceKW := math.Hypot(o.ChanceKW(max(elapsed, h.Link.Values.Usual())), max(h.fleet.Controller.MeterNoiseKW, h.Belief.Surprises.RMS()))
		e.Tolerance = math.Abs(e.Value-explainedKW) + deviations*chanceKW + o.StepKW
		// Until a few changes have been seen, nothing says how much an unknown fleet moves by itself.
		if !o.Known && h.Belief.Surprises.Count < 10 {
			e.Tolerance += math.Abs(last.PowerKW)/2 + o.RatingKW/100
		}
		// Devices that are left without commands fall back: batteries to nothing, chargers to full power.
		towardsFallback := (m.PowerKW-last.PowerKW)*(o.FallbackKW-last.PowerKW) > 0
		noFurtherFromIt := math.Abs(m.PowerKW-o.FallbackKW) <= math.Abs(last.PowerKW-o.FallbackKW)+e.Tolerance
		e.Corroborated = t.Count == 0 && h.lapsing() && towardsFallback && noFurtherFromIt
	case o.Known && t.Count > 0:
		e.Tolerance = o.BaselineKW/2 + o.CapacityKW + deviations*t.RatedKW
	}

	// Many thermostats don't all stop at once, unless they are told to. If they really have, as in an
	// outage, commands would only make them start together afterwards.
	const leastShare, manyRunning = 0.02, 30
	onlyThermostats := t.Count > 0 && h.fleet.Batteries == 0
	if o.Known && onlyThermostats && o.BaselineKW >= manyRunning*t.RatedKW {
		e.Min = leastShare * o.BaselineKW
		if last.Source.Seen() {
			e.Min = min(e.Min, lowKW-deviations*t.RatedKW)
		}
	}
	// No thermostat that counts as running draws under 20 W.
	nothingKnownYet := !o.Known && !last.Source.Seen()
	someRun := m.Cycling != nil && m.Cycling.On > 0
	if nothingKnownYet && someRun && h.fleet.Batteries == 0 {
		const leastKW, typicalKW = 0.02, 3
		on := float64(m.Cycling.On)
		e.Value, e.Min = typicalKW*on, leastKW*on
	}
	return e, explainedKW
}

// lapsing reports whether the devices may be without a valid command.
func (h *Handler) lapsing() bool { return h.Now.Sub(h.Pace.Hold.Last) >= h.step*3/2 }

// believeSeq returns a reading's command_seq, or nil if it has none that can be believed.
func (h *Handler) believeSeq(seq *uint64) *uint64 {
	if seq == nil || h.Seq == 0 {
		return seq // before the first command it is one from an earlier run, and does no harm
	}
	s := &h.Belief.Seq
	e := doubt.Expectation{Value: float64(*seq), Max: float64(h.Seq), Corroborated: float64(*seq) >= s.Last}
	if _, d := s.Next(float64(*seq), e); d != nil {
		h.setAside(d.Of("command_seq"))
		h.noteBadPart(d.Of("command_seq"))
		return nil
	}
	return seq
}
