// Package adaptive is the default law. It finds the fleet's delay and gains from its own commands
// and the readings, and asks only for what the commands under way will leave undone. It needs no
// tuning and no sequence numbers, and serves thermostats, batteries and vehicles alike.
//
// Package response learns the delay and the gains, and package lookahead forecasts the signal. decide.go
// makes each command in four steps: it predicts the power once the commands under way have acted, chooses a
// power to aim for, takes a part of the error, and divides that by the headroom and a cautious gain. A
// configured controller.gain replaces the third step by that share of the whole error.
//
// A fleet's status shows the learned delay as delay_s, and the learned gains as its estimate of the devices
// that are free to respond.
package adaptive

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/lookahead"
	"github.com/gridloop/gridloop/internal/estimation/response"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	law.Register("adaptive", func(c config.Config, f config.Fleet) law.Law {
		return &adaptive{settings: f.Controller, step: c.StepOrDefault(), insists: c.Has(config.Standstills), gated: c.CoordinationOf(f).Gates(), holds: f.Thermostats() == 0 || f.Batteries > 0}
	})
}

type adaptive struct {
	settings config.Controller
	step     time.Duration
	gated    bool
	insists  bool // whether it runs with config.Standstills
	holds    bool // whether the fleet has batteries or chargers

	// Tracker is nil before the first reading, and Fleet is what it was last told of the devices.
	Tracker *response.Tracker `json:"tracker,omitempty"`
	Fleet   response.Fleet    `json:"fleet"`
	// Expected is the tracker's prediction, as of the last reading or command.
	Expected response.Prediction `json:"expected"`
	// Shown is what the last reading showed of the commands.
	Shown response.Shown `json:"shown"`
	// Repeated dates the newest reading if it was passed over as a repeat, and is else zero.
	Repeated time.Time `json:"repeated,omitzero"`
	// Overdue is whether the repeats have gone on for longer than a response takes.
	Overdue bool `json:"overdue,omitempty"`
	// Nudged is whether a command has tried since then to make the reading move.
	Nudged bool `json:"nudged,omitempty"`

	Signal   lookahead.Forecaster `json:"signal"`
	Last     aim                  `json:"last"`
	Probes   int                  `json:"probes"` // sent since the tracker was new
	Validity validity             `json:"validity"`
	Level    level                `json:"level,omitzero"`
	// Free is the estimated state of the thermostats, if there are any.
	Free *wire.Counts `json:"free,omitempty"`
}

// aim is the power that a command aimed for, and when by the meter's clock.
type aim struct {
	Time time.Time `json:"time"`
	KW   float64   `json:"kw"`
	// SignalKW is the part of it that the signal, or its forecast, asked for.
	SignalKW float64 `json:"signal_kw"`
	// Sent is whether any command has gone to the devices since.
	Sent bool `json:"sent"`
}

// Observe implements law.Observer.
func (a *adaptive) Observe(s law.Situation, o law.Observation) {
	a.Shown, a.Repeated = response.Shown{}, time.Time{}
	// A value that commands should have moved and didn't may be cached or frozen. To believe it would
	// be to ask for the same change again and again, so the law goes on by its prediction.
	followsOn := !o.AfterGap && a.Tracker != nil && o.Time.After(a.Tracker.Read)
	if o.Repeated && followsOn && a.Expected.UnderwayKW != 0 {
		a.Repeated = o.Time.UTC()
		a.awaitResponse()
		return
	}
	a.Overdue, a.Nudged = false, false
	chanceKW := s.Outlook.ChanceKW(time.Second)
	a.Fleet = response.Fleet{
		Step: a.step, Unit: a.unit(), GrainKW: s.Outlook.Switched.RatedKW, MeterKW: a.settings.MeterNoiseKW, Wander: chanceKW * chanceKW,
	}
	switch {
	case a.Tracker == nil:
		a.restart(o.Time, s.PowerKW)
	case o.AfterGap || !o.Time.After(a.Tracker.Read):
		a.Tracker.Rebase(a.Fleet, o.Time, s.PowerKW)
	default:
		shown, ok := a.Tracker.Update(a.Fleet, o.Time, s.PowerKW)
		if ok {
			a.Shown = shown
		} else {
			a.restart(o.Time, s.PowerKW)
		}
	}
	a.Expected = a.Tracker.Predict(a.Fleet)
	a.Free = a.counts(s)
}

// unit returns the time in which the shapes of a response are measured. A link is no slower because
// commands are rare, so it grows only with the longest steps.
func (a *adaptive) unit() time.Duration { return max(min(a.step, 2*time.Second), a.step/10) }

// Reach implements law.Reacher. A gain that has fallen must not close the range that a portfolio may
// ask for, or the fleet would never be tried again.
func (a *adaptive) Reach(s law.Situation) broadcast.Headroom {
	room := nominal(s)
	if a.Tracker == nil {
		return room
	}
	return broadcast.Headroom{RaiseKW: min(a.Expected.Raise.Counted(), 1) * room.RaiseKW, LowerKW: min(a.Expected.Lower.Counted(), 1) * room.LowerKW}
}

// restart forgets what has been learned, and goes on from a reading.
func (a *adaptive) restart(at time.Time, powerKW float64) {
	a.Tracker, a.Probes = response.New(a.Fleet, at, powerKW), 0
	a.Expected = a.Tracker.Predict(a.Fleet)
}

// Sent implements law.Predictor.
func (a *adaptive) Sent(c wire.Command, situation func() law.Situation) {
	a.Last.Sent = true
	if a.Tracker == nil || c.U == 0 || a.Tracker.Sent(c.Seq) {
		return
	}
	at := c.Time
	if at.Sub(a.Last.Time).Abs() < a.step {
		at = a.Last.Time // the same step, by the meter's clock
	}
	a.Tracker.Issue(a.Fleet, c.Seq, at, c.U, nominal(situation()).Effect(c.U))
	a.Tracker.Sent(c.Seq)
	a.Expected = a.Tracker.Predict(a.Fleet)
}

// Prediction implements law.Predictor.
func (a *adaptive) Prediction() law.Prediction {
	e := &a.Expected
	return law.Prediction{
		UnderwayKW: e.UnderwayKW, CommandedKW: a.Shown.CommandedKW,
		Raise: law.Direction{UnderwayU: e.RaiseU, ConfirmedKW: a.Shown.RaiseKW, Gain: e.Raise.Usual},
		Lower: law.Direction{UnderwayU: e.LowerU, ConfirmedKW: a.Shown.LowerKW, Gain: e.Lower.Usual},
		Delay: e.Delay, ValidFor: a.Validity.span(max(e.Longest, a.unshown()), a.unit(), a.holds),
	}
}

// awaitResponse follows a reading that repeats the last value. When that has gone on for far longer
// than a response took, the link may have slowed down, and any delay is thought possible again.
func (a *adaptive) awaitResponse() {
	late := a.unshown() - a.Expected.Longest
	a.Overdue = a.Overdue || late > 2*a.step
	if late > a.Expected.Longest+6*a.step {
		a.Tracker.Unlearn()
		a.Expected, a.Validity.Extended = a.Tracker.Predict(a.Fleet), true
	}
}

// unshown returns for how long the readings have repeated one value while commands were under way.
func (a *adaptive) unshown() time.Duration {
	if a.Repeated.IsZero() || a.Tracker == nil {
		return 0
	}
	return a.Repeated.Sub(a.Tracker.Read)
}

// nominal returns the headroom if every device that isn't known to be blocked obeyed, from the
// power that the commands under way lead to.
func nominal(s law.Situation) broadcast.Headroom {
	if s.Outlook.Switched.Count > 0 {
		s.Outlook.Switched.PowerKW += s.UnderwayKW
	}
	return s.DisclosedHeadroom()
}

// Headroom implements law.Law.
func (a *adaptive) Headroom(s law.Situation) broadcast.Headroom {
	room := nominal(s)
	if a.Tracker == nil {
		return room
	}
	return broadcast.Headroom{RaiseKW: a.Expected.Raise.Mean * room.RaiseKW, LowerKW: a.Expected.Lower.Mean * room.LowerKW}
}

// counts divides the thermostats by mode, and by whether they respond. It is nil if there are none.
func (a *adaptive) counts(s law.Situation) *wire.Counts {
	t := s.Outlook.Switched
	if t.Count == 0 || t.RatedKW == 0 {
		return nil
	}
	devices := float64(t.Count)
	on := min(max(t.PowerKW/t.RatedKW, 0), devices)
	undisclosed := 1 - s.Blocking.Fraction
	freeOn := on * min(undisclosed*a.Expected.Lower.Mean, 1)
	freeOff := (devices - on) * min(undisclosed*a.Expected.Raise.Mean, 1)
	return &wire.Counts{On: freeOn, Off: freeOff, BlockedOn: on - freeOn, BlockedOff: max(devices-on-freeOff, 0)}
}

// Describe implements law.Describer.
func (a *adaptive) Describe(s *wire.Status) {
	s.Estimate, s.DelayS = a.Free, math.Round(10*a.Expected.Delay.Seconds())/10
}
