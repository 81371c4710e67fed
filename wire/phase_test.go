package wire_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func TestPhasesHaveOneSpelling(t *testing.T) {
	for want, spellings := range map[string][]string{
		"":      {"", " ", "Total", "all"},
		"1":     {"1", "a", "A", "L1", "l1-n", "AN", "Phase A", "1.0", "phase_1"},
		"2":     {"b", "L2"},
		"1.2":   {"ab", "B-A", "L1L2", "L1-L2", "12", "2.1"},
		"1.3":   {"CA", "3.1"},
		"1.2.3": {"ABC", "abcn", "1.2.3.0", "L1, L2, L3"},
	} {
		for _, text := range spellings {
			got, err := wire.ParsePhase(text)
			if got != want || err != nil {
				t.Errorf("%q is %q, %v; want %q", text, got, err, want)
			}
		}
	}
	for _, text := range []string{"n", "0", "4", "aa", "L4", "120", "30", "phase", "avg", "-", "true"} {
		got, err := wire.ParsePhase(text)
		if err == nil {
			t.Errorf("%q is taken for %q", text, got)
		}
	}
}

func TestARowWithAnUnknownPhaseIsSetAside(t *testing.T) {
	payload := []byte(`{"time":"2026-07-01T12:00:00Z","bus":[7,7,7,8],"phase":["A",1.2,"N",null],"p_kw":[1,2,3,4]}`)
	s, err := wire.Salvage("gridloop.meter.f", payload)
	if err != nil {
		t.Fatal(err)
	}
	m, _ := s.Message.(wire.Meter)
	phases := []string{m.Phase.At(0), m.Phase.At(1), m.Phase.At(2)}
	if !slices.Equal(phases, []string{"1", "1.2", ""}) || !slices.Equal(m.PKW, wire.Column{1, 2, 4}) {
		t.Errorf("salvaged %+v", m)
	}
	if s.SetAside == nil || !strings.Contains(s.SetAside.Error(), `phase[2]: "N"`) {
		t.Errorf("set aside: %v", s.SetAside)
	}

	released, err := wire.DecodeStrict("gridloop.meter.f", payload)
	m, _ = released.(wire.Meter)
	if err != nil || m.Phase != nil || len(m.PKW) != 4 {
		t.Errorf("the first release ignored the column, but it is read as %+v, %v", m, err)
	}
}
