package feeder

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/wire"
)

func TestStatusSaysWhySetsAreWithheld(t *testing.T) {
	model, err := radial.New(radial.Example())
	if err != nil {
		t.Fatal(err)
	}
	c := config.Default()
	c.Feeders, c.Fleets[0].Feeder = []config.Feeder{config.NewFeeder("f1", config.Example)}, "f1"
	two := wire.Names{"17", "18"}
	for _, row := range []struct {
		meter       wire.Meter
		want, never string
	}{
		{wire.Meter{Bus: two, PKW: wire.Column{60, 90}}, "of the load is metered, and 80% is needed", "voltage_pu"},
		{wire.Meter{Bus: two, VoltagePU: wire.Column{1, 0.9}}, `"withheld":"no meter reports power","min_voltage_pu":0.9,`, "load_kw"},
		{wire.Meter{Bus: model.Buses(), PKW: model.Nominal().PKW}, "load_kw", "withheld"},
	} {
		row.meter.Feeder, row.meter.Time = "f1", time.Unix(1e9, 0)
		h := New(c, c.Feeders[0], model)
		h.Now = row.meter.Time
		out, err := h.Handle(row.meter)
		if err != nil || len(out) != 1 {
			t.Fatalf("got %v, %v", out, err)
		}
		status, err := wire.Encode(out[0])
		if err != nil || !strings.Contains(string(status), row.want) || strings.Contains(string(status), row.never) {
			t.Errorf("got %s, %v; want %s and no %s", status, err, row.want, row.never)
		}
	}
}
