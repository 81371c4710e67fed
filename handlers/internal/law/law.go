// Package law says how a fleet's handler asks for a command. A control law turns what the devices
// can do, the target, the utility's bounds and the commands under way into a decision. The laws
// themselves are its subpackages.
package law

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// A Law controls one fleet. It is deterministic, as a handler is.
//
// It must be a pointer to a struct whose exported fields are all that it remembers: the handler
// saves them as JSON, and loads them into a new Law.
type Law interface {
	// Headroom returns how far the law expects u = 1 and u = -1 to move the fleet. It changes nothing.
	Headroom(Situation) broadcast.Headroom
	// Decide returns this step's command. The handler keeps any but u = 0 within the goal's bounds.
	Decide(Situation, Goal) Decision
}

// An Observer is a Law that learns from the fleet's readings.
type Observer interface {
	// Observe follows each reading of a trusted meter, once the resource knows its devices.
	Observe(Situation, Observation)
}

// A Predictor is a Law that learns how the fleet's response unfolds in time. The handler then takes
// its word for what is under way, and doesn't go by the readings' dates and sequence numbers.
type Predictor interface {
	// Sent is told of each command that has gone to the devices. It may be another's, as when a
	// recording is run again in shadow mode; the law then asks for the situation that it met.
	Sent(c wire.Command, situation func() Situation)
	// Prediction is as of the last reading or command.
	Prediction() Prediction
}

// Prediction is what a Predictor expects of the fleet.
type Prediction struct {
	// UnderwayKW is what the commands under way will add to the newest reading.
	UnderwayKW   float64
	Raise, Lower Direction
	// CommandedKW is the part of the newest reading's change that was due to commands.
	CommandedKW float64
	// Delay is the time in which half of a command's effect shows at the meter, and ValidFor how
	// long a command must be valid to reach every device.
	Delay, ValidFor time.Duration
}

// Direction is what a Predictor knows of the commands one way. Nothing in it is negative.
type Direction struct {
	// UnderwayU sums the parts of their values that have yet to act.
	UnderwayU float64
	// ConfirmedKW is the effect that the newest reading bore out, and Gain the share of its nominal
	// effect that a command usually has.
	ConfirmedKW, Gain float64
}

// A Listener is a Law that learns from what the utility discloses about blocking.
type Listener interface {
	// Disclose follows each disclosure that changes the share of the fleet that is blocked.
	Disclose(wire.Blocking)
}

// A Reacher is a Law whose commands move the fleet less far than its Headroom says, as when they
// address only some of the devices.
type Reacher interface {
	// Reach is Headroom for the law's own commands. A portfolio counts on no more than this.
	Reach(Situation) broadcast.Headroom
}

// A Describer is a Law with something of its own to show in the fleet's status.
type Describer interface {
	Describe(*wire.Status)
}

// Situation is the fleet as the handler sees it now.
type Situation struct {
	// Now is the party's clock.
	Now time.Time
	resource.Present
	Outlook resource.Outlook
	// Blocking is the utility's last disclosure, or zero.
	Blocking wire.Blocking
	// Unsure is whether the newest reading may already include commands that count as under way.
	Unsure bool
	// Delivered is whether the gateway says that it is accepting the commands in time.
	Delivered bool
}

// Observation is what a reading tells beyond the fleet's present power.
type Observation struct {
	// Time dates the reading. Interval is the time since the one before, or one step if it came
	// AfterGap.
	Time     time.Time
	Interval time.Duration
	AfterGap bool
	// Repeated is whether it has exactly the value of the one before. The meter may then be caching
	// or frozen.
	Repeated bool
	// Started and Stopped are the chances that the commands which have acted in that time started
	// an idle device, and stopped a running one.
	Started, Stopped float64
}

// Goal is what a step's command should achieve.
type Goal struct {
	// Time dates the step. MeterTime is the same moment by the meter's clock.
	Time, MeterTime time.Time
	// Seq numbers the command. If it is a Shadow command, no device will hear it.
	Seq    uint64
	Shadow bool
	// TargetKW falls by CapacityKW as Signal rises by 1.
	TargetKW, CapacityKW, Signal float64
	// Shared is whether the target is a portfolio's share instead. That depends on the fleet's own
	// reach as well as on the signal.
	Shared bool
	// Bounds is the range of commands that are allowed, or nil if any is.
	Bounds *wire.Bounds
}

// Allowed returns the command nearest to u that the bounds allow. A command's effect rises with
// u, so this solves equation 10 of Jang, Ozay and Mathieu.
func (g Goal) Allowed(u float64) float64 {
	if g.Bounds == nil {
		return u
	}
	return g.Bounds.Clamp(u)
}

// Decision is a command, with the change of power that the law expects of it. U, Threshold and
// Level are as in wire.Command.
type Decision struct {
	U                float64
	Threshold, Level *float64
	EffectKW         float64
}

// A Maker returns a law for f, which is one of c's fleets, knowing nothing yet.
type Maker func(c config.Config, f config.Fleet) Law

var makers = map[string]Maker{}

// Register makes a law known by the name that the table in package kinds gives it. Call it from
// an init function.
func Register(name string, maker Maker) { makers[name] = maker }

// Named returns the maker of a law, or nil if none has that name.
func Named(name string) Maker { return makers[name] }
