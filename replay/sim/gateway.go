package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/replay/internal/field"
	"github.com/gridloop/gridloop/wire"
)

// delayGroupCount is how many evenly spaced delays are simulated in place of a continuous range.
const delayGroupCount = 8

// group is the devices of a fleet that commands take equally long to reach. It has a gateway of
// its own, which judges each command when it arrives there.
type group struct {
	*gateway.Gateway
	index int // among the fleet's groups
	// The group's delay has two parts. Commands carries a command for the whole steps of it, and offset is the
	// rest. The devices act at that offset into every step, which is offsetShare of the step.
	commands    link[wire.Command]
	offset      time.Duration
	offsetShare float64
	// response is how the power of the group's batteries or vehicles follows a new setpoint. It is nil if it
	// jumps there at the start of a step.
	response *field.Response
	// ratingKW sums the ratings of its thermostats.
	ratingKW float64
}

// commandPath is how commands get to one device: through its group's gateway, and then over a connection of
// its own that may lose them.
type commandPath struct {
	group      *group
	connection field.Connection
}

// commandPaths holds a fleet's groups, and draws the commandPath of each device.
type commandPaths struct {
	groups  []*group
	effects config.Effects
	origin  time.Time
	// rng draws the paths, and losses which commands are lost. They are separate so that the devices get the
	// same paths under any controller.
	rng, losses *rand.Rand
}

func (r *commandPaths) draw() commandPath {
	return commandPath{r.groups[r.rng.IntN(len(r.groups))], field.DrawConnection(r.effects, r.rng)}
}

// unreliable reports whether a device can miss a command that reaches its group.
func (r *commandPaths) unreliable() bool {
	return r.effects.Has(config.EffectOffline | config.EffectLoss)
}

func (r *commandPaths) offlineClock(now time.Time) float64 {
	return field.OfflineClock(now.Sub(r.origin))
}

// deviceDelays returns the delay of each of a fleet's groups.
func deviceDelays(c config.Config, f config.Fleet) []time.Duration {
	span := c.DeviceDelayS(f)
	if !f.Regulates() {
		return []time.Duration{0} // it takes no commands
	}
	delays := make([]time.Duration, delayGroupCount)
	if span.Min == span.Max {
		delays = delays[:1]
	}
	for i := range delays {
		share := (float64(i) + 0.5) / float64(len(delays))
		delays[i] = seconds(span.Min + share*(span.Max-span.Min))
	}
	return delays
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// connect gives the fleet's devices their gateways, which read them for the first time. They must
// have been placed on their feeder.
func (f *Fleet) connect(c config.Config, now time.Time) error {
	step, lag := c.StepOrDefault(), c.ResponseTime(f.config)
	for _, delay := range deviceDelays(c, f.config) {
		g := &group{index: len(f.commandPaths.groups), offset: delay % step}
		g.commands.Delay, g.offsetShare = delay-g.offset, float64(g.offset)/float64(step)
		if lag > 0 || g.offset > 0 {
			g.response = new(field.NewResponse(lag, g.offset, step))
		}
		var err error
		g.Gateway, err = gateway.New(gateway.Options{
			Fleet: f.config.ID, Step: step, Rand: f.deviceRand, Dispatch: f.config.Simulation.Dispatch,
			Buses: f.placed.names, Phases: f.placed.phases, KVArPerKW: f.kvarPerKW(), Vehicles: f.park != nil,
		})
		if err != nil {
			return err
		}
		f.commandPaths.groups = append(f.commandPaths.groups, g)
	}
	for i := range f.houses {
		h := &f.houses[i]
		h.Device, h.truth, h.commandPath = h, &f.Truth, f.commandPaths.draw()
		h.group.ratingKW += h.RatedKW
		if err := h.group.Add(&h.Thermostat); err != nil {
			return fmt.Errorf("fleet %s, house %d: %w", f.config.ID, i+1, err)
		}
	}
	for i := range f.batteries {
		b := &f.batteries[i]
		b.Device, b.commandPath = b, f.commandPaths.draw()
		if err := b.group.Add(&b.Battery); err != nil {
			return fmt.Errorf("fleet %s, battery %d: %w", f.config.ID, i+1, err)
		}
	}
	f.read(now)
	return nil
}

func (f *Fleet) connected() bool { return len(f.commandPaths.groups) > 0 }

// command passes each gateway the commands that reach it in the step that begins at now, and lets
// it set the devices.
func (f *Fleet) command(now time.Time) {
	if f.commandPaths.unreliable() {
		f.drawMisses(now)
	}
	sent := f.commands.receive(now)
	for _, g := range f.commandPaths.groups {
		for _, c := range sent {
			g.commands.send(now, c)
		}
		arrival := now.Add(g.offset)
		for _, c := range g.commands.receive(now) {
			_ = g.Accept(arrival, c) // a command that is dropped just has no effect
		}
		g.Act(arrival) // simulated devices never refuse
	}
}

// drawMisses decides which devices miss what is sent to them in this step.
func (f *Fleet) drawMisses(now time.Time) {
	clock, rng := f.commandPaths.offlineClock(now), f.commandPaths.losses
	for i := range f.houses {
		f.houses[i].Unreached = f.houses[i].connection.Misses(clock, rng)
	}
	for i := range f.batteries {
		f.batteries[i].Unreached = f.batteries[i].connection.Misses(clock, rng)
	}
	for _, v := range f.vehicles() {
		v.charger.Unreached = v.connection.Misses(clock, rng)
	}
}

// read has the gateways read the devices at the end of a step.
func (f *Fleet) read(now time.Time) {
	groups := f.commandPaths.groups
	report := groups[0].Read(now)
	var rooms meanCharge
	rooms.add(report.Power.Cycling, groups[0].ratingKW)
	for _, g := range groups[1:] {
		part := g.Read(now)
		rooms.add(part.Power.Cycling, g.ratingKW)
		addReport(&report, part)
	}
	if rooms.ratingKW > 0 {
		report.Power.Cycling.Charge = new(min(rooms.sum/rooms.ratingKW, 1))
	}
	f.reading = report.Power
	// The reading's power comes from the fleet's own meter. With report_every set there is no such meter, and
	// it stays the sum of what the chargers last reported.
	if f.park == nil || f.park.ReportEvery == 0 {
		f.reading.PowerKW = f.Truth.MeterKW
	}
	if f.commandPaths.effects.Has(config.EffectNoCommandSeq) {
		f.reading.CommandSeq = nil
	}
	f.Truth.Vehicles = report.Power.Vehicles
	if b := report.Power.Battery; b != nil {
		if len(groups) > 1 {
			b.Charge = f.charge() // the groups' shares don't add up
		}
		f.Truth.Charge = new(b.Charge)
	}
	if f.park != nil {
		for _, m := range report.Visits {
			f.park.events.send(now, m)
		}
		f.setRestingLevel(now)
	}
}

// Flexibility returns what the fleet declares to the utility at now: how much power a command could move at
// each bus.
func (f *Fleet) Flexibility(now time.Time) wire.Flexibility {
	sum := f.commandPaths.groups[0].Flexibility(now)
	for _, g := range f.commandPaths.groups[1:] {
		addFlexibility(&sum, g.Flexibility(now))
	}
	return sum
}
