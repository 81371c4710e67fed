// Package gateway joins a fleet's devices to gridloop. It hands each command to every device by
// the policies of package device, and sums the devices' readings into the messages that gridloop
// needs. The simulated fleets of a replay run the same code.
//
// Implement [Switch] or [Adjustable] for your hardware, describe each device as a [Thermostat], a
// [Battery] or a [Charger], and add it to a [Gateway]. A [Runner] then serves the gateway on NATS.
//
// A Gateway itself knows no clock and no broker, so a test or a simulation can drive it. Each step is:
//
//  1. [Gateway.Read], and [Gateway.Flexibility] for a fleet on a feeder. Send what they return.
//  2. [Gateway.Accept] for each command that has arrived.
//  3. [Gateway.Act], even if there was no command.
//
// Structs in this package may gain fields, so write their literals with field names.
package gateway

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// Options describes a gateway's fleet.
type Options struct {
	// Fleet is the fleet's ID in gridloop's configuration. It is required.
	Fleet string
	// Step is the time between readings, which should be gridloop's own step. It is required.
	Step time.Duration
	// Rand decides which devices answer a command. It is required. Gateways that share a
	// fleet's commands must not share a seed, or their devices switch together.
	Rand *rand.Rand
	// Buses lists, in order, buses to declare even while they have no device. The bus of any
	// other device is declared after them.
	Buses []string
	// Phases gives the phases of each of Buses, which may then name a bus more than once. It is optional.
	Phases []string
	// KVArPerKW is the thermostats' reactive power.
	KVArPerKW float64
	// Vehicles makes readings count the vehicles even while the gateway has no [Charger].
	Vehicles bool
	// Dispatch makes the gateway choose the devices that answer a command: just as many as it asks for
	// at each bus, those nearest their own switching first. Without it, each decides by a draw of its own.
	Dispatch bool
	// Shadow keeps every mode and setpoint from the devices, which are only read. Add then
	// replaces a member's Device.
	Shadow bool
}

// Gateway serves the devices of one fleet. It is not safe for concurrent use. The same calls, readings
// and seed always give the same results.
type Gateway struct {
	options     Options
	thermostats []*Thermostat
	batteries   []*Battery
	chargers    []*Charger
	meters      []*Meter
	// buses and phases name the rows of a declaration.
	buses  []string
	phases wire.Phases
	rowOf  map[rowKey]int

	// changes counts the calls of Add and Remove.
	changes int
	pools   []pool // by row; only dispatch uses them

	receiver device.Receiver
	accepted []wire.Command // waiting for the next Act
	actedSeq uint64         // the last command that was handed to the devices

	// starts and stops count the thermostats' own switches since the last Read.
	starts, stops int
	// ownChangeKW is the change of power from those switches that no command has yet made up for.
	ownChangeKW float64
	// carriedKW is what commands have asked for and not got, because it was less than a whole thermostat.
	carriedKW float64
	// removedVisits names the vehicles whose chargers were removed since the last Read.
	removedVisits []string
	// owedKW is, by row, the change that commands have asked of dispatched chargers and not yet got.
	owedKW map[int]float64
}

// New returns a gateway with no devices.
func New(o Options) (*Gateway, error) {
	if err := wire.ValidateID(o.Fleet); err != nil {
		return nil, fmt.Errorf("gateway: fleet: %w", err)
	}
	if o.Step <= 0 {
		return nil, errors.New("gateway: Step must be positive")
	}
	if o.Rand == nil {
		return nil, errors.New("gateway: Rand is nil")
	}
	g := &Gateway{options: o, rowOf: map[rowKey]int{}}
	if len(o.Phases) > 0 && len(o.Phases) != len(o.Buses) {
		return nil, fmt.Errorf("gateway: there are %d Phases for %d Buses", len(o.Phases), len(o.Buses))
	}
	for _, phase := range o.Phases {
		_, err := wire.ParsePhase(phase)
		if err != nil {
			return nil, fmt.Errorf("gateway: Phases: %w", err)
		}
	}
	for i, bus := range o.Buses {
		g.row(bus, wire.Phases(o.Phases).At(i))
	}
	return g, nil
}

type rowKey struct{ bus, phase string }

// row returns the row of a declaration that sums the devices at a bus and phase. It adds a new one.
func (g *Gateway) row(bus, phase string) int {
	row, known := g.rowOf[rowKey{bus, phase}]
	if !known {
		row = len(g.buses)
		g.buses, g.phases = append(g.buses, bus), append(g.phases, phase)
		g.rowOf[rowKey{bus, phase}] = row
	}
	return row
}

// Add makes a device part of the fleet from the next Read on. It returns a [Fault] if a required
// field is missing or out of range. The gateway keeps m: add it only once, and don't change its Place.
func (g *Gateway) Add(m Member) error {
	s := m.site()
	if err := m.validate(); err != nil {
		return Fault{s.Name, err}
	}
	s.answered = false
	g.changes++
	if g.options.Shadow {
		wrapDevice(m, func(own Device) anyDevice { return readOnly{own} })
	}
	if meter, isMeter := m.(*Meter); isMeter {
		g.meters = append(g.meters, meter)
		return nil
	}
	phase, err := wire.ParsePhase(s.Place.Phase)
	if err != nil {
		return Fault{s.Name, err}
	}
	s.row = g.row(s.Place.Bus, phase)
	switch m := m.(type) {
	case *Thermostat:
		if m.hasLimits() {
			m.usage = new(usage)
		}
		g.thermostats = append(g.thermostats, m)
	case *Battery:
		m.Policy.Step = g.options.Step
		g.batteries = append(g.batteries, m)
	case *Charger:
		g.chargers = append(g.chargers, m)
	default:
		return Fault{s.Name, fmt.Errorf("a %T is not a *Thermostat, a *Battery, a *Charger or a *Meter", m)}
	}
	return nil
}

// Remove takes a device out of the fleet. The next Read reports a charger's vehicle as departed.
func (g *Gateway) Remove(m Member) {
	g.changes++
	switch m := m.(type) {
	case *Thermostat:
		g.thermostats = without(g.thermostats, m)
	case *Meter:
		g.meters = without(g.meters, m)
	case *Battery:
		g.batteries = without(g.batteries, m)
	case *Charger:
		g.chargers = without(g.chargers, m)
		if m.charging {
			g.removedVisits = append(g.removedVisits, m.vehicle)
		}
		m.vehicle, m.charging = "", false
	}
}

func without[M comparable](members []M, m M) []M {
	if i := slices.Index(members, m); i >= 0 {
		return slices.Delete(members, i, i+1)
	}
	return members
}

// Accept keeps a command for the next Act, which should follow at once. It returns an error
// for another fleet's command, for one that [device.Receiver.Accept] drops, and for any in shadow mode.
func (g *Gateway) Accept(now time.Time, c wire.Command) error {
	if g.options.Shadow {
		return errShadow
	}
	if c.Fleet != g.options.Fleet {
		return fmt.Errorf("command is for fleet %q, not %q", c.Fleet, g.options.Fleet)
	}
	if err := g.receiver.Accept(c, now); err != nil {
		return err
	}
	g.accepted = append(g.accepted, c)
	return nil
}

// Act lets the policy of each device that answered the last Read take in that reading and the
// accepted commands, and then switches or sets the device. It returns the devices that refused.
// Call it after every Read, and again whenever a command is accepted.
func (g *Gateway) Act(now time.Time) []Fault {
	until := now.Add(setpointSteps * g.options.Step)
	var faults []Fault
	if g.options.Shadow {
		g.watchThermostats(now)
	} else {
		faults = g.switchThermostats(faults, now)
	}
	faults = g.setBatteries(faults, now, until)
	faults = g.setChargers(faults, now, until)
	g.accepted, g.actedSeq = g.accepted[:0], g.receiver.Seq()
	return faults
}

func (g *Gateway) onFeeder() bool {
	return slices.ContainsFunc(g.buses, func(bus string) bool { return bus != "" })
}

func (g *Gateway) servesVehicles() bool { return g.options.Vehicles || len(g.chargers) > 0 }

// members returns every member of the gateway.
func (g *Gateway) members() []Member {
	var all []Member
	for _, t := range g.thermostats {
		all = append(all, t)
	}
	for _, b := range g.batteries {
		all = append(all, b)
	}
	for _, c := range g.chargers {
		all = append(all, c)
	}
	for _, m := range g.meters {
		all = append(all, m)
	}
	return all
}
