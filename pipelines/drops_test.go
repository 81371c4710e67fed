package pipelines_test

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

func TestWhatComesToNothingIsReportedWithItsCause(t *testing.T) {
	today := must.Get(config.Parse("test.yaml", []byte(`
mode: active
feeders:
  - {id: gated, file: example, coordination: gate}
  - {id: bounded, file: example}
fleets:
  - {id: ac, feeder: gated, count: 40, rated_kw: 5.6, baseline_kw: 84, capacity_kw: 16}
  - {id: hp, feeder: bounded, count: 40, rated_kw: 5.6, baseline_kw: 84, capacity_kw: 16}
  - {id: garage, kind: ev, rated_kw: 7.4}`)))(t)
	networks := must.Get(pipelines.LoadNetworks(today))(t)
	start := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	at := func(second int) time.Time { return start.Add(time.Duration(second) * time.Second) }
	visit := func(e wire.VisitEvent) wire.Visit {
		return wire.Visit{Fleet: "garage", Time: start, Vehicle: "v", Event: e}
	}

	for reason, c := range map[string]struct {
		subject string
		in      []wire.Message
	}{
		"repeated":  {"fleet.garage.visit", []wire.Message{visit(wire.Arrived), visit(wire.Arrived)}},
		"overtaken": {"fleet.garage.visit", []wire.Message{visit(wire.Departed), visit(wire.Arrived)}},
		"expired": {"constraint.bounded", []wire.Message{
			wire.FleetPower{Fleet: "hp", Time: start, PowerKW: 84},
			wire.Constraint{Feeder: "bounded", Time: at(-8), Expires: at(-5), Fleets: []string{"hp"}},
		}},
		"the gate dropped request 7: the fleet has declared no flexibility": {"request.ac", []wire.Message{
			wire.Request{Command: wire.Command{Fleet: "ac", Time: start, Seq: 7, Expires: at(4)}},
			wire.Tick{Party: wire.Utility, Time: at(2)},
		}},
		"superseded": {"control.ac", []wire.Message{
			wire.Control{Fleet: "ac", Time: start, Action: wire.Pause},
			wire.Control{Fleet: "ac", Time: at(-3600), Action: wire.Resume},
		}},
	} {
		rejections := func(setup config.Config) (all []wire.Rejected) {
			routes := handlers.Routes(pipelines.Units(setup, networks))
			ticks := []wire.Message{wire.Tick{Party: wire.Aggregator, Time: start}, wire.Tick{Party: wire.Utility, Time: start}}
			for _, m := range append(ticks, c.in...) {
				for _, u := range routes[m.Subject()] {
					for _, out := range u.Deliver(m) {
						if r, ok := out.(wire.Rejected); ok {
							all = append(all, r)
						}
					}
				}
			}
			return all
		}
		got := rejections(today)
		if len(got) != 1 || got[0].Source != "gridloop."+c.subject || got[0].Partial || !strings.HasPrefix(got[0].Reason, reason) {
			t.Errorf("got %+v, want %q", got, reason)
		}
		if released := rejections(today.With()); released != nil {
			t.Errorf("the first release had no such report: %+v", released)
		}
	}
}
