package fleet_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/handlers/fleet"
	"github.com/gridloop/gridloop/wire"
)

const (
	thermostatFleet = "fleets:\n  - {id: ac, count: 1000, rated_kw: 5, baseline_kw: 2000, capacity_kw: 400}\n"
	batteryFleet    = "fleets:\n  - {id: ac, kind: battery, count: 100, rated_kw: 5, capacity_kw: 450}\n"
	gatedBattery    = "feeders: [{id: f1, file: example, coordination: gate}]\n" +
		"fleets:\n  - {id: ac, kind: battery, count: 100, rated_kw: 5, capacity_kw: 450, feeder: f1, feedback: minimal}\n"
)

// plant is a fleet's devices, taken together.
type plant interface {
	obey(now time.Time, c wire.Command)
	advance(now time.Time) (powerKW float64)
}

// rooms are 1,000 thermostats of 5 kW that drift about 2,000 kW.
type rooms struct {
	kw  float64
	rng *rand.Rand
}

func (r *rooms) obey(_ time.Time, c wire.Command) { r.kw += max(c.U, 0)*(5000-r.kw) + min(c.U, 0)*r.kw }

func (r *rooms) advance(time.Time) float64 {
	r.kw += 0.01*(2000-r.kw) + 5*r.rng.NormFloat64()
	return r.kw
}

// storage is 500 kW of batteries.
type storage struct{ device.Battery }

func newStorage(kwh float64) *storage {
	return &storage{device.Battery{
		CapacityKWh: kwh, EnergyKWh: kwh / 2, ChargeKW: 500, DischargeKW: 500,
		ChargeEfficiency: 1, DischargeEfficiency: 1, Step: 2 * time.Second,
	}}
}

func (s *storage) obey(now time.Time, c wire.Command) { s.Follow(now, c, device.Place{}) }

func (s *storage) advance(now time.Time) float64 {
	kw := s.Power(now)
	s.EnergyKWh += kw * s.Step.Hours()
	return kw
}

// loop closes the loop between a controller and a plant, in steps of 2 s.
type loop struct {
	t      *testing.T
	config config.Config
	h      *fleet.Handler
	plant  plant
	second float64

	signal                  func(second float64) float64
	fleetAhead, signalAhead float64                                 // of the party's clock, in seconds
	meter                   func(wire.FleetPower) []wire.FleetPower // what the link makes of a reading
	link                    func(wire.Command) []wire.Command
	noSignal                bool

	receiver device.Receiver
	powerKW  float64
	obeyed   int
	status   wire.Status
	input    []wire.Message
	alerts   []string
	raised   []wire.Alert
	declared []wire.Baseline
	refusals []string
}

func newLoop(t *testing.T, yaml string, p plant) *loop {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte("mode: active\n"+yaml))
	if err != nil {
		t.Fatal(err)
	}
	l := &loop{
		t: t, config: c, h: fleet.New(c, c.Fleets[0]), plant: p,
		signal: func(s float64) float64 { return math.Sin(s / 40) },
		meter:  scaled(1), link: func(c wire.Command) []wire.Command { return []wire.Command{c} },
	}
	l.send(wire.Run{Party: wire.Aggregator, Time: at(0), Event: wire.RunStart, Epoch: 1})
	return l
}

func thermostatLoop(t *testing.T) *loop {
	return newLoop(t, thermostatFleet, &rooms{2000, rand.New(rand.NewPCG(1, 0))})
}

func scaled(by float64) func(wire.FleetPower) []wire.FleetPower {
	return func(m wire.FleetPower) []wire.FleetPower {
		m.PowerKW *= by
		return []wire.FleetPower{m}
	}
}

func stuckAt(kw float64) func(wire.FleetPower) []wire.FleetPower {
	return func(m wire.FleetPower) []wire.FleetPower {
		m.PowerKW = kw
		return []wire.FleetPower{m}
	}
}

func silent(wire.FleetPower) []wire.FleetPower { return nil }

// delayed is a link that holds each message for some steps.
func delayed[M any](steps int) func(M) []M {
	var queue []M
	return func(m M) (out []M) {
		if queue = append(queue, m); len(queue) > steps {
			out, queue = queue[:1], queue[1:]
		}
		return out
	}
}

func constant(v float64) func(float64) float64 { return func(float64) float64 { return v } }

func (l *loop) until(end float64) *loop {
	for ; l.second < end; l.second += 2 {
		l.send(tick(l.second))
		l.powerKW = l.plant.advance(at(l.second + l.fleetAhead))
		for _, m := range l.meter(power(l.second+l.fleetAhead, l.powerKW)) {
			l.send(m)
		}
		if !l.noSignal {
			l.send(signal(l.second+l.signalAhead, l.signal(l.second)))
		}
		l.send(tick(l.second + 1))
	}
	return l
}

func (l *loop) send(m wire.Message) {
	l.input = append(l.input, m)
	out, err := l.h.Handle(m)
	if err != nil {
		l.refusals = append(l.refusals, err.Error())
		l.h.Notice(m.Subject(), err)
	}
	for _, o := range out {
		if part, ok := o.(wire.Rejected); ok {
			l.refusals = append(l.refusals, part.Reason)
			continue
		}
		if err := o.Validate(); err != nil {
			l.t.Fatalf("%+v: %v", o, err)
		}
		switch o := o.(type) {
		case wire.Request:
			l.deliver(o.Command)
		case wire.Command:
			l.deliver(o)
		case wire.Status:
			l.status = o
		case wire.Baseline:
			l.declared = append(l.declared, o)
		case wire.Alert:
			l.raised = append(l.raised, o)
			l.alerts = append(l.alerts, fmt.Sprintf("%g %s %s", o.Time.Sub(at(0)).Seconds(), o.Kind, o.State))
		}
	}
}

func (l *loop) deliver(c wire.Command) {
	l.send(c)
	for _, c := range l.link(c) {
		if now := at(l.second + l.fleetAhead); l.receiver.Accept(c, now) == nil {
			l.obeyed++
			l.plant.obey(now, c)
		}
	}
}

// tracks runs on, and checks that the devices follow the signal.
func (l *loop) tracks() *loop {
	l.t.Helper()
	l.until(l.second + 30)
	for range 50 {
		target := l.status.TargetKW
		if l.until(l.second + 2); l.status.State != wire.Tracking || math.Abs(l.powerKW-target) > 100 {
			l.t.Fatalf("at %g s the fleet is %s at %.0f kW, with a target of %.0f kW", l.second, l.status.State, l.powerKW, target)
		}
	}
	return l
}

// released runs until end, and checks that the devices get no command.
func (l *loop) released(end float64, state wire.FleetState) {
	l.t.Helper()
	before := l.obeyed
	if l.until(end); l.obeyed > before || l.status.State != state {
		l.t.Fatalf("%d commands in state %s, want none in %s; alerts %q", l.obeyed-before, l.status.State, state, l.alerts)
	}
}

func (l *loop) alerted(want ...string) {
	l.t.Helper()
	if !slices.Equal(l.alerts, want) {
		l.t.Fatalf("alerts %q, want %q", l.alerts, want)
	}
}
