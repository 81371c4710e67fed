// Package resource says what a fleet's handler needs to know about its devices: what they would
// do if left alone, and what they can do if commanded. Its subpackages answer that for each kind.
package resource

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/wire"
)

// A Resource follows one fleet's devices. It is deterministic, as a handler is.
//
// It must be a pointer to a struct whose exported fields are all that it remembers: the handler
// saves them as JSON, and loads them into a new Resource.
type Resource interface {
	// Read takes in a reading that the handler has accepted.
	Read(Reading)
	// Outlook says what the devices would do and can do. It changes nothing.
	Outlook(Present) Outlook
}

// A Listener is a Resource that takes in more than the readings of the fleet's meter.
type Listener interface {
	// Subjects lists the subjects that the fleet must read for it.
	Subjects() []string
	// Take is given the messages on those subjects, and each signal sample and weather report that
	// the handler has accepted. Now is the party's clock. An error rejects one of its own messages.
	Take(m wire.Message, now time.Time) error
}

// A Screener is a Listener that can do without parts of its messages.
type Screener interface {
	// Screen returns a message without the parts that are hard to believe, and why they are.
	Screen(m wire.Message) (wire.Message, error)
}

// A Learner is a Resource that learns from what its devices do by themselves while under control.
type Learner interface {
	// Learn follows Read for a trusted reading.
	Learn(Reading, Response)
}

// Response is what the law makes of a reading.
type Response struct {
	// CommandedKW is the part of the change since the reading before that was due to commands.
	CommandedKW float64
	// Headroom is how far the law has found that a command can move the power. It is zero if the law
	// doesn't measure that, or the fleet isn't being commanded.
	broadcast.Headroom
}

// A Planner is a Resource that can do better for a coming period than its present Outlook.
type Planner interface {
	// Plan returns the baseline to declare for a period, and the capacity to offer in it.
	Plan(p Present, from, to time.Time) Plan
}

// Plan is a baseline and an offer. The handler cuts the offer to the headroom about the baseline.
type Plan struct{ BaselineKW, CapacityKW float64 }

// A Vetter is a Resource that reads more of a reading than its power, and judges those parts.
type Vetter interface {
	// Vet is given each reading whose power is believed, before Read. It returns the reading without
	// what it doubts, and why.
	Vet(wire.FleetPower, Vetting) (wire.FleetPower, []error)
}

// Vetting is what has happened since the last reading that was believed.
type Vetting struct {
	// Elapsed is the time since then, and 0 for a first reading.
	Elapsed time.Duration
	// ChangeKW is the change of the power, and MovedKW the most that commands may have moved it, both
	// ways together.
	ChangeKW, MovedKW float64
}

// A Storer is a Resource with devices that can feed power in.
type Storer interface {
	// StorageKW returns those devices' part of a reading, or says what the reading lacks to tell.
	StorageKW(wire.FleetPower) (float64, error)
}

// A Restorer is a Resource whose saved state may no longer fit its configuration.
type Restorer interface {
	// Restored drops what doesn't fit. The argument is false if the fleet has had devices added,
	// removed or replaced since the state was saved.
	Restored(sameDevices bool)
}

// An Estimator is a Resource that makes the readings for the control loop from its own messages.
// The fleet's meter is then optional, and serves only the status and the score.
type Estimator interface {
	// Estimate returns a new reading if there is one. It is asked after each of the resource's own
	// messages, and at each tick. If the handler accepts the reading, it passes it on to Read.
	Estimate(now time.Time, tick bool) (wire.FleetPower, bool)
	// Meter returns the record of the fleet's meter, which the handler keeps up to date.
	Meter() *Meter
}

// Reading is a reading of a fleet's power, with what the handler knows about it.
type Reading struct {
	wire.FleetPower
	// Interval is the time since the reading before, which showed BeforeKW. It is 0 after a gap.
	Interval time.Duration
	BeforeKW float64
	// Trusted is false while the meter is thought to be faulty. Nothing may be learned from it then.
	Trusted bool
	// Commanded is whether commands may have moved the fleet since the reading before.
	Commanded bool
	// OutdoorC is the newest outdoor temperature, or nil if there has been none.
	OutdoorC *float64
}

// Present is the moment for which an Outlook is wanted.
type Present struct {
	// PowerKW is the newest reading, and UnderwayKW what the commands that it doesn't include yet
	// will add to it.
	PowerKW, UnderwayKW float64
	// OutdoorC is the newest outdoor temperature, or nil if there has been none.
	OutdoorC *float64
}

// HeadingKW returns the fleet's power once the commands under way have acted.
func (p Present) HeadingKW() float64 { return p.PowerKW + p.UnderwayKW }

// A Maker returns the resource of f, which is one of c's fleets, knowing nothing yet.
type Maker func(c config.Config, f config.Fleet) Resource

var makers = map[string]Maker{}

// Register makes a resource known by the name that the table in package kinds gives it. Call it
// from an init function.
func Register(name string, maker Maker) { makers[name] = maker }

// Named returns the maker of a resource, or nil if none has that name.
func Named(name string) Maker { return makers[name] }
