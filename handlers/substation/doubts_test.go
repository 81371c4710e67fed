package substation_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// objection returns why all or a part of a message is set aside, or "".
func (s *street) objection(m wire.Message) string {
	out, err := s.try(m)
	if err != nil {
		return err.Error()
	}
	for _, o := range out {
		if part, ok := o.(wire.Rejected); ok {
			return part.Reason
		}
	}
	return ""
}

func fahrenheit(column wire.Column) {
	for i := range column {
		column[i] = 1.8*column[i] + 32
	}
}

func TestABadReadingIsNamedAndMovesNothing(t *testing.T) {
	for want, spoil := range map[string]func(*wire.SubstationPower){
		"failed poll": func(m *wire.SubstationPower) { m.PowerKW = 0 },
		"as MW":       func(m *wire.SubstationPower) { m.PowerKW /= 1000 },
		"reversed":    func(m *wire.SubstationPower) { m.PowerKW *= -1 },
		"marker":      func(m *wire.SubstationPower) { m.PowerKW = 9999 },
		"forecast_kw": func(m *wire.SubstationPower) { m.ForecastKW = new(200e3) },
	} {
		s := enrolled(t, config.Filter, 4)
		s.run(20)
		s.pass()
		m := s.reading()
		spoil(&m)
		if got := s.objection(m); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
		if s.objection(m) == "" {
			t.Errorf("%s: a second delivery confirmed it", want)
		}
		if e := s.run(1); math.Abs(e.PowerKW-s.devicesKW()) > 0.5 {
			t.Errorf("%s: estimated %g kW of %g", want, e.PowerKW, s.devicesKW())
		}
	}
}

func TestARealStepIsBelievedAtItsSecondReading(t *testing.T) {
	s := enrolled(t, config.Prediction, 4)
	s.run(20)
	for i := range 3 {
		s.pass()
		m := s.reading()
		m.PowerKW += 500
		if got := s.objection(m); (got != "") != (i == 0) {
			t.Errorf("reading %d: %q", i, got)
		}
	}
}

func TestAFrozenMeterIsNamed(t *testing.T) {
	s := enrolled(t, config.Prediction, 4)
	var got string
	var m wire.SubstationPower
	for i := range 60 {
		s.pass()
		if m.Substation, m.Time = "s", at(s.k); i < 20 {
			m = s.reading()
			m.PowerKW += float64(i) / 100
		}
		got = s.objection(m)
	}
	if !strings.Contains(got, "frozen") {
		t.Errorf("got %q", got)
	}
}

func TestABadCellOfAPacketIsNamedAndMovesNothing(t *testing.T) {
	for want, spoil := range map[string]func(*wire.DeviceStates){
		"temp_c of h1 is 0":     func(m *wire.DeviceStates) { m.TempC[3] = 0 },
		"low_c of h2":           func(m *wire.DeviceStates) { m.LowC[2] *= -1 },
		"as W":                  func(m *wire.DeviceStates) { m.RatedKW[0] *= 1000 },
		"as MW":                 func(m *wire.DeviceStates) { m.RatedKW[0] /= 1000 },
		"°F (and 7 more":        func(m *wire.DeviceStates) { fahrenheit(m.TempC) },
		"step_s is 0.01, and c": func(m *wire.DeviceStates) { m.StepS /= 1000 },
	} {
		s := enrolled(t, config.Prediction, 4)
		s.run(5)
		s.send(s.packet(2, s.houses...))
		s.run(5)
		m := s.packet(2, s.houses...)
		spoil(&m)
		sent := fmt.Sprint(m)
		if got := s.objection(m); !strings.Contains(got, want) || fmt.Sprint(m) != sent {
			t.Errorf("got %q, want %q and the message untouched", got, want)
		}
		s.wantExact(s.run(5), s.houses...)
	}
}

func TestAnOlderInventoryDoesNotUndoANewerOne(t *testing.T) {
	s := enrolled(t, config.Prediction, 4)
	s.run(2)
	old := s.inventory(s.houses...)
	s.run(2)
	s.send(wire.Inventory{Substation: "s", Time: at(s.k), Leave: []string{"h0"}})
	got := s.objection(old)
	if e := s.run(1); !strings.Contains(got, "out of order") || len(e.Device)+e.Unmodelled != 3 {
		t.Errorf("got %q and %+v", got, e)
	}
}
