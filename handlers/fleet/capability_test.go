package fleet_test

import (
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func (s *script) expectCapability(state wire.FleetState, kw float64) *script {
	s.t.Helper()
	if s.status.State != state || math.Abs(s.status.CapabilityKW-kw) > 1 {
		s.t.Fatalf("%s with a capability of %.1f kW, want %s with %g", s.status.State, s.status.CapabilityKW, state, kw)
	}
	return s
}

// A run takes 10 minutes, in which the 3,000 kW of idle ratings stand for 500 kWh. Half of that lasts
// for a quarter of an hour at 1,000 kW.
const tenMinuteRuns = plainFleet + "    stops_per_hour: 6\n"

func TestCapabilityNeedsNoSignalButAFleetThatCanBeCommanded(t *testing.T) {
	s := start(t, tenMinuteRuns).send(tick(3)).expectCapability(wire.Waiting, 0)
	s.send(power(16, 2000), tick(16)).expectCapability(wire.Waiting, 1000)
	s.send(power(18, 2000), signal(18, 0)).expectCapability(wire.Tracking, 1000)
	s.send(wire.Control{Time: at(18), Action: wire.Pause}).expectCapability(wire.Paused, 0)
	s.send(wire.Control{Time: at(19), Action: wire.Resume}).expectCapability(wire.Tracking, 1000)
	s.send(tick(200)).expectCapability(wire.Stale, 0)

	start(t, "fleets: [{id: ac, count: 1000}]").send(power(0, 2000), signal(0, 0)).expectCapability(wire.WarmingUp, 0)
}

func TestCapabilityFallsWithTheFirstNarrowSetAndRisesSlowly(t *testing.T) {
	s := start(t, "feeders: [{id: f1, file: example}]\n"+tenMinuteRuns+"    feeder: f1\n")
	step := func(second, uMax float64) *script {
		set := wire.Constraint{Feeder: "f1", Time: at(second), Expires: at(second + 2), Fleets: []string{"ac"}, Bounds: wire.Bounds{Min: -1, Max: uMax}}
		return s.send(tick(second), power(second, 2000), set, signal(second, 0))
	}
	step(0, 1).expectCapability(wire.Tracking, 1000)
	step(2, 0.1).expectCapability(wire.Tracking, 300)
	step(4, 1).expectCapability(wire.Tracking, 308)
}

func TestTheCapabilityOfBatteriesFollowsTheEnergyThatTheyHave(t *testing.T) {
	const capacityKWh, drawnKW = 100, -150
	s := start(t, "fleets: [{id: ac, kind: battery, count: 100}]")
	for second := 0.0; second <= 16*60; second += 2 {
		charge := 0.5 + drawnKW*second/time.Hour.Seconds()/capacityKWh
		m := power(second, drawnKW)
		m.Battery = &wire.BatteryState{PowerKW: drawnKW, MinKW: -300, MaxKW: 300, Charge: charge}
		s.send(m, tick(second))
	}
	// The 10 kWh that are left last for a quarter of an hour at 40 kW.
	if kw := s.status.CapabilityKW; kw < 38 || kw > 44 {
		t.Errorf("got %.1f kW", kw)
	}
}
