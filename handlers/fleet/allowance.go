package fleet

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/wire"
)

const (
	// allowedOver is the multiple of the award that the unconfirmed commands may add up to.
	allowedOver = 1.25
	// An allowance is spent with under spentShare of the award left, until restoredShare has come back.
	spentShare    = 0.02
	restoredShare = 0.25
	// credit is how many kW of commands each confirmed kW clears. It is over 1 because devices that
	// are locked or blocked make a fleet move by less than it was asked.
	credit = 6
	// These are the time constants with which unconfirmed commands are forgotten. Thermostats return to
	// their own cycles, so a command's effect really fades. Batteries and chargers hold their power, and
	// their commands are forgotten only so that a fleet which was blocked is tried again.
	switchedMemory, adjustableMemory = 5 * time.Minute, 30 * time.Minute
)

// allowance is the last defence against a meter that lies believably. Whatever the readings say and
// whatever the law wants, the commands whose effect the meter hasn't confirmed can't add up to much
// more than the award.
type allowance struct {
	Raise account `json:"raise"`
	Lower account `json:"lower"`
	// Counted compares the readings with the number of devices that run.
	Counted agreement `json:"counted"`
	// Time dates the last command, by the party's clock.
	Time time.Time `json:"time"`
}

// agreement is how well the changes of the power go with those of the number of devices that run.
// Each field but On is a recent mean of a product of changes.
type agreement struct {
	On     int     `json:"on"`
	Both   float64 `json:"both"`
	Power  float64 `json:"power"`
	Number float64 `json:"number"`
}

// add takes in a reading. Change is its change of power, divided by one device's rating. Asked is how
// many devices the commands since the last reading asked to switch.
func (a *agreement) add(c *wire.Cycling, change, asked float64) {
	const fresh = 0.05
	counted := 0.0
	if c != nil {
		counted, a.On = float64(c.On-a.On), c.On
	}
	// A plain contradiction ends the agreement at once: many devices switched and the power didn't follow,
	// or many were asked to and neither moved.
	const many = 10
	unmetered := math.Abs(counted) >= many && change/counted < 0.25
	unanswered := asked >= many && counted == 0 && math.Abs(change) < 0.5
	if unmetered || unanswered {
		a.Both = 0
	}
	// One large change must not vouch for the many readings after it.
	size := max(math.Abs(change), math.Abs(counted), 1)
	change, counted = change/size, counted/size
	a.Both += fresh * (change*counted - a.Both)
	a.Power += fresh * (change*change - a.Power)
	a.Number += fresh * (counted*counted - a.Number)
}

// close reports whether the power and the count of running devices move together, and by about as much.
func (a *agreement) close() bool { return a.Both > 0.5*max(a.Power, a.Number, 0.1) }

// An account adds up the unconfirmed commands in one direction.
type account struct {
	// UnconfirmedKW is the sum of their expected effects, less what the meter has shown.
	UnconfirmedKW float64 `json:"unconfirmed_kw"`
	// Gain is the share of its nominal effect that a command had when the fleet last responded, or 0
	// if that isn't known.
	Gain float64 `json:"gain"`
	// Spent is whether nothing may be sent until a good part of the allowance has come back. A trickle
	// of small commands would be lost in the noise, and so never be confirmed.
	Spent bool `json:"spent,omitempty"`
}

// gain returns the share of a command's nominal effect that it is charged with.
func (a *account) gain() float64 {
	if a.Gain == 0 {
		return 1
	}
	return min(max(a.Gain, 0.15), 1)
}

// allowed returns the utility's bounds, narrowed to what the allowance has left. If the two don't
// meet, the utility's win: it may force a fleet to move.
func (h *Handler) allowed(status wire.Status, s law.Situation) *wire.Bounds {
	if !h.doubts() {
		return status.Bounds
	}
	a := &h.Allowance
	memory := adjustableMemory
	if s.Outlook.Switched.Count > 0 {
		memory = switchedMemory
	}
	elapsed := max(h.Now.Sub(a.Time), 0)
	kept := math.Exp(-float64(elapsed) / float64(memory))
	if s.Outlook.Switched.Count == 0 && elapsed > h.commandTTL()+h.staleAfter {
		kept = 0 // the devices have fallen back
	}
	a.Time, a.Raise.UnconfirmedKW, a.Lower.UnconfirmedKW = h.Now, kept*a.Raise.UnconfirmedKW, kept*a.Lower.UnconfirmedKW

	if a.Counted.close() {
		// The devices' own count bears the meter out, so what hasn't shown hasn't happened.
		a.Raise.UnconfirmedKW, a.Lower.UnconfirmedKW = 0, 0
		return status.Bounds
	}

	room := s.DisclosedHeadroom()
	// A fleet with a tiny award must still be able to reach its baseline.
	awardKW := max(status.CapacityKW, math.Abs(status.TargetKW-status.BaselineKW), (room.RaiseKW+room.LowerKW)/50, s.Outlook.StepKW)
	leftKW := func(a *account, direction float64) float64 {
		// The way back to the baseline comes on top, as far as a healthy fleet can be from it.
		backKW := min(max(direction*(status.BaselineKW-status.PowerKW), 0), awardKW/2)
		kw := allowedOver*awardKW + backKW - a.UnconfirmedKW
		a.Spent = kw < spentShare*awardKW || a.Spent && kw < restoredShare*awardKW
		if a.Spent {
			return 0
		}
		return kw / a.gain()
	}
	b := wire.Bounds{Min: room.Command(-leftKW(&a.Lower, -1)), Max: room.Command(leftKW(&a.Raise, 1)), Safe: true}
	if set := status.Bounds; set != nil {
		b = wire.Bounds{Min: set.Clamp(b.Min), Max: set.Clamp(b.Max), Safe: set.Safe}
	}
	return &b
}

// charge enters a command that has gone to the devices, by its nominal effect. That first cancels
// unconfirmed commands in the other direction, and only the rest counts against its own.
func (a *allowance) charge(nominalKW float64) {
	with, against := &a.Raise, &a.Lower
	if nominalKW < 0 {
		with, against = against, with
	}
	kw := math.Abs(nominalKW) * with.gain()
	undoneKW := min(kw, against.UnconfirmedKW)
	against.UnconfirmedKW -= undoneKW
	with.UnconfirmedKW += kw - undoneKW
}

// confirm credits what a reading, which changed by changeKW, shows of the commands: the change in
// their direction, beyond the meter's noise. A law that predicts the response must agree.
func (h *Handler) confirm(changeKW float64) {
	a, noiseKW := &h.Allowance, 2*h.fleet.Controller.MeterNoiseKW
	raiseKW, lowerKW := max(changeKW-noiseKW, 0), max(-changeKW-noiseKW, 0)
	if predictor, ok := h.law.(law.Predictor); ok {
		// Thermostats push back, so commands that work may only just hold the power, and the law tells
		// that from commands that don't. The meter must still move, one way or the other.
		movedKW := math.Abs(changeKW)
		raiseKW, lowerKW = max(changeKW, 0), max(-changeKW, 0)
		if h.outlook().Switched.Count > 0 {
			raiseKW, lowerKW = 2*max(movedKW-noiseKW, 0), 2*max(movedKW-noiseKW, 0)
		}
		p := predictor.Prediction()
		raiseKW, lowerKW = a.Raise.confirmedKW(p.Raise, raiseKW), a.Lower.confirmedKW(p.Lower, lowerKW)
	}
	a.Raise.UnconfirmedKW = max(a.Raise.UnconfirmedKW-credit*raiseKW, 0)
	a.Lower.UnconfirmedKW = max(a.Lower.UnconfirmedKW-credit*lowerKW, 0)
}

// confirmedKW returns how much of the commands' effect the law has found in a reading, up to mostKW. If
// that is enough to clear the account, the fleet is responding, and the account adopts the law's gain.
func (a *account) confirmedKW(d law.Direction, mostKW float64) float64 {
	if d.ConfirmedKW > 0 && mostKW >= d.ConfirmedKW && a.UnconfirmedKW <= credit*d.ConfirmedKW {
		a.Gain = d.Gain
	}
	return min(d.ConfirmedKW, mostKW)
}
