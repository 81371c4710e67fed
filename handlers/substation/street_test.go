package substation_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/substation"
	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

const (
	step     = 10 * time.Second
	quarter  = 90 // steps
	outdoorC = 5
)

var estimators = []config.Method{config.Prediction, config.Filter, config.Horizon}

func at(k int) time.Time {
	return time.Date(2026, 1, 15, 0, 0, 0, 0, time.UTC).Add(time.Duration(k) * step)
}

// street is a substation of heated houses, with its handler.
type street struct {
	testing.TB
	rng     *rand.Rand
	config  config.Config
	fleet   config.Fleet
	handler *substation.Handler
	log     []wire.Message

	k      int // the present step
	houses []*house
	input  individual.Input // of the next step
	loadKW float64          // uncontrolled

	noiseC, noiseKW, wanderKW float64 // in a step
	unforecast                bool
}

type house struct {
	name string
	room thermal.Room
	individual.Device
	past []individual.State // after each step
}

func (h *house) now() individual.State { return h.past[len(h.past)-1] }

// newStreet returns a street without noise, whose handler has been told nothing but the time.
func newStreet(t testing.TB, estimator config.Method, houses int, seed uint64) *street {
	s := &street{TB: t, rng: rand.New(rand.NewPCG(seed, 1)), config: config.Config{Step: step}, fleet: config.NewFleet("heat", houses), loadKW: 200}
	s.fleet.Heating, s.fleet.Substations = true, config.NewSubstations(1)
	s.fleet.Substations.Estimator = estimator
	between := func(a, b float64) float64 { return a + (b-a)*s.rng.Float64() }
	for i := range houses {
		ratedKW, lowC := between(5, 9), between(19, 22)
		h := &house{name: fmt.Sprint("h", i), room: thermal.Room{ResistanceCPerKW: between(1.5, 2.5), CapacitanceKWhPerC: between(5, 9), HeatKW: 2.5 * ratedKW}}
		h.Device = individual.Device{Room: h.room.Discretise(step), RatedKW: ratedKW, LowC: lowC, HighC: lowC + between(0.25, 1), Lockout: 18}
		h.past = []individual.State{{TempC: h.TempC(s.rng.Float64()), On: i%2 == 0}}
		s.houses = append(s.houses, h)
	}
	s.handler = s.newHandler()
	s.send(wire.Run{Party: wire.Aggregator, Time: at(0), Event: wire.RunStart, Epoch: 3})
	return s
}

// enrolled returns a street whose handler knows everything.
func enrolled(t testing.TB, estimator config.Method, houses int) *street {
	s := newStreet(t, estimator, houses, 1)
	s.weather()
	s.send(s.inventory(s.houses...))
	s.send(s.packet(1, s.houses...))
	s.read()
	return s
}

func (s *street) newHandler() *substation.Handler { return substation.New(s.config, s.fleet, "s") }

func (s *street) try(m wire.Message) ([]wire.Message, error) {
	s.Helper()
	if err := m.Validate(); err != nil {
		s.Fatalf("the test's %T: %v", m, err)
	}
	s.log = append(s.log, m)
	return s.handler.Handle(m)
}

func (s *street) send(m wire.Message) []wire.Message {
	s.Helper()
	out, err := s.try(m)
	if err != nil {
		s.Fatalf("step %d: %T: %v", s.k, m, err)
	}
	return out
}

func (s *street) weather() {
	s.send(wire.Weather{Station: s.fleet.Station, Time: at(s.k), OutdoorC: outdoorC})
}

// inventory puts each house at a bus of its own name.
func (s *street) inventory(houses ...*house) wire.Inventory {
	m := wire.Inventory{Substation: "s", Time: at(s.k)}
	for _, h := range houses {
		m.Device, m.Bus, m.RatedKW = append(m.Device, h.name), append(m.Bus, h.name), append(m.RatedKW, h.RatedKW)
		m.LowC, m.HighC, m.COP = append(m.LowC, h.LowC), append(m.HighC, h.HighC), append(m.COP, 2.5)
		m.ResistanceCPerKW = append(m.ResistanceCPerKW, h.room.ResistanceCPerKW)
		m.CapacitanceKWhPerC = append(m.CapacitanceKWhPerC, h.room.CapacitanceKWhPerC)
	}
	return m
}

func (s *street) packet(samples int, houses ...*house) wire.DeviceStates {
	m := wire.DeviceStates{Substation: "s", Time: at(s.k), StepS: step.Seconds()}
	for _, h := range houses {
		m.Device, m.RatedKW = append(m.Device, h.name), append(m.RatedKW, h.RatedKW)
		m.LowC, m.HighC = append(m.LowC, h.LowC), append(m.HighC, h.HighC)
		for _, p := range h.past[max(len(h.past)-samples, 0):] {
			m.TempC, m.On = append(m.TempC, p.TempC), append(m.On, h.Certain(p).On)
		}
	}
	return m
}

func (s *street) command(u, threshold float64) wire.Command {
	return wire.Command{Fleet: "heat", Time: at(s.k), Seq: uint64(s.k), Epoch: 3, Expires: at(s.k + 2), U: u, Threshold: &threshold}
}

// force sends a random command, which the houses obey.
func (s *street) force() {
	direction := 1 - 2*s.rng.IntN(2)
	s.input = individual.Input{Direction: direction, Threshold: 0.5 + float64(direction)*(0.3+0.2*s.rng.Float64())}
	s.send(s.command(0.1*float64(direction), s.input.Threshold))
}

// pass lets a step go by.
func (s *street) pass() {
	s.input.OutdoorC = outdoorC
	for i, h := range s.houses {
		next := h.Next(h.now(), s.input, s.input.Hears(i))
		next.TempC += s.noiseC * s.rng.NormFloat64()
		h.past = append(h.past, next)
	}
	s.k, s.input, s.loadKW = s.k+1, individual.Input{}, s.loadKW+s.wanderKW*s.rng.NormFloat64()
	s.send(wire.Tick{Party: wire.Aggregator, Time: at(s.k)})
}

func (s *street) devicesKW() (kw float64) {
	for _, h := range s.houses {
		kw += h.Certain(h.now()).On * h.RatedKW
	}
	return kw
}

func (s *street) reading() wire.SubstationPower {
	m := wire.SubstationPower{Substation: "s", Time: at(s.k), PowerKW: s.loadKW + s.devicesKW() + s.noiseKW*s.rng.NormFloat64()}
	if !s.unforecast {
		m.ForecastKW = new(s.loadKW)
	}
	return m
}

func (s *street) read() wire.Estimate {
	s.Helper()
	out := s.send(s.reading())
	if len(out) != 1 || out[0].Validate() != nil {
		s.Fatalf("step %d: got %+v", s.k, out)
	}
	return out[0].(wire.Estimate)
}

// run takes forced steps with readings, and returns the last estimate.
func (s *street) run(steps int) (e wire.Estimate) {
	s.Helper()
	for range steps {
		s.force()
		s.pass()
		e = s.read()
	}
	return e
}

// wantExact checks that an estimate lists these houses, as they are.
func (s *street) wantExact(e wire.Estimate, houses ...*house) {
	s.Helper()
	if len(e.Device) != len(houses) {
		s.Fatalf("step %d: got %v, want %d devices", s.k, e.Device, len(houses))
	}
	for i, h := range houses {
		want, free := h.Certain(h.now()), e.On[i]*e.IfOn.Free[i]+(1-e.On[i])*e.IfOff.Free[i]
		if e.Device[i] != h.name || e.On[i] != want.On || math.Abs(e.TempC[i]-h.now().TempC) > 2e-5 || free != want.IfOn.Free {
			s.Fatalf("step %d: %s is on %g at %g and free %g, but %s is %+v", s.k, e.Device[i], e.On[i], e.TempC[i], free, h.name, h.now())
		}
	}
}
