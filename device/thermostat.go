package device

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// RestMargin is how much faster than in its last rest a room is assumed to drift in the
// next one. A device therefore stops on command only if it can rest for so many lockouts.
const RestMargin = 1.25

// Thermostat is a hysteresis controller that also takes commands. Comfort wins:
//
//   - Outside its dead band it ignores commands.
//   - It ignores commands for Lockout after any switch.
//   - It refuses to stop if the room would need it again within Lockout, or if
//     it hasn't yet timed a rest and so can't tell. Once a command has stopped
//     it, it stays off for that long. Until it has
//     measured one rest, it assumes that the room takes at least 4/3 of Lockout
//     to cross the band.
//   - It keeps each mode for MinRun or MinRest, even outside its band, and so it refuses
//     a command if the room would leave the band in that time.
//
// Set the exported fields, then call Sense with every temperature reading. When
// commands cease it is an ordinary thermostat.
type Thermostat struct {
	// Heating is false for a device that cools.
	Heating bool
	// LowC and HighC are the edges of the dead band.
	LowC, HighC float64
	// Lockout protects a compressor. Zero turns it off.
	Lockout time.Duration
	// MinRun and MinRest are the least times for which the device stays on and off, whatever
	// the temperature. Zero turns each off.
	MinRun, MinRest time.Duration
	// On is whether the device runs. Set it only before the first Sense.
	On bool

	need      float64 // see Need
	commanded bool    // whether a command caused the last switch
	switched  time.Time
	unlocks   time.Time
	// switchNeed is the need at the last switch.
	switchNeed float64
	// stopBelow is the need below which a rest lasts long enough, or 0 if that is unknown.
	stopBelow float64
	// startWithin is how far below 1 the need may be for a run to last MinRun, or 0 if that is unknown.
	startWithin float64
}

// Need places the last temperature in the dead band: the device stops by itself
// at 0 and starts at 1.
func (t *Thermostat) Need() float64 { return t.need }

// Sense takes a temperature reading, and reports whether it switched the device.
func (t *Thermostat) Sense(now time.Time, tempC float64) bool {
	t.need = (tempC - t.LowC) / (t.HighC - t.LowC)
	if t.Heating {
		t.need = 1 - t.need
	}
	if t.inBand() {
		return false
	}
	stop := t.On && t.need <= 0
	start := !t.On && t.need >= 1 && (!t.commanded || !now.Before(t.unlocks))
	held := t.minTime() > 0 && now.Sub(t.switched) < t.minTime()
	if held || !stop && !start {
		return false
	}
	t.toggle(now, false)
	return true
}

// minTime returns the least time for which the device keeps its present mode.
func (t *Thermostat) minTime() time.Duration {
	if t.On {
		return t.MinRun
	}
	return t.MinRest
}

// MoveBand moves the dead band, as when the setpoint changes. Unlike setting LowC and HighC, it
// keeps the move from being taken for a change in the room's temperature.
func (t *Thermostat) MoveBand(byC float64) {
	t.LowC, t.HighC = t.LowC+byC, t.HighC+byC
	change := byC / (t.HighC - t.LowC)
	if !t.Heating {
		change = -change
	}
	t.need, t.switchNeed = t.need+change, t.switchNeed+change
}

// Switchable reports whether a command could switch the device now.
func (t *Thermostat) Switchable(now time.Time) bool {
	restsLongEnough := t.need < t.stopBelow || t.Lockout <= 0 && t.MinRest <= 0
	runsLongEnough := t.MinRun <= 0 || 1-t.need < t.startWithin
	return t.inBand() && (restsLongEnough || !t.On) && (runsLongEnough || t.On) && !now.Before(t.unlocks)
}

func (t *Thermostat) inBand() bool { return t.need > 0 && t.need < 1 }

// Obey acts on a command's u, and reports whether it switched the device. Draw
// is uniform in [0, 1), fresh for each command and device.
func (t *Thermostat) Obey(now time.Time, u, draw float64) bool {
	if !(draw < math.Abs(u)) || t.On == (u > 0) || !t.Switchable(now) {
		return false
	}
	t.toggle(now, true)
	return true
}

// Follow acts on a command of either form, for a device at p: by its threshold if it has
// one, and otherwise as Obey does. It reports whether it switched the device.
func (t *Thermostat) Follow(now time.Time, c wire.Command, p Place, draw float64) bool {
	u := p.U(c)
	if c.Threshold == nil {
		return t.Obey(now, u, draw)
	}
	selected := u > 0 && t.need >= *c.Threshold || u < 0 && t.need <= *c.Threshold
	return selected && t.Obey(now, u, 0)
}

func (t *Thermostat) toggle(now time.Time, commanded bool) {
	if !t.switched.IsZero() && now.After(t.switched) {
		t.learnDrift((t.need - t.switchNeed) / now.Sub(t.switched).Seconds())
	}
	t.On, t.commanded, t.switchNeed = !t.On, commanded, t.need
	t.switched, t.unlocks = now, now.Add(max(t.Lockout, t.minTime()))
}

// learnDrift takes the mean change of the need in a second, over the run or rest that is ending.
func (t *Thermostat) learnDrift(drift float64) {
	switch {
	case t.On:
		t.startWithin = 1 + RestMargin*min(drift, 0)*t.MinRun.Seconds()
	case drift > 0:
		t.stopBelow = 1 - RestMargin*drift*max(t.Lockout, t.MinRest).Seconds()
	}
}
