package fleet_test

import (
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func TestEmptyCarParkIsNotPushed(t *testing.T) {
	start(t, "fleets: [{id: ac, kind: ev}]").
		send(power(0, 0.3), signal(0, 0)).expect(0).
		send(tick(2), power(2, -0.02), signal(2, 0)).expect(0)
}

func TestGivenBaselineIsWithinTheVehiclesReach(t *testing.T) {
	for flexibleKW, want := range map[float64]float64{0: 0, 100: 100, 1000: 600} {
		reading := power(0, 0)
		reading.Vehicles = &wire.Vehicles{Flexible: int(flexibleKW / 10), FlexibleKW: flexibleKW}
		if s := start(t, "fleets: [{id: ac, kind: ev, baseline_kw: 600}]").send(reading, signal(0, 0)); s.status.BaselineKW != want {
			t.Errorf("vehicles of %g kW have a baseline of %g, want %g", flexibleKW, s.status.BaselineKW, want)
		}
	}
}

func TestTheFirstVehicleIsNotHeldToAnEmptyParksBaseline(t *testing.T) {
	empty, arrived := power(0, 0), power(2, 7)
	empty.Vehicles, arrived.Vehicles = &wire.Vehicles{}, &wire.Vehicles{Flexible: 1, FlexibleKW: 7}
	s := start(t, "fleets: [{id: ac, kind: ev}]").send(empty, signal(0, 0), tick(2), arrived, signal(2, 0))
	if s.status.BaselineKW != 3.5 || s.status.CapacityKW != 3.5 {
		t.Errorf("it has a baseline of %g kW and offers %g kW, want 3.5 of each", s.status.BaselineKW, s.status.CapacityKW)
	}
}

func TestAPortfolioDoesNotCountOnAChargerThatStandsStill(t *testing.T) {
	s := start(t, "portfolio: {}\nfleets: [{id: ac, kind: ev, rated_kw: 7.4}]")
	for second := 0.0; second <= 60; second += 2 {
		atLeastCurrent := power(second, 1.38)
		atLeastCurrent.Vehicles = &wire.Vehicles{Flexible: 1, FlexibleKW: 7.4}
		s.send(tick(second), atLeastCurrent, wire.Share{Fleet: "ac", Time: at(second), Signal: 1, TargetKW: 0})
		mayStillFollow := second > 0 && second < 12
		if counted := s.reach.UnderwayKW < 0; counted != mayStillFollow {
			t.Errorf("after %g s, %g kW are under way", second, s.reach.UnderwayKW)
		}
	}
}
