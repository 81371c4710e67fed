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
	s.send(tick(15), power(16, 2000), tick(20)).expectCapability(wire.Waiting, 500) // half, since it is untried
	s.send(power(20, 2000), signal(20, 0)).expectCapability(wire.Tracking, 500)
	s.send(wire.Control{Time: at(20), Action: wire.Pause}).expectCapability(wire.Paused, 0)
	s.send(wire.Control{Time: at(21), Action: wire.Resume}).expectCapability(wire.Tracking, 500)
	s.send(tick(200)).expectCapability(wire.Stale, 0)

	start(t, "fleets: [{id: ac, count: 1000}]").send(power(0, 2000), signal(0, 0)).expectCapability(wire.WarmingUp, 0)
}

func TestCapabilityFallsWithTheFirstNarrowSetAndRisesSlowly(t *testing.T) {
	s := start(t, "feeders: [{id: f1, file: example}]\n"+tenMinuteRuns+"    feeder: f1\n")
	step := func(second, uMax float64) *script {
		set := wire.Constraint{Feeder: "f1", Time: at(second), Expires: at(second + 2), Fleets: []string{"ac"}, Bounds: wire.Bounds{Min: -1, Max: uMax}}
		wobbleKW := math.Sin(second) / 10 // or the meter would be taken to be stuck
		return s.send(tick(second), power(second, 2000+wobbleKW), set, signal(second, 0))
	}
	for second := 0.0; second < 1800; second += 2 {
		step(second, 1)
	}
	s.expectCapability(wire.Tracking, 1000)
	step(1800, 0.1).expectCapability(wire.Tracking, 300)
	step(1802, 1).expectCapability(wire.Tracking, 308)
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
