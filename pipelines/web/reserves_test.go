package web

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/wire"
)

func TestReserveFleet(t *testing.T) {
	c := webtest.Config(0)
	c.Feeders, c.Fleets = nil, []config.Fleet{config.NewReserveFleet("hp")}
	r := newRig(t, c)
	r.StartFollowing(r.Follow)

	now := time.Now()
	for _, id := range c.Fleets[0].SubstationIDs() {
		r.Publish(wire.DeviceStates{Substation: id, Time: now, Device: []string{"a"}, TempC: wire.Column{20}, On: wire.Column{1}})
	}
	offer := wire.Offer{Fleet: "hp", Time: now, Available: wire.Reserve{ShedKW: 1500}, Awarded: wire.Reserve{ShedKW: 1000}}
	offer.Allocated = offer.Awarded
	event := wire.Event{Fleet: "hp", Time: now, End: now, Kind: wire.UnderFrequency, NadirHz: 49.9}
	r.Publish(wire.Frequency{Time: now, Hz: wire.Column{49.9}}, offer, event, wire.Response{Fleet: "hp", Time: now, Hz: 49.9, RequiredKW: 444})
	event.Final = true
	r.Publish(event)
	must.Eventually(t, "the event's end", func() bool {
		events := r.snapshot().Reserves.Items[0].Events
		return len(events) == 1 && events[0].Final
	})
	if st := r.snapshot(); st.Verdict.Level != fine || st.Verdict.Findings.Total+st.Fleets.Total+st.Substations.Total > 0 {
		t.Errorf("got %+v", st)
	}
	_, metrics := r.request(http.MethodGet, "/metrics")
	for text, want := range map[string]bool{
		`fleet_state{fleet="hp",state="holding"} 1`: true, `reserve_available_kw{direction="shed",fleet="hp"} 1500`: true,
		`reserve_required_kw{fleet="hp"} 444`: true, "reserve_delivered_kw": false, "regulation": false,
	} {
		if strings.Contains(metrics, text) != want {
			t.Errorf("metrics have %s: got %t", text, !want)
		}
	}

	offer.Paused = true
	r.Publish(offer)
	must.Eventually(t, "the pause", func() bool { return r.snapshot().Verdict.Headline == "Reserve paused by an operator: fleet hp." })
}

func TestOnlyACoveredAwardIsHeld(t *testing.T) {
	award, part := wire.Reserve{ShedKW: 300}, wire.Reserve{ShedKW: 100}
	alerted := scene{incidents: map[string]int{wire.Alert{Fleet: "hp"}.Subject(): 1}}
	for _, c := range []struct {
		offer wire.Offer
		scene scene
		want  wire.FleetState
	}{
		{wire.Offer{Available: part}, scene{}, wire.NoAward},
		{wire.Offer{Awarded: award}, scene{}, wire.WarmingUp},
		{wire.Offer{Awarded: award}, alerted, short},
		{wire.Offer{Awarded: award, Available: part, Allocated: part}, scene{}, short},
		{wire.Offer{Awarded: award, Available: award, Allocated: award}, scene{}, holding},
	} {
		f := reserveFleet{id: "hp", offer: &c.offer}
		if got := f.state(c.scene); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.offer, got, c.want)
		}
	}
}
