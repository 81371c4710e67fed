// Package batteries is the resource of a fleet of batteries. They need no estimator: they respond
// in proportion to a command, and report how far they can.
package batteries

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/released"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	resource.Register("batteries", func(_ config.Config, f config.Fleet) resource.Resource { return &batteries{fleet: f} })
}

// recoveryPeriod is how long the power that restores the charge is held. It is part of the
// baseline, which the market must know in advance.
const recoveryPeriod = 5 * time.Minute

type batteries struct {
	fleet config.Fleet

	State wire.BatteryState `json:"battery"`
	Judge Judge             `json:"judge,omitzero"`
	Gauge Gauge             `json:"gauge,omitzero"`
	// RecoveryKW brings the fleet back to half charge. It holds for the period that starts at Recovered.
	RecoveryKW float64   `json:"recovery_kw,omitempty"`
	Recovered  time.Time `json:"recovered,omitzero"`
}

// stateIn returns the batteries' state in a reading. Those that report none are taken to be half
// charged, with their whole rating at hand.
func (b *batteries) stateIn(m wire.FleetPower) wire.BatteryState {
	if m.Battery != nil {
		return KeepingCharge(b.State, *m.Battery)
	}
	ratingKW := b.fleet.BatteryRatingKW()
	return wire.BatteryState{PowerKW: m.PowerKW, MinKW: -ratingKW, MaxKW: ratingKW, Charge: 0.5}
}

// StorageKW implements resource.Storer.
func (b *batteries) StorageKW(m wire.FleetPower) (float64, error) { return b.stateIn(m).PowerKW, nil }

// Read implements resource.Resource.
func (b *batteries) Read(r resource.Reading) {
	before := b.State
	b.State = b.stateIn(r.FleetPower)
	b.Gauge.Add(before, b.State, r.Interval)
	period := r.Time.UTC().Truncate(recoveryPeriod)
	if !period.Equal(b.Recovered) {
		b.Recovered, b.RecoveryKW = period, b.recoveryKW()
	}
}

// recoveryKW returns the rating times what the charge lacks of one half. It holds for a whole
// period, so a single report of the charge isn't enough for it.
func (b *batteries) recoveryKW() float64 {
	if b.Judge.Charge.Seen && !b.Judge.Settled {
		return 0
	}
	return (0.5 - b.State.Charge) * b.fleet.BatteryRatingKW()
}

// Outlook implements resource.Resource.
func (b *batteries) Outlook(p resource.Present) resource.Outlook {
	baselineKW, ratingKW := b.fleet.BaselineKW+b.RecoveryKW, b.fleet.BatteryRatingKW()
	heading := b.State
	heading.PowerKW += p.UnderwayKW // the next command moves them from there
	return resource.Outlook{
		Known: true, BaselineKW: baselineKW, CapacityKW: b.fleet.Capacity(baselineKW), Adjustable: Headroom(heading),
		MinKW: b.State.MinKW, MaxKW: b.State.MaxKW, RatingKW: ratingKW, SlackKW: 0.02 * ratingKW, StepKW: max(0.02*ratingKW, ratingKW/float64(b.fleet.Count)), StorageOnly: true,
	}
}

// Plan implements resource.Planner. A long period spreads the recovery, or it would overshoot.
func (b *batteries) Plan(_ resource.Present, from, to time.Time) resource.Plan {
	const longestAtFullRate = 15 * time.Minute
	rate := min(float64(longestAtFullRate)/float64(to.Sub(from)), 1)
	baselineKW := b.fleet.BaselineKW + rate*b.recoveryKW()
	return resource.Plan{BaselineKW: baselineKW, CapacityKW: b.fleet.Capacity(baselineKW)}
}

// Endurance implements resource.Endurer.
func (b *batteries) Endurance(o resource.Outlook) broadcast.Headroom {
	return b.Gauge.Endurance(b.State, o.BaselineKW)
}

// Restored implements resource.Restorer.
func (b *batteries) Restored(sameDevices bool) {
	if !sameDevices {
		b.Gauge = Gauge{}
	}
}

// KeepingCharge returns a reported state. If that lacks the charge, it keeps the one from before.
func KeepingCharge(before, reported wire.BatteryState) wire.BatteryState {
	if reported.ChargeUnknown && before != (wire.BatteryState{}) {
		reported.Charge = before.Charge
	}
	reported.ChargeUnknown = false
	return reported
}

// Headroom returns how far a command can move batteries in the given state.
func Headroom(b wire.BatteryState) broadcast.Headroom {
	return broadcast.Headroom{RaiseKW: max(b.MaxKW-b.PowerKW, 0), LowerKW: max(b.PowerKW-b.MinKW, 0)}
}

// Show implements released.Shower.
func (b *batteries) Show(f *released.Fields) {
	f.Battery, f.RecoveryKW, f.Recovered = b.State, b.RecoveryKW, b.Recovered
}
