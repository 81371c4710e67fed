// Package adapter is what a protocol implements so that the gateway section of a configuration
// can run it. Package host lists the adapters and runs them.
//
// An adapter changes a device only because its SetPower or Switch was called. That includes
// settings that it makes once, such as a revert timer. The gateway calls neither in shadow mode,
// so no adapter needs to know the mode.
package adapter

import (
	"context"
	"log/slog"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/wire"
)

// New makes an adapter from a valid configuration that has the adapter's section. It reads files,
// such as certificates, but opens no socket.
type New func(c config.Config, log *slog.Logger) (Adapter, error)

// Adapter speaks one protocol.
type Adapter interface {
	// Fleets lists the fleets that its devices may join.
	Fleets() []string
	// Start opens the adapter's listener, if it has one, and returns its address for a person to read. It
	// doesn't wait for any device: one that is away is tried again until Close. It fails only for a fault
	// that trying again can't fix, such as a port in use.
	Start(h Host) (address string, err error)
	// Close ends all that Start began, and returns when the adapter no longer calls its Host.
	// It is called once, after a Start that succeeded.
	Close()
	// Check is called instead of Start. It tries each device without changing any, and returns
	// by ctx's deadline. An adapter that devices dial listens until then.
	Check(ctx context.Context) []Health
}

// Host is what a running adapter may call, from any goroutine. Only the first Publish or Subscribe
// may wait for the network, to connect.
type Host interface {
	// Join makes a device part of a fleet from the next step on, until leave is called. The
	// device's Site.Name must differ from that of every other device of the adapter. The host
	// sets the rank of its Place, and owns m from here on.
	//
	// Each step, the device's Read is called from a goroutine of its own, as are SetPower and
	// Switch. They may wait for the hardware: the last reading stands in for three steps.
	// Their errors are shown as the device's health.
	Join(fleet string, m gateway.Member) (leave func(), err error)
	// Report replaces what the list of devices says about h.Name. Use it to describe a device that has
	// joined, and for anything else: a device that can't be reached, a broker, a market's link.
	Report(h Health)
	// Forget removes what was reported about a name. Leaving does that too.
	Forget(name string)
	// Publish sends a message of the market or of a feeder's meters, at once or not at all.
	Publish(m wire.Message) error
	// Subscribe passes each valid message on a subject that viewers may watch to handle, one at a
	// time, until the host stops.
	Subscribe(subject string, handle func(wire.Message)) error
}

// Active is a device that can say what it is doing. If a member's Device is one, the list of devices shows that
// before its Detail.
type Active interface {
	// Activity returns a few words, such as the power and the limit. It may be called from any goroutine, and
	// must not wait for the hardware.
	Activity(now time.Time) string
}

// Health is what is known of one device or link.
type Health struct {
	Name string
	// Fleet is empty for what belongs to none.
	Fleet string
	// Detail says in a few words what it is, such as its maker, model and rating.
	Detail string
	// Err says what is wrong. It is nil if all is well.
	Err error
}

// Site returns the part of a member that every protocol's configuration gives in the same way.
// The budget's pauses go into a charger's Interruptions, or a thermostat's PausesPerDay.
func Site(name, bus, phase string, budget config.Budget) gateway.Site {
	return gateway.Site{Name: name, Place: device.Place{Bus: bus, Phase: phase}, WriteEvery: budget.WriteEvery}
}
