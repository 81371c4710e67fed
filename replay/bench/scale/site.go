package scale

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/replay/bench/strained"
	"github.com/gridloop/gridloop/wire"
)

// The chances that a thermostat switches by itself in a step. They keep the running share steady.
const (
	startChance = strained.CyclingShare / 2 / (1 - strained.RunningShare)
	stopChance  = strained.CyclingShare / 2 / strained.RunningShare
)

// A site is a feeder and its fleet, as the generator plays them. It counts the running thermostats
// of each bus. Unless they are tracked it has no temperatures, which leaves the processor to the service.
type site struct {
	feeder config.Feeder
	buses  []string
	rng    *rand.Rand

	groups  []safety.Group // only Bus, Devices and On are kept up
	ratedKW float64
	obeyed  uint64 // the last command's Seq
	// streets hold the devices one by one, if they are tracked.
	streets []*street

	// The uncontrolled load is the part of mean that is not the fleet's, plus noise with a memory as
	// in a replay.
	mean   grid.Load
	drift  random.Drift
	common float64   // standard normal
	own    []float64 // likewise, by bus
}

func newSite(p plan, m grid.Model, i int) *site {
	f, o := p.site(m, i)
	s := &site{
		feeder: f, buses: m.Buses(), rng: random.New(p.Seed, "scale", f.ID),
		groups: o.Groups, ratedKW: ratingOf(o.Groups[0]), mean: o.Load.Mean, own: make([]float64, len(m.Buses())),
	}
	s.wander(random.NewDrift(p.Step, 0)) // with no memory, this draws from the steady state
	s.drift = random.NewDrift(p.Step, f.Simulation.Memory)
	if p.Tracked {
		s.populate(p.Step, i)
	}
	return s
}

func (s *site) wander(d random.Drift) {
	s.common = d.Next(s.rng, s.common)
	for bus, z := range s.own {
		s.own[bus] = d.Next(s.rng, z)
	}
}

func (s *site) obey(c wire.Command) {
	s.obeyed = c.Seq
	if s.streets == nil {
		s.toggle(max(c.U, 0), max(-c.U, 0))
	}
	for _, street := range s.streets {
		street.obey(c)
	}
}

// toggle starts and stops those shares of the idle and the running thermostats, rounding at random.
func (s *site) toggle(start, stop float64) {
	for i := range s.groups {
		g := &s.groups[i]
		g.On += math.Floor(start*(g.Devices-g.On)+s.rng.Float64()) - math.Floor(stop*g.On+s.rng.Float64())
	}
}

// advance runs a step, and returns its telemetry with the precision of a replay's.
func (s *site) advance(flow *grid.Flow, at time.Time) ([]wire.Message, error) {
	var messages []wire.Message
	if s.streets == nil {
		s.toggle(startChance, stopChance)
	} else {
		messages = s.advanceStreets(at)
	}
	s.wander(s.drift)
	flexibility := s.declare(at)
	meter, err := s.meter(flow, at)
	power := wire.FleetPower{Fleet: s.feeder.ID, Time: at, CommandSeq: new(s.obeyed)}
	for _, kw := range flexibility.PowerKW {
		power.PowerKW += kw
	}
	return append(messages, power, flexibility, meter), err
}

func (s *site) declare(at time.Time) wire.Flexibility {
	column := func(value func(on, off float64) float64) wire.Column {
		c := make(wire.Column, len(s.groups))
		for i := range c {
			g := &s.groups[i]
			c[i] = toWatt(value(g.On, g.Devices-g.On))
		}
		return c
	}
	m := wire.Flexibility{
		Fleet: s.feeder.ID, Time: at, Bus: make([]string, len(s.groups)), KVArPerKW: strained.KVArPerKW,
		Devices:    column(func(on, off float64) float64 { return on + off }),
		On:         column(func(on, _ float64) float64 { return on }),
		Off:        column(func(_, off float64) float64 { return off }),
		OnKW:       column(func(on, _ float64) float64 { return on * s.ratedKW }),
		OffKW:      column(func(_, off float64) float64 { return off * s.ratedKW }),
		StartingKW: column(func(_, off float64) float64 { return startChance * off * s.ratedKW }),
		StoppingKW: column(func(on, _ float64) float64 { return stopChance * on * s.ratedKW }),
	}
	m.PowerKW = m.OnKW
	for i := range s.groups {
		m.Bus[i] = s.buses[s.groups[i].Connection[0].Bus]
	}
	return m
}

func (s *site) meter(flow *grid.Flow, at time.Time) (wire.Meter, error) {
	n, noise := len(s.buses), s.feeder.Simulation
	m := wire.Meter{
		Feeder: s.feeder.ID, Time: at, Bus: s.buses,
		PKW: make(wire.Column, n), QKVAr: make(wire.Column, n), VoltagePU: make(wire.Column, n),
	}
	for i := range s.groups {
		g := &s.groups[i]
		bus := g.Connection[0].Bus
		m.PKW[bus], m.QKVAr[bus] = g.On*s.ratedKW, g.On*s.ratedKW*strained.KVArPerKW
	}
	for bus, z := range s.own {
		share := 1 - strained.FleetShare + noise.Std*(math.Sqrt(noise.Correlation)*s.common+math.Sqrt(1-noise.Correlation)*z)
		m.PKW[bus] = toWatt(m.PKW[bus] + share*s.mean.PKW[bus])
		m.QKVAr[bus] = toWatt(m.QKVAr[bus] + share*s.mean.QKVAr[bus])
	}
	_, err := flow.Run(grid.Load{PKW: m.PKW, QKVAr: m.QKVAr})
	for bus := range m.VoltagePU {
		m.VoltagePU[bus] = math.Round(flow.Voltage(bus)[0]*1e5) / 1e5
	}
	return m, err
}

func toWatt(kw float64) float64 { return math.Round(kw*1e3) / 1e3 }
