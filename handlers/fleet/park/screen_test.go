package park

import (
	"strings"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func TestABadFieldOfAVisitCostsOnlyItself(t *testing.T) {
	good := event(0, "a", wire.Arrived)
	good.EnergyKWh, good.Deadline = 8, at(300)
	watts, wattHours, never := good, good, good
	watts.RatedKW, wattHours.EnergyKWh, never.Deadline = 3300, 8000, at(0).AddDate(70, 0, 0)
	for want, m := range map[string]wire.Visit{"as W": watts, "in Wh": wattHours, "deadline": never} {
		got, why := estimating().Screen(m)
		kept := 0
		for _, same := range []bool{got.RatedKW == m.RatedKW, got.EnergyKWh == m.EnergyKWh, got.Deadline.Equal(m.Deadline)} {
			if same {
				kept++
			}
		}
		if why == nil || !strings.Contains(why.Error(), want) || kept != 2 {
			t.Errorf("got %+v and %v, want %q", got, why, want)
		}
	}
}

func TestADepotsRatingIsConfirmedByTheNextVehicle(t *testing.T) {
	p, m := estimating(), event(0, "a", wire.Arrived)
	m.RatedKW = 1000
	first, _ := p.Screen(m)
	m.Vehicle = "b"
	if second, why := p.Screen(m); first.RatedKW != 0 || second.RatedKW != 1000 || why != nil {
		t.Errorf("got %g, then %g and %v", first.RatedKW, second.RatedKW, why)
	}
}
