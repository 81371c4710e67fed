package replay_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// alerted is an Observer that keeps the alerts too.
type alerted struct {
	steps
	alerts []wire.Alert
}

func (a *alerted) AddAlert(m wire.Alert) { a.alerts = append(a.alerts, m) }

func watch(t *testing.T, s *replay.Scenario) *alerted {
	t.Helper()
	var a alerted
	if err := s.Drive(t.Context(), s.Direct(), &a); err != nil {
		t.Fatal(err)
	}
	return &a
}

func jagged(t time.Duration) float64 { return 0.7*wave(t) + 0.3*math.Sin(t.Seconds()/17) }

func TestPortfolioWithASlowMemberIsStable(t *testing.T) {
	got := watch(t, scenario(t, `
portfolio: {id: p}
fleets:
  - {id: ac, count: 300, warm_up: 20m, simulation: {device_delay_s: [15, 21]}}
  - {id: b, kind: battery, count: 50}`, signalOf(2*time.Hour, jagged)))
	last := got.steps[1800:]
	if kw := last.rmseKW(); kw > 0.35*last[0].CapacityKW || len(got.alerts) > 0 {
		t.Errorf("RMSE is %.0f kW on a capacity of %.0f; alerts %+v", kw, last[0].CapacityKW, got.alerts)
	}
}

func TestPortfolioThatCannotDeliverIsAlerted(t *testing.T) {
	got := watch(t, scenario(t, `
portfolio: {id: p, capacity_kw: 140}
fleets: [{id: b, kind: battery, count: 50, simulation: {battery_kwh: [0.1, 0.1]}}]`, signalOf(10*time.Minute, func(time.Duration) float64 { return 1 })))
	if !slices.ContainsFunc(got.alerts, func(a wire.Alert) bool { return a.Fleet == "p" && a.Kind == wire.Saturated }) {
		t.Errorf("alerts: %+v", got.alerts)
	}
}

func TestFleetThatStartsIdleFollowsOnceItRuns(t *testing.T) {
	s := scenario(t, "fleets: [{id: ac, count: 400, warm_up: 20m}]", signalOf(5*time.Hour, jagged))
	s.Weather = func(at time.Time) float64 { return min(17+6*max(at.Sub(noon).Hours(), 0), 32) }
	all := watch(t, s).steps
	last := all[len(all)-1800:]
	if kw := last.rmseKW(); all[0].CapacityKW != 0 || last[0].CapacityKW < 100 || kw > 0.1*last[0].CapacityKW {
		t.Errorf("it offers %.0f kW at first and %.0f at last, with an RMSE of %.0f kW", all[0].CapacityKW, last[0].CapacityKW, kw)
	}
}

func TestSaturatedHeatersOfferNoMoreThanTheirHeadroom(t *testing.T) {
	all := watch(t, scenario(t, "simulation: {outdoor_c: -4}\nfleets: [{id: h, count: 300, heating: true, warm_up: 20m}]", signalOf(time.Hour, jagged))).steps
	for _, s := range all {
		const ratingKW = 300 * 5.7
		if s.CapacityKW > ratingKW-s.BaselineKW || s.CapacityKW > 0.1*s.BaselineKW {
			t.Fatalf("at %v it offers %.0f kW about a baseline of %.0f", s.Time, s.CapacityKW, s.BaselineKW)
		}
	}
}

func TestPortfolioSaysWhyItsSignalIsUnusable(t *testing.T) {
	p := scenario(t, "portfolio: {id: p}\nfleets: [{id: b, kind: battery, count: 50}]", signalOf(time.Minute, wave)).Direct()
	log := []wire.Message{wire.Run{Party: wire.Aggregator, Time: noon, Event: wire.RunStart, Epoch: 1}}
	for at := noon; at.Before(noon.Add(time.Minute)); at = at.Add(2 * time.Second) {
		log = append(log, wire.Signal{Time: at, Value: 30}, wire.Tick{Party: wire.Aggregator, Time: at})
	}
	out, err := p.Exchange(t.Context(), log...)
	named := func(m wire.Message) bool {
		a, ok := m.(wire.Alert)
		return ok && a.Fleet == "p" && a.Kind == wire.StaleSignal && strings.Contains(a.Summary, "value is 30")
	}
	if err != nil || !slices.ContainsFunc(out, named) {
		t.Errorf("got %+v, %v", out, err)
	}
}
