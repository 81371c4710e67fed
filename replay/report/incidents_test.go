package report

import (
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestUpdatesAreOneIncidentWithTheWorstValue(t *testing.T) {
	var l incidents
	for i, a := range []wire.Alert{{Bus: "18", VoltagePU: 0.929}, {Bus: "30", VoltagePU: 0.8}, {Bus: "7", VoltagePU: 0.94}} {
		a.Feeder, a.Kind, a.State, a.Since, a.Update = "f1", wire.Undervoltage, wire.Firing, time.Unix(1e9, 0), i > 0
		l.record(a)
	}
	if got := l.listed[0].worst(); l.total() != 1 || got != "bus 30, 0.8000 p.u." {
		t.Errorf("got %d incidents, the first at %s", l.total(), got)
	}
}
