package notify

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestOnlyVoltageAlertsCarryAVoltage(t *testing.T) {
	for kind, want := range map[wire.AlertKind]bool{wire.Undervoltage: true, wire.NoData: false, wire.StaleMeter: false} {
		body := string(must.Get(json.Marshal(bodyOf(wire.Alert{Kind: kind, Bus: "18"})))(t))
		if strings.Contains(body, `"voltage_pu":0`) != want || !strings.Contains(body, `"bus":"18"`) {
			t.Errorf("got %s", body)
		}
	}
}

func TestAnUpdateReplacesItsIncident(t *testing.T) {
	r := newRig(t)
	n := r.start(Options{})
	first := sag("f1", wire.Firing)
	update := first
	update.Update, update.Bus, update.VoltagePU = true, "30", 0.8
	r.publish(first, update)
	must.Eventually(t, "the update alone", func() bool {
		firing := n.Firing()
		return len(firing) == 1 && firing[0].Bus == "30"
	})
	if alertID(first) == alertID(update) {
		t.Error("a receiver would drop the update as a repeat")
	}
	r.publish(sag("f1", wire.Resolved))
	r.awaitFiring(n, 0)
}
