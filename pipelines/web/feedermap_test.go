package web

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestTheMapShowsTheWorstMeteredPhaseOfEachBus(t *testing.T) {
	c := config.Default()
	c.Feeders = []config.Feeder{config.NewFeeder("phased", config.ExampleUnbalanced), config.NewFeeder("plain", config.Example)}
	r := newRig(t, c)
	if status, _ := r.request(http.MethodGet, "/api/feeders/plain/map"); status != http.StatusNotFound {
		t.Errorf("a feeder without coordinates answers %d", status)
	}
	_, body := r.request(http.MethodGet, "/api/feeders/phased/map")
	var drawn mapView
	must.Do(t, json.Unmarshal([]byte(body), &drawn))

	panel, now := newFeeders(c, r.opts.Networks), time.Now()
	m := wire.Meter{Feeder: "phased", Time: now, Bus: wire.Names{"16", "16", "4"}, Phase: wire.Phases{"a", "c", ""}, VoltagePU: wire.Column{1, 0.94, 1}}
	f := panel.bySubject[m.Subject()]
	f.profile.addReadings(m, position{1, now})

	want := []byte(strings.Repeat("0", len(drawn.Bus)))
	want[slices.Index(drawn.Bus, "16")], want[slices.Index(drawn.Bus, "4")] = '5', '1'
	if got := f.mapState(scene{now: now}).Bands; got != string(want) {
		t.Errorf("the bands are\n%s, want\n%s", got, want)
	}
}
