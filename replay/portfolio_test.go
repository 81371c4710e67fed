package replay_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// twoFeeders has one feeder near its limit and one far from it.
func twoFeeders(split, coordination string) string {
	return `
portfolio: {split: ` + split + `}
feeders:
  - {id: weak, file: example, source_voltage_pu: 1.015, samples: 200, simulation: {std: 0.02}, coordination: ` + coordination + `}
  - {id: strong, file: example, source_voltage_pu: 1.045, samples: 200, simulation: {std: 0.02}}
fleets:
  - {id: a, count: 800, feeder: weak, warm_up: 10m}
  - {id: b, count: 800, feeder: strong, warm_up: 10m}
  - {id: cells, kind: battery, count: 50}
`
}

func TestPortfolioBeatsFixedShares(t *testing.T) {
	for _, coordination := range []string{"constraints", "gate"} {
		run := func(split string) steps {
			return drive(t, scenario(t, twoFeeders(split, coordination), signalOf(24*time.Minute, wave)))
		}
		fixed, shared := run("fixed"), run("headroom")
		t.Logf("%s: RMSE %.1f kW on fixed shares, %.1f kW by headroom; safety %.3f", coordination, fixed.rmseKW(), shared.rmseKW(), shared.safety())
		if shared.rmseKW() > 0.5*fixed.rmseKW() || coordination == "constraints" && shared.safety() < 0.95 {
			t.Fail()
		}
	}
}

// muted is a Pipeline that loses one fleet's readings from a time on.
type muted struct {
	replay.Pipeline
	fleet string
	from  time.Time
}

func (p muted) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	return p.Pipeline.Exchange(ctx, slices.DeleteFunc(in, func(m wire.Message) bool {
		r, ok := m.(wire.FleetPower)
		return ok && r.Fleet == p.fleet && !r.Time.Before(p.from)
	})...)
}

func TestSilentFleetsShareMovesToTheOthers(t *testing.T) {
	s := scenario(t, `
portfolio: {capacity_kw: 300}
fleets: [{id: a, kind: battery, count: 200}, {id: b, kind: battery, count: 200}]`, signalOf(16*time.Minute, wave))
	var all steps
	if err := s.Drive(t.Context(), muted{s.Direct(), "a", noon.Add(2 * time.Minute)}, &all); err != nil {
		t.Fatal(err)
	}
	if half := all[59].Fleets[0].PowerKW / all[59].TargetKW; math.Abs(half-0.5) > 0.05 {
		t.Errorf("fleet a has %.2f of the target while it reports", half)
	}
	if later := all[75:]; later.rmseKW() > 0.02*300 || later[0].Fleets[0].State != "stale" {
		t.Errorf("RMSE is %.1f kW with fleet a %s", later.rmseKW(), later[0].Fleets[0].State)
	}
}

func TestBatteriesRecoverTheirCharge(t *testing.T) {
	// An hour of discharging, then five without a request.
	drain := signalOf(6*time.Hour, func(t time.Duration) float64 { return min(max(1-math.Floor(t.Hours()), 0), 1) })
	for _, yaml := range []string{
		"step: 10s\nfleets: [{id: b, kind: battery, count: 100}]",
		"step: 10s\nportfolio: {capacity_kw: 300}\nfleets: [{id: b, kind: battery, count: 100}, {id: ac, count: 2000, capacity_kw: 150}]",
	} {
		all := drive(t, scenario(t, yaml, drain))
		low, end := *all[359].Fleets[0].Charge, *all[len(all)-1].Fleets[0].Charge
		if low > 0.35 || 0.5-end > (0.5-low)/2 || all.rmseKW() > 60 {
			t.Errorf("%s: charge %.2f, then %.2f; RMSE %.1f kW", yaml, low, end, all.rmseKW())
		}
	}
}

func TestVehiclesObeyTheUtility(t *testing.T) {
	safety := func(coordination string) float64 {
		all := drive(t, scenario(t, `
feeders: [{id: f1, file: example, source_voltage_pu: 1.005, samples: 200, simulation: {std: 0.02}, coordination: `+coordination+`}]
fleets: [{id: ev, kind: ev, feeder: f1}]`, signalOf(16*time.Minute, wave)))
		t.Logf("%s: safety %.3f, RMSE %.0f kW", coordination, all.safety(), all.rmseKW())
		return all.safety()
	}
	if safety("none") > 0.85 || safety("constraints") < 0.95 || safety("gate") < 0.95 {
		t.Fail()
	}
}

func TestBothDriversAgreeOnAPortfolio(t *testing.T) {
	s := scenario(t, twoFeeders("headroom", "both")+"  - {id: ev, kind: ev, feeder: weak, simulation: {telemetry: {loss: 0.1}}}", signalOf(6*time.Minute, wave))
	want, got := answers(t, s, s.Direct()), answers(t, s, startRig(t, s, ""))
	for _, id := range []string{"a", "b", "cells", "ev"} {
		if subject := "gridloop.command." + id; len(want[subject]) < 140 || !reflect.DeepEqual(got[subject], want[subject]) {
			t.Errorf("%s: the %d messages through NATS differ from the %d of direct calls", subject, len(got[subject]), len(want[subject]))
		}
	}
}

func TestSlowLinksDontMakeAPortfolioOscillate(t *testing.T) {
	for _, links := range []string{"commands: {delay: 2s}", "telemetry: {delay: 2s}", "commands: {delay: 2s}, telemetry: {delay: 2s}"} {
		run := drive(t, scenario(t, `
portfolio: {capacity_kw: 1200}
fleets:
  - {id: a, count: 1000, warm_up: 10m, simulation: {`+links+`}}
  - {id: b, kind: battery, count: 150, simulation: {`+links+`}}
  - {id: c, kind: ev, simulation: {`+links+`}}`, signalOf(16*time.Minute, wave)))
		if t.Logf("%s: RMSE %.0f kW", links, run.rmseKW()); run.rmseKW() > 0.1*1200 {
			t.Fail()
		}
	}
}
