package substation_test

import (
	"math"
	"testing"

	"github.com/gridloop/gridloop/config"
)

// baselineError returns by what share the baseline is off after four hours of packets, given an
// inventory that overstates every resistance by 30%. The handler restarts halfway.
func baselineError(t *testing.T, before, after []config.Change) float64 {
	s := newStreet(t, config.Prediction, 20, 1)
	s.config = s.config.With(before...)
	s.handler, s.noiseC = s.restart(t, s.handler), 0.005
	s.weather()
	inventory := s.inventory(s.houses...)
	var wantKW float64
	for i, h := range s.houses {
		inventory.ResistanceCPerKW[i] *= 1.3
		wantKW += h.RatedKW * h.Room.Duty(h.TempC(0.5), outdoorC)
	}
	s.send(inventory)
	for packet := range 16 {
		if packet == 8 {
			s.config = s.config.With(after...)
			s.handler = s.restart(t, s.handler)
		}
		s.run(quarter)
		s.send(s.packet(quarter, s.houses...))
	}
	return math.Abs(s.run(1).BaselineKW/wantKW - 1)
}

func TestPacketsCorrectAWrongInventory(t *testing.T) {
	today := config.Changes()
	if off := baselineError(t, today, today); off > 0.03 {
		t.Errorf("the baseline is off by %.3f", off)
	}
	if off := baselineError(t, nil, today); off > 0.03 {
		t.Errorf("after an upgrade the baseline is off by %.3f", off)
	}
	if off := baselineError(t, nil, nil); math.Abs(off-0.3/1.3) > 1e-6 {
		t.Errorf("the first release's baseline is off by %.3f, and not as far as the inventory", off)
	}
}

func TestARoomThatIsSetBackAddsNothingToTheBaseline(t *testing.T) {
	s := enrolled(t, config.Filter, 1)
	s.houses[0].LowC -= 2
	s.houses[0].HighC -= 2
	s.run(1)
	s.send(s.packet(1, s.houses...))
	if e := s.run(1); e.BaselineKW != 0 {
		t.Errorf("the baseline is %v kW", e.BaselineKW)
	}
}
