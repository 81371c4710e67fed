package device

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// RestMargin is how much faster than in its last rest a room is assumed to drift in the
// next one. A device therefore stops on command only if, at the last rest's pace, the room
// would stay in its band for RestMargin times the lockout.
const RestMargin = 1.25

// Thermostat is a hysteresis controller that also takes commands. Comfort wins:
//
//   - Outside its dead band it ignores commands.
//   - It ignores commands for Lockout after any switch.
//   - It refuses to stop if the room would need it again within Lockout, or if
//     it hasn't yet timed a rest and so can't tell. Once a command has stopped
//     it, it stays off for that long.
//   - It keeps each mode for MinRun or MinRest, even outside its band, and so it refuses
//     a command if the room would leave the band in that time. It judges that by the first
//     minutes of its last runs and rests.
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
	// A device with minimum times goes by run and rest instead of stopBelow. Timing is true until
	// the room's drift in the present run or rest has been measured.
	run, rest hold
	timing    bool
	bandMoved bool // since the last switch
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
	if t.timing {
		t.timeHold(now)
	}
	if t.inBand() {
		return false
	}
	stop := t.On && t.need <= 0
	start := !t.On && t.need >= 1 && !t.restsOnCommand(now)
	held := t.minTime() > 0 && now.Sub(t.switched) < t.minTime()
	due := stop || start
	if held || !due {
		return false
	}
	t.toggle(now, false)
	return true
}

// restsOnCommand reports whether an idle device was stopped by a command, and is still in its lockout.
func (t *Thermostat) restsOnCommand(now time.Time) bool { return t.commanded && now.Before(t.unlocks) }

// minTime returns the least time for which the device keeps its present mode.
func (t *Thermostat) minTime() time.Duration {
	if t.On {
		return t.MinRun
	}
	return t.MinRest
}

// MoveBand moves the dead band, as when the setpoint changes. Unlike setting LowC and HighC, it
// makes the device time its room again. The walls are still at the old setpoint, so the room will
// drift towards that much faster than it did.
func (t *Thermostat) MoveBand(byC float64) {
	t.LowC, t.HighC = t.LowC+byC, t.HighC+byC
	change := byC / (t.HighC - t.LowC)
	if !t.Heating {
		change = -change
	}
	if change == 0 {
		return
	}
	t.need += change
	t.timing, t.bandMoved = false, true
	if change > 0 {
		t.rest, t.stopBelow = hold{}, 0
	} else {
		t.run = hold{}
	}
}

// Switchable reports whether a command could switch the device now.
func (t *Thermostat) Switchable(now time.Time) bool {
	return t.inBand() && !now.Before(t.unlocks) && t.canHoldOtherMode()
}

// canHoldOtherMode reports whether the room would stay in its band for as long as a switch now
// would hold the device.
func (t *Thermostat) canHoldOtherMode() bool {
	switch {
	case !t.On:
		return t.MinRun <= 0 || t.run.fits(t.need)
	case t.Lockout <= 0 && t.MinRest <= 0:
		return true
	case t.hasMinTimes():
		return t.rest.fits(1 - t.need)
	}
	return t.need < t.stopBelow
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
	askedToStart := u > 0 && t.need >= *c.Threshold
	askedToStop := u < 0 && t.need <= *c.Threshold
	return (askedToStart || askedToStop) && t.Obey(now, u, 0)
}

func (t *Thermostat) toggle(now time.Time, commanded bool) {
	if !t.switched.IsZero() && now.After(t.switched) && !t.bandMoved {
		t.learnDrift(now)
	}
	t.On, t.commanded, t.switchNeed = !t.On, commanded, t.need
	t.switched, t.unlocks = now, now.Add(max(t.Lockout, t.minTime()))
	t.timing, t.bandMoved = t.hasMinTimes(), false
}

// learnDrift learns from the whole of the run or rest that is ending.
func (t *Thermostat) learnDrift(now time.Time) {
	if t.hasMinTimes() {
		h, length := t.presentHold()
		h.pace = max(t.travelIn(length, now), 0)
		if t.timing {
			h.learn(h.pace) // the thermostat has ended a rest within Lockout
		}
		return
	}
	drift := (t.need - t.switchNeed) / now.Sub(t.switched).Seconds()
	if !t.On && drift > 0 {
		t.stopBelow = 1 - RestMargin*drift*t.Lockout.Seconds()
	}
}
