package fleet_test

import (
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet"
	"github.com/gridloop/gridloop/wire"
)

func at(seconds float64) time.Time {
	return time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC).Add(time.Duration(seconds * float64(time.Second)))
}

func signal(s, v float64) wire.Signal { return wire.Signal{Time: at(s), Value: v} }
func power(s, kw float64) wire.FleetPower {
	return wire.FleetPower{Fleet: "ac", Time: at(s), PowerKW: kw}
}
func tick(s float64) wire.Tick { return wire.Tick{Party: wire.Aggregator, Time: at(s)} }

// script feeds a controller as its log would, and keeps what it says.
type script struct {
	t        *testing.T
	fleet    config.Fleet
	h        *fleet.Handler
	commands []wire.Command
	status   wire.Status
	reach    wire.Reach
}

// plainFleet has 3,000 kW to raise and 2,000 kW to lower at its baseline.
const plainFleet = `fleets:
  - id: ac
    count: 1000
    rated_kw: 5
    baseline_kw: 2000
    capacity_kw: 400
    controller: {method: benchmark, gain: 1}
`

func start(t *testing.T, yaml string) *script {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte("mode: active\n"+yaml))
	if err != nil {
		t.Fatal(err)
	}
	s := &script{t: t, fleet: c.Fleets[0], h: fleet.New(c, c.Fleets[0])}
	return s.send(wire.Run{Party: wire.Aggregator, Time: at(0), Event: wire.RunStart, Epoch: 3})
}

func (s *script) send(ms ...wire.Message) *script {
	s.t.Helper()
	for _, m := range ms {
		out, err := s.h.Handle(m)
		if err != nil {
			s.t.Fatalf("%+v: %v", m, err)
		}
		for _, o := range out {
			if err := o.Validate(); err != nil {
				s.t.Fatalf("%+v: %v", o, err)
			}
			switch o := o.(type) {
			case wire.Command:
				s.commands = append(s.commands, o)
				s.send(o)
			case wire.Status:
				s.status = o
			case wire.Reach:
				s.reach = o
			}
		}
	}
	return s
}

// expect checks the commands since the last check.
func (s *script) expect(us ...float64) *script {
	s.t.Helper()
	if len(s.commands) != len(us) {
		s.t.Fatalf("got %+v, want u = %v", s.commands, us)
	}
	for i, u := range us {
		if math.Abs(s.commands[i].U-u) > 1e-9 {
			s.t.Fatalf("got u = %g, want %g", s.commands[i].U, u)
		}
	}
	s.commands = nil
	return s
}

func TestFirstCommandNeedsASampleAndAReading(t *testing.T) {
	start(t, plainFleet).send(power(0, 2000)).expect().send(signal(0, 0.5)).expect(-0.1)
	s := start(t, plainFleet).send(signal(0, -0.75), tick(1), tick(2), tick(3)).expect().send(power(3, 2000))
	if c := s.commands[0]; c.Seq != 1 || c.Epoch != 3 || !c.Expires.After(at(3)) {
		t.Errorf("command: %+v", c)
	}
	s.expect(0.1)
}

func TestSampleWaitsForItsReading(t *testing.T) {
	start(t, plainFleet).
		send(signal(0, 0), power(0, 2000)).expect(0).
		send(tick(1), signal(2, 0), tick(2)).expect().
		send(power(2, 2050)).expect(-50.0 / 2050)
}

func TestLostReadingIsNotCorrectedTwice(t *testing.T) {
	start(t, plainFleet).
		send(power(0, 2500), signal(0, 0), tick(0)).expect(-0.2).
		send(signal(2, 0), tick(2)).expect(0)
}

func TestSlowMeterDoesNotDelayCommands(t *testing.T) {
	start(t, plainFleet).
		send(power(0, 2000), tick(8), power(8, 2000), signal(8, 0)).expect(0).
		send(tick(10), signal(10, 0.5)).expect(-0.1).
		send(tick(12), signal(12, 1)).expect(-0.1)
}

func TestStepLimitsTheRate(t *testing.T) {
	s := start(t, "step: 10s\n"+plainFleet)
	for i := 0.0; i <= 20; i += 2 {
		s.send(power(i, 2000), signal(i, 0), tick(i))
	}
	s.expect(0, 0, 0)
}

func TestStaleFleetIsReleased(t *testing.T) {
	s := start(t, plainFleet).send(power(0, 2000), signal(0, 0)).expect(0)
	s.send(tick(11), signal(11, 1), tick(12), signal(13, 1), tick(15)).expect()
	if s.status.State != wire.Stale {
		t.Errorf("state is %s", s.status.State)
	}
	s.send(power(16, 2000), signal(16, 1)).expect(-0.2)
}

func TestDisclosedBlockingShrinksTheHeadroom(t *testing.T) {
	half := wire.Blocking{Fleet: "ac", Time: at(0), Fraction: 0.5, Detail: &wire.BlockingDetail{OnKW: 400}}
	for feedback, u := range map[string]float64{"minimal": -0.1, "moderate": -0.2, "full": -0.5} {
		start(t, plainFleet+"    feedback: "+feedback).send(power(0, 2000), half, signal(0, 0.5)).expect(u)
	}
}

const onFeeder = "feeders: [{id: f1, file: example}]\n" + plainFleet + "    feeder: f1\n"

func set(s, low, high float64) wire.Constraint {
	return wire.Constraint{Feeder: "f1", Time: at(s), Expires: at(s + 3), Bounds: wire.Bounds{Min: low, Max: high, Safe: true}, Fleets: []string{"ac"}}
}

func TestCommandIsChosenWithinTheSet(t *testing.T) {
	start(t, onFeeder).
		send(power(0, 2000), signal(0, -0.75)).expect().send(set(0, -1, 0.04)).expect(0.04).
		send(power(2, 2000), set(2, -1, -0.01), signal(2, -0.75)).expect(-0.01).
		send(power(4, 2000), set(4, -1, 0.04), signal(4, 0.5)).expect(-0.1)
}

func TestSetCoversOneCommand(t *testing.T) {
	s := start(t, onFeeder).send(power(0, 2000), set(0, -1, 1), signal(0, 0), tick(0)).expect(0)
	if s.send(power(2, 2000), signal(2, 1), tick(2)).expect(); s.status.State != wire.NoConstraint {
		t.Errorf("state is %s", s.status.State)
	}
}

func TestExpiredOrForeignSetIsNotUsed(t *testing.T) {
	start(t, onFeeder).send(set(0, -1, 1), tick(4), power(4, 2000), signal(4, 1), tick(6)).expect()
	other := set(0, -1, 1)
	other.Fleets = []string{"ev"}
	start(t, onFeeder).send(other, power(0, 2000), signal(0, 1), tick(2)).expect()
}

func TestCommandsUnderwayUseUpTheSet(t *testing.T) {
	unmoved := power(2, 2000)
	unmoved.CommandSeq = new(uint64(0))
	start(t, onFeeder).
		send(power(0, 2000), set(0, -1, 0.04), signal(0, -1)).expect(0.04).
		send(unmoved, set(2, -1, 0.05), signal(2, -1)).expect(0.01)
}

func TestBatteriesShareTheBroadcast(t *testing.T) {
	reading := power(0, 2100)
	reading.Battery = &wire.BatteryState{PowerKW: 100, MinKW: -300, MaxKW: 300, Charge: 0.5}
	s := start(t, plainFleet+"    batteries: 100").send(reading, signal(0, 0.35)).expect(-240.0 / (2000 + 400))
	s.send(power(2, 1870)) // the last report of the batteries stands in
	if _, err := start(t, plainFleet+"    batteries: 100").h.Handle(power(0, 2100)); err == nil {
		t.Error("a first reading without the batteries' part was accepted")
	}
}
