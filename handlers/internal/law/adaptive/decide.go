package adaptive

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/random"
)

const (
	// allowedDelay is the delay that PJM's rules don't count against a response, with the step that it
	// takes to read one. The signal is forecast only for what a fleet takes beyond it, since a
	// forecast costs switching.
	allowedDelay = 12 * time.Second
	// quickFeedback is the share of an error that one command removes when the response is instant.
	// More would switch more devices for hardly a smaller error.
	quickFeedback = 0.75
	// feedbackDelayS is the delay at which that share is halved. Chasing an error is worth less the
	// later the correction comes.
	feedbackDelayS = 8
	// If every device obeyed a command, it would move the fleet by at most mostOver times the wanted
	// change, or by mostOfCapacity if that is more. Devices that were held back can all come free at once.
	mostOver       = 1.5
	mostOfCapacity = 0.5
)

// Decide implements law.Law.
func (a *adaptive) Decide(s law.Situation, g law.Goal) law.Decision {
	if a.Tracker == nil {
		a.Observe(s, law.Observation{Time: g.MeterTime}) // the readings so far were taken under another law
	}
	// elapsed is the time since the last command, or 0 if none is in force.
	elapsed := g.MeterTime.Sub(a.Last.Time)
	leftAlone := g.Shadow && !a.Last.Sent
	if elapsed == 0 {
		elapsed = time.Millisecond // two commands between two ticks of a clock
	}
	if leftAlone || elapsed < 0 || elapsed > max(a.Prediction().ValidFor, 5*a.step) {
		elapsed = 0
	}
	if elapsed == 0 && !a.Repeated.IsZero() {
		// The commands that never showed have lapsed, if they ever acted.
		a.Tracker.Rebase(a.Fleet, a.Repeated, s.PowerKW)
		a.Expected, a.Repeated = a.Tracker.Predict(a.Fleet), time.Time{}
		a.Overdue, a.Nudged = false, false
	}
	a.foreseeRebound(s, elapsed)

	room := nominal(s)
	wanted := a.command(room, a.change(s, g, elapsed), g.CapacityKW)
	wanted = a.ensureNudge(s, g, room, wanted)
	d := law.Decision{U: g.Allowed(wanted)}
	// Devices that get the commands and don't respond are saturated, and the link is as it was.
	if !s.Delivered && a.Validity.unanswered(a.Expected, wanted, elapsed, a.step) {
		a.restart(a.Tracker.Read, s.PowerKW)
		d.U = g.Allowed(0)
	}
	d.EffectKW = a.Headroom(s).Effect(d.U)
	// Behind a gate the blocked chargers fall behind, and one level for all would make them jump.
	if s.Outlook.Park != nil && !a.gated {
		d.Level = new(a.Level.next(s.Outlook.Park.Vehicles(), a.Expected.HeadingKW, room.Effect(d.U), elapsed))
	}
	if !g.Shadow {
		a.Tracker.Issue(a.Fleet, g.Seq, g.MeterTime, d.U, room.Effect(d.U))
		a.Expected = a.Tracker.Predict(a.Fleet)
	}
	return d
}

// change returns the change of power that this step's command should bring about.
func (a *adaptive) change(s law.Situation, g law.Goal, elapsed time.Duration) float64 {
	last, signal := a.Last, a.Signal.Next(g.Time, g.Signal, a.Expected.Delay-allowedDelay)
	offsetKW := a.probe(g, elapsed) + a.nudge(s, g)
	aimKW := a.aim(s, g, signal) + offsetKW
	a.Last = aim{Time: g.MeterTime.UTC(), KW: aimKW, SignalKW: offsetKW - g.CapacityKW*signal}
	untilActed := g.MeterTime.Sub(a.Tracker.Read) + max(a.Expected.Delay+a.step/2, a.step)
	errorKW := aimKW - (a.Expected.HeadingKW + a.Expected.DriftKWPerS*untilActed.Seconds())
	if gain := a.settings.Gain; gain > 0 {
		return gain * errorKW
	}
	if g.Shadow && elapsed == 0 {
		return errorKW // no earlier command has done any of it
	}

	// The part of the error that was foreseen is passed on whole. The rest is mostly chance.
	foreseenKW := 0.0
	if elapsed > 0 {
		foreseenKW = aimKW - last.KW
		if g.Shared {
			// A share follows the fleet's own power in part, and to pass that on would close a loop with no damping.
			bySignalKW := a.Last.SignalKW - last.SignalKW
			foreseenKW = min(max(foreseenKW, min(bySignalKW, 0)), max(bySignalKW, 0))
		}
		foreseenKW += a.ownChangeKW(s, elapsed)
	}
	changeKW := foreseenKW + a.feedback(s)*(errorKW-foreseenKW)

	// Commands that seem to be under way may in truth have been ignored. So an overshoot that is only
	// predicted is no reason to drive the fleet further from its aim than it is measured to be.
	measuredErrorKW := errorKW + a.Expected.UnderwayKW
	if changeKW*measuredErrorKW < 0 {
		return min(max(changeKW, min(foreseenKW, 0)), max(foreseenKW, 0))
	}
	return changeKW
}

// command returns the u that brings about a change, for a fleet with the nominal headroom.
func (a *adaptive) command(room broadcast.Headroom, changeKW, capacityKW float64) float64 {
	if room == (broadcast.Headroom{}) {
		return 0 // with no devices, the meter's least error would be a full command to whoever comes next
	}
	cautious := broadcast.Headroom{RaiseKW: a.Expected.Raise.Cautious() * room.RaiseKW, LowerKW: a.Expected.Lower.Cautious() * room.LowerKW}
	mostKW := max(mostOver*math.Abs(changeKW), mostOfCapacity*capacityKW)
	return min(max(cautious.Command(changeKW), room.Command(-mostKW)), room.Command(mostKW))
}

// aim returns the power to aim for: the target at the signal that is forecast for when the command has acted.
func (a *adaptive) aim(s law.Situation, g law.Goal, signal float64) float64 {
	kw := g.TargetKW - g.CapacityKW*(signal-g.Signal)
	if park := s.Outlook.Park; park != nil {
		// The H2 law strays a little from the target, so that fewer vehicles run out of time to spare.
		census := park.Vehicles()
		kw = census.UrgentKW + park.Level(g.Time, kw)*census.FlexibleKW
	}
	return kw
}

// probe returns a small random offset to the aim of thermostats, while the law needs to see how they
// answer. They also switch by chance, and the offset is a little more than that.
//
// A smooth signal shows their delay only slowly, so the first commands have one until that is clear.
// So do those after a gain has fallen to nothing: a steady push that just holds the power looks the
// same as one that does nothing, and the law would never see the devices come free again.
func (a *adaptive) probe(g law.Goal, elapsed time.Duration) float64 {
	const mostProbes, mostOfCapacity, lostGain = 60, 0.1, 0.05
	e := &a.Expected
	delayUnclear := a.Probes < mostProbes && e.Doubt >= a.step
	gainLost := min(e.Raise.Mean, e.Lower.Mean) < lostGain
	hasThermostats := a.Fleet.GrainKW != 0
	worthProbing := delayUnclear || gainLost
	if elapsed == 0 || !hasThermostats || !worthProbing {
		return 0
	}
	a.Probes = min(a.Probes+1, mostProbes)
	kw := min(2*math.Sqrt(a.Fleet.Wander*a.step.Seconds()), mostOfCapacity*g.CapacityKW)
	if random.New(g.Seq, "probe").IntN(2) == 0 {
		return -kw
	}
	return kw
}

// nudge returns a small offset to the aim once the readings have stood still for longer than a
// response takes. If only a command was lost, the meter then moves and is believed again. If the
// meter is frozen, the fleet ends up that little way past its target.
func (a *adaptive) nudge(s law.Situation, g law.Goal) float64 {
	const ofCapacity = 0.03
	if !a.Overdue || a.Repeated.IsZero() {
		return 0
	}
	return math.Copysign(min(ofCapacity*g.CapacityKW, math.Abs(g.TargetKW-s.PowerKW)), g.TargetKW-s.PowerKW)
}

// ensureNudge returns u, or a command that carries out the nudge if u doesn't. Batteries that are
// predicted to be past their aim, or at their limit, are asked for nothing more. They never move by
// themselves, so without one real command their reading would never correct that prediction.
func (a *adaptive) ensureNudge(s law.Situation, g law.Goal, room broadcast.Headroom, u float64) float64 {
	nudgeKW, rangeKW := a.nudge(s, g), s.Outlook.MaxKW-s.Outlook.MinKW
	due := nudgeKW != 0 && !a.Nudged && !g.Shadow
	movable := s.Outlook.StorageOnly && rangeKW > 0
	if !a.insists || !due || !movable {
		return u
	}
	a.Nudged = true
	if room.Effect(u)/nudgeKW >= 0.5 {
		return u
	}
	// Wherever in their range the batteries really are, this moves them by no more than the nudge.
	return min(max(nudgeKW/rangeKW, -1), 1)
}

// feedback returns the share of the error that a command removes.
func (a *adaptive) feedback(s law.Situation) float64 {
	switch {
	case s.Outlook.Switched.Count > 0:
		return quickFeedback / (1 + max(a.Expected.Delay-a.step/2, 0).Seconds()/feedbackDelayS)
	case a.Expected.Doubt < a.step:
		return 1 // moving an adjustable device costs nothing
	}
	return quickFeedback
}

// reboundRate returns the share of its distance from the baseline that a fleet of thermostats gives
// back each second, as the devices that were switched come to the end of their cycles.
func reboundRate(s law.Situation) float64 {
	const fastest = 1.0 / 200
	return min(s.Outlook.Switched.StopRate+s.Outlook.Switched.StartRate, fastest)
}

// foreseeRebound tells the tracker what the thermostats have done by themselves since the last
// command. Between the readings of a slow meter there is nothing else to go by.
func (a *adaptive) foreseeRebound(s law.Situation, elapsed time.Duration) {
	rate, awayKW := reboundRate(s), a.Expected.HeadingKW-s.Outlook.BaselineKW
	if rate == 0 || elapsed == 0 {
		return
	}
	// The heat that builds up pushes back as well, by about three times the square of that rate.
	a.Tracker.Foresee(-rate*awayKW*elapsed.Seconds(), -3*rate*rate*awayKW*elapsed.Seconds())
	a.Expected = a.Tracker.Predict(a.Fleet)
}

// ownChangeKW returns what must be made up for the fleet's own change in the given time.
func (a *adaptive) ownChangeKW(s law.Situation, elapsed time.Duration) float64 {
	return (reboundRate(s)*(a.Expected.HeadingKW-s.Outlook.BaselineKW) - a.Expected.DriftKWPerS) * elapsed.Seconds()
}
