package allocation

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

const period = 2 * time.Minute

var noon = time.Date(2026, 1, 15, 12, 0, 0, 0, time.UTC)

func started() *Handler {
	h := New(config.Default(), config.NewReserveFleet("f"))
	h.start(noon)
	return h
}

func report(i int, at time.Time, kW float64) wire.Availability {
	return wire.Availability{Substation: fmt.Sprintf("f-%d", i+1), Time: at, Reserve: wire.Reserve{ShedKW: kW, AbsorbKW: 2 * kW}}
}

func send(t *testing.T, h *Handler, in ...wire.Message) (out []wire.Message) {
	t.Helper()
	for _, m := range in {
		answers, err := h.Handle(m)
		if err != nil {
			t.Fatal(err)
		}
		out = append(out, answers...)
	}
	for _, m := range out {
		if err := m.Validate(); err != nil {
			t.Fatal(err)
		}
	}
	return out
}

// outline gives what the messages say of shedding.
func outline(out []wire.Message) string {
	var words []string
	for _, m := range out {
		switch m := m.(type) {
		case wire.Offer:
			words = append(words, fmt.Sprintf("%.0f:", m.Allocated.ShedKW))
		case wire.Allocation:
			words = append(words, fmt.Sprintf("%.0f", m.ShedKW))
		case wire.Alert:
			words = append(words, fmt.Sprintf("%s/%s", m.Kind, m.State))
		}
	}
	return strings.Join(words, " ")
}

func TestTimeline(t *testing.T) {
	none, even, uneven := []float64{0, 0, 0, 0}, []float64{500, 500, 500, 500}, []float64{200, 400, 600, 800}
	const shared, cold = "1000: 250 250 250 250", "0: 0 0 0 0"
	h := started()
	for i, round := range []struct {
		first wire.Message
		kW    []float64
		want  string
	}{
		{nil, none, cold}, {nil, none[:2], "0: 0 0"}, {nil, none, cold}, {nil, none, cold}, {nil, none, cold},
		{nil, even, shared}, {nil, even, shared},
		{nil, uneven, "1000: 100 200 300 400"},
		{nil, even[:3], "1000: 333 333 333 silent_substation/firing"},
		{nil, nil, "0: reserve_shortfall/firing"},
		{nil, none, cold + " silent_substation/resolved"},
		{nil, even, shared + " reserve_shortfall/resolved"},
		{wire.Response{Hz: 49.5}, []float64{100, 100, 100, 300}, shared},
		{wire.Response{Hz: 50}, uneven, "1000: 100 200 300 400"},
		{wire.ReserveAward{Reserve: wire.Reserve{ShedKW: 3000}}, uneven, "2000: 200 400 600 800 reserve_shortfall/firing"},
		{wire.Control{Action: wire.Pause}, even, cold + " reserve_shortfall/resolved " + cold},
		{wire.ReserveAward{Reserve: wire.Reserve{ShedKW: 1000}}, even, cold},
		{wire.Control{Action: wire.Resume}, even, shared + " " + shared},
	} {
		now := noon.Add(time.Duration(i) * period)
		in := []wire.Message{wire.Tick{Time: now}, round.first}
		for k, kW := range round.kW {
			in = append(in, report(k, now, kW))
		}
		in = append(in, wire.Tick{Time: now.Add(15 * time.Second)}, wire.Tick{Time: now.Add(30 * time.Second)})
		if got := outline(send(t, h, in...)); got != round.want {
			t.Errorf("period %d: got %q, want %q", i, got, round.want)
		}
	}
}

func TestAShortfallAfterAnEventAlertsOnlyIfItOutlastsTheLockouts(t *testing.T) {
	for name, c := range map[string]struct {
		eventEvery, want int
	}{"no event": {0, 0}, "one event": {100, 3}, "events that never end": {1, 3}} {
		h, fired := started(), -1
		for i := -10; i < 10 && fired < 0; i++ {
			now, kW := noon.Add(time.Duration(i+10)*period), 500.0
			send(t, h, wire.Tick{Time: now})
			if i >= 0 {
				kW = 200
				if c.eventEvery > 0 && i%c.eventEvery == 0 {
					send(t, h, wire.Response{Hz: 50, MinHz: 49.8, MaxHz: 50})
				}
			}
			got := outline(send(t, h, report(0, now, kW), report(1, now, kW), report(2, now, kW), report(3, now, kW)))
			if i >= 0 && !strings.HasPrefix(got, "800:") {
				t.Errorf("%s: the offer hides the shortfall: %q", name, got)
			}
			if strings.Contains(got, "firing") {
				fired = i
			}
		}
		if fired != c.want {
			t.Errorf("%s: the alert fired after %d periods, want %d", name, fired, c.want)
		}
	}
}

func TestARestartLeavesTheSettingsAlone(t *testing.T) {
	h, later := started(), noon.Add(time.Hour)
	if out := send(t, h, wire.Run{Time: later}, wire.Tick{Time: later.Add(period)}); len(out) != 0 {
		t.Errorf("got %q", outline(out))
	}
}

// The twin is reloaded at random, and hears each period's reports in another order.
func TestNeitherOrderNorReloadingMatters(t *testing.T) {
	rng, h, twin := rand.New(rand.NewPCG(1, 2)), started(), started()
	for i := range 300 {
		now := noon.Add(time.Duration(i) * period)
		before := []wire.Message{wire.Tick{Time: now}, wire.Response{Hz: 49.8 + 0.4*rng.Float64()}}
		if rng.IntN(10) == 0 {
			before = append(before, wire.Control{Action: []wire.Action{wire.Pause, wire.Resume}[rng.IntN(2)]})
		}
		var reports []wire.Message
		for k := range 4 {
			if rng.IntN(8) > 0 {
				reports = append(reports, report(k, now, 600*rng.Float64()))
			}
		}
		after := wire.Tick{Time: now.Add(20 * time.Second)}
		want := append(send(t, h, append(before, reports...)...), send(t, h, after)...)
		rng.Shuffle(len(reports), func(a, b int) { reports[a], reports[b] = reports[b], reports[a] })
		var got []wire.Message
		for _, m := range append(append(before, reports...), after) {
			if got = append(got, send(t, twin, m)...); rng.IntN(4) == 0 {
				saved, err := twin.Save()
				if twin = started(); err != nil || twin.Load(saved) != nil {
					t.Fatalf("no round trip in period %d: %v", i, err)
				}
			}
		}
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("period %d: got %v, want %v", i, got, want)
		}
	}
}
