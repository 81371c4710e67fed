package substation_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/substation"
	"github.com/gridloop/gridloop/wire"
)

func save(t *testing.T, h *substation.Handler) json.RawMessage {
	t.Helper()
	data, err := h.Save()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// restart moves a handler's state into a new one of the street's present configuration.
func (s *street) restart(t *testing.T, from *substation.Handler) *substation.Handler {
	t.Helper()
	h := s.newHandler()
	if err := h.Load(save(t, from)); err != nil {
		t.Fatal(err)
	}
	return h
}

// disorder logs steps in which anything may happen.
func (s *street) disorder(steps int) {
	s.noiseC, s.noiseKW, s.wanderKW = 0.005, 3, 0.5
	var delayed []wire.Message
	for range steps {
		s.force()
		s.pass()
		some := s.houses[s.rng.IntN(len(s.houses)):]
		switch s.rng.IntN(100) {
		case 0:
			s.weather()
		case 1, 2:
			m := s.inventory(some...)
			m.Replace = s.rng.IntN(4) == 0
			s.send(m)
		case 3:
			s.send(wire.Inventory{Substation: "s", Time: at(s.k), Leave: []string{some[0].name}})
		case 4:
			s.unforecast = !s.unforecast
		case 5:
			some[0].HighC += 0.1
		case 6, 7, 8, 9, 10:
			s.send(s.packet(quarter, some...))
		case 11, 12:
			delayed = append(delayed, s.packet(quarter, some...))
		case 13:
			s.log, delayed = append(s.log, delayed...), nil
		case 14:
			c := s.command(1, 0.5)
			c.Blocked = &wire.Blocked{Bus: []string{some[0].name}, Share: wire.Column{s.rng.Float64()}}
			s.send(c)
		case 15, 16:
			m := s.reading()
			m.Time = at(s.k + s.rng.IntN(20) - 10)
			s.log = append(s.log, m)
		}
		if s.rng.IntN(10) > 0 {
			s.read()
		}
	}
}

func TestARoundTripChangesNoLaterOutput(t *testing.T) {
	for seed := range uint64(9) {
		s := newStreet(t, estimators[seed%3], 5, seed)
		s.disorder(420)
		steady, restarted := s.newHandler(), s.newHandler()
		for i, m := range s.log {
			if s.rng.IntN(20) == 0 {
				restarted = s.restart(t, restarted)
			}
			want, wantErr := steady.Handle(m)
			got, err := restarted.Handle(m)
			if !reflect.DeepEqual(got, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
				t.Fatalf("seed %d, message %d: got %+v, %v\nwant %+v, %v", seed, i, got, err, want, wantErr)
			}
			if _, reads := m.(wire.SubstationPower); reads && err == nil && got[0].Validate() != nil {
				t.Fatalf("seed %d, message %d: %v", seed, i, got[0].Validate())
			}
		}
	}
}

func TestLoadKeepsWhatFits(t *testing.T) {
	s := enrolled(t, config.Filter, 5)
	s.run(100)
	s.fleet.Substations.Estimator = config.Prediction
	s.handler = s.restart(t, s.handler)
	s.wantExact(s.run(5), s.houses...)

	s.send(s.packet(quarter, s.houses...))
	s.config.Step = step / 2
	s.handler = s.restart(t, s.handler)
	s.pass()
	e := s.read()
	for i, h := range s.houses {
		if math.Abs(e.TempC[i]-h.now().TempC) > 0.01 {
			t.Errorf("with another step %s is at %g, not %g", h.name, e.TempC[i], h.now().TempC)
		}
	}
}

func TestAFailedLoadChangesNothing(t *testing.T) {
	s := enrolled(t, config.Filter, 3)
	before := save(t, s.handler)
	for _, bad := range [][]byte{
		[]byte(`[`), []byte(`{"members":[null]}`), bytes.Replace(before, []byte(`"model"`), []byte(`"other"`), 1),
	} {
		if s.handler.Load(bad) == nil || !bytes.Equal(save(t, s.handler), before) {
			t.Errorf("%.40s was loaded", bad)
		}
	}
}
