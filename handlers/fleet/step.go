package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// cautiousGain keeps the loop stable, as any gain under 2/3 does, if commands are counted
// both in a reading and as under way.
const cautiousGain = 0.5

// pace decides when a signal sample is answered. The sample and the meter's
// reading for the same instant arrive in either order, and a command is better
// for having both, so a sample waits briefly for a reading that is due.
type pace struct {
	// Open is whether a sample awaits its answer, since Opened by the party's clock.
	Open   bool      `json:"open"`
	Opened time.Time `json:"opened"`
	// Answered is the timestamp of the last sample that was.
	Answered time.Time `json:"answered"`
	// Reported is the party's clock at the last status.
	Reported time.Time `json:"reported"`
	// NewReading is whether the meter has been read since the last answer, and
	// MeterEvery the time between its last two readings.
	NewReading bool          `json:"new_reading"`
	MeterEvery time.Duration `json:"meter_every"`
}

func (p *pace) read(interval time.Duration) { p.NewReading, p.MeterEvery = true, interval }

func (h *Handler) onSignal() []wire.Message {
	if h.Pace.Open {
		return h.answer() // the last sample waited in vain; don't starve this one too
	}
	if gap := h.SignalSource.Last.Sub(h.Pace.Answered); gap >= 0 && gap < h.minGap {
		return nil
	}
	h.Pace.Open, h.Pace.Opened = true, h.Now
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
	case h.Pace.Open && h.Now.Sub(h.Pace.Opened) >= h.step*3/4:
		return h.answer()
	case h.idle() && h.Now.Sub(h.Pace.Reported).Abs() >= 2*h.step:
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
	h.Pace.Open, h.Pace.NewReading, h.Pace.Answered = false, false, h.SignalSource.Last

	h.Seq, h.Constrained = h.Seq+1, h.Now
	c := wire.Command{Fleet: h.fleet.ID, Time: status.Time, Seq: h.Seq, Epoch: h.Epoch, Expires: status.Time.Add(h.ttl), Shadow: h.shadow}
	decide := h.broadcast
	switch {
	case h.fleet.Estimates():
		decide = h.prioritise
	case h.fleet.Kind == config.EV:
		decide = h.charge
	}
	status.Bounds, h.Constraint = h.bounds(), nil // a set is good for one command
	if effectKW := decide(&c, status.TargetKW, status.Bounds); !h.shadow {
		h.Underway.issue(c, effectKW, h.Now)
	}
	status.U, status.Level = c.U, c.Level
	return []wire.Message{h.address(c), status}
}

// broadcast sets c so that devices which obey it by chance meet the target, and returns
// its expected effect.
func (h *Handler) broadcast(c *wire.Command, targetKW float64, bounds *wire.Bounds) float64 {
	k := gain(h.fleet)
	if h.Unsure {
		k = min(k, cautiousGain)
	}
	room := h.headroom()
	c.U = within(bounds, room.Command(k*(targetKW-(h.PowerKW+h.Underway.effectKW()))))
	return room.Effect(c.U)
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

func (h *Handler) fleetState() wire.FleetState {
	_, learned := h.learned()
	switch {
	case h.Paused:
		return wire.Paused
	case !h.MeterSource.Seen():
		return wire.Waiting
	case !h.MeterSource.Fresh(h.Now, h.staleAfter):
		return wire.Stale
	case h.Watchdog.Fault != "":
		return wire.MeterFault
	case !learned:
		return wire.WarmingUp
	case !h.SignalSource.Seen():
		return wire.Waiting
	case !h.SignalSource.Fresh(h.Now, h.staleAfter):
		return wire.Stale
	case h.unawarded():
		return wire.NoAward
	case h.unconstrained():
		return wire.NoConstraint
	}
	return wire.Tracking
}

// idle reports whether the fleet has no steps to report on.
func (h *Handler) idle() bool {
	state := h.fleetState()
	return state != wire.Tracking && state != wire.NoConstraint
}

func (h *Handler) status(at time.Time) wire.Status {
	h.Pace.Reported = h.Now
	s := wire.Status{Fleet: h.fleet.ID, Time: at, State: h.fleetState(), Shadow: h.shadow, PowerKW: h.PowerKW}
	s.BaselineKW = h.PowerKW // until one is learned
	if _, ok := h.learned(); ok {
		kw := h.baselineKW()
		s.BaselineKW, s.CapacityKW = kw, h.capacityKW(at, kw)
		s.Estimate = h.Thermostats.estimate()
	}
	if h.SignalSource.Fresh(h.Now, h.staleAfter) {
		s.Signal, s.HasSignal = h.Signal, true
	}
	if s.TargetKW = s.BaselineKW - s.CapacityKW*s.Signal; h.member && s.HasSignal {
		s.TargetKW = h.Member.TargetKW
	}
	if h.park != nil {
		s.Vehicles = new(h.park.Vehicles())
	}
	return s
}

// headroom returns how far a command can move the fleet. A gate blocks commands in
// one direction only, and the other has every device.
func (h *Handler) headroom() broadcast.Headroom {
	free, all := h.Thermostats.headroom(h.fleet, h.profile(), h.thermostatKW(), h.Blocking)
	free, all = free.Plus(batteryHeadroom(h.Battery, h.Blocking.Fraction)), all.Plus(batteryHeadroom(h.Battery, 0))
	if h.park != nil {
		v := h.park.Vehicles()
		free, all = chargingHeadroom(v, h.PowerKW, h.Blocking.Fraction), chargingHeadroom(v, h.PowerKW, 0)
	}
	switch b := h.Blocking; {
	case b.Fraction > 0 && b.Direction > 0:
		free.LowerKW = all.LowerKW
	case b.Fraction > 0 && b.Direction < 0:
		free.RaiseKW = all.RaiseKW
	}
	return free
}
