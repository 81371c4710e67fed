package fleet_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const year = 365 * 24 * 3600

func TestStrayMessagesAreRefusedAndChangeNothing(t *testing.T) {
	for reason, strays := range map[string][]wire.Message{
		"late":            {power(30, 900), signal(30, 1)},
		"repeated":        {power(58, 900), signal(58, 1)},
		"out of order":    {power(55, 900), signal(55, 1)},
		"from the future": {power(year, 900), signal(year, 1)},
		"in W":            {power(59, 2e6)},
		"sign reversed":   {power(59, -2000)},
	} {
		for _, m := range strays {
			l, clean := thermostatLoop(t).until(60), thermostatLoop(t).until(200)
			l.send(m)
			if l.until(200); len(l.refusals) != 1 || !strings.Contains(l.refusals[0], reason) {
				t.Errorf("%+v: refusals %q, want %s", m, l.refusals, reason)
			}
			if !reflect.DeepEqual(l.status, clean.status) {
				t.Errorf("%+v changed the control", m)
			}
		}
	}
}

func TestFirstMessagesFromTheFuture(t *testing.T) {
	l := thermostatLoop(t)
	l.send(power(year, 2000))
	l.send(signal(year, 1))
	l.tracks().alerted()
}

func TestClocksThatAreOff(t *testing.T) {
	for _, by := range []float64{-year, -3600, -12, -6, -3, 3, 6, 12, 3600, year} {
		for _, from := range []float64{0, 60} {
			t.Run(fmt.Sprintf("meter %g s from %g s", by, from), func(t *testing.T) {
				l := thermostatLoop(t).until(from)
				l.fleetAhead = by
				l.until(from + 30).tracks()
			})
			t.Run(fmt.Sprintf("signal %g s from %g s", by, from), func(t *testing.T) {
				l := thermostatLoop(t).until(from)
				l.signalAhead = by
				l.until(from + 30).tracks()
			})
		}
	}
}

func TestShortGapsKeepTheFleetTracking(t *testing.T) {
	l := thermostatLoop(t)
	l.meter = func(m wire.FleetPower) []wire.FleetPower {
		if int(l.second)%20 >= 14 {
			return nil
		}
		return []wire.FleetPower{m}
	}
	l.tracks().alerted()
}

func TestUnusableMeterReleasesTheFleetUntilItIsBack(t *testing.T) {
	for name, meter := range map[string]func(wire.FleetPower) []wire.FleetPower{"silent": silent, "in W": scaled(1000), "reversed": scaled(-1)} {
		t.Run(name, func(t *testing.T) {
			l := thermostatLoop(t).until(60)
			l.meter = meter
			l.until(70).released(200, wire.Stale)
			l.meter = scaled(1)
			l.tracks().alerted("69 stale_meter firing", "201 stale_meter resolved")
		})
	}
}

func TestSilentSignalReleasesTheFleet(t *testing.T) {
	l := thermostatLoop(t).until(60)
	l.noSignal = true
	l.until(70).released(200, wire.Stale)
	l.noSignal = false
	l.tracks().alerted("69 stale_signal firing", "201 stale_signal resolved")
}

func TestStuckThermostatMeterIsDistrustedUntilItMoves(t *testing.T) {
	l := thermostatLoop(t).until(60)
	l.meter = stuckAt(math.Round(l.powerKW))
	l.until(120).released(2000, wire.MeterFault)
	l.meter = scaled(1)
	l.tracks().alerted("121 stuck_meter firing", "2001 stuck_meter resolved")
}

func TestMeterThatIgnoresCommandsIsStuck(t *testing.T) {
	for name, c := range map[string]struct {
		*loop
		kw float64
	}{
		"thermostats":    {thermostatLoop(t), 2000},
		"batteries at 0": {newLoop(t, batteryFleet, newStorage(1000)), 0},
		"batteries":      {newLoop(t, batteryFleet, newStorage(1000)), 100},
		"behind a gate":  {newLoop(t, gatedBattery, newStorage(1000)), 100},
	} {
		t.Run(name, func(t *testing.T) {
			c.t, c.meter = t, stuckAt(c.kw)
			c.until(140).released(600, wire.MeterFault)
		})
	}
}

func TestReversedBatteriesAreReleasedAtOnce(t *testing.T) {
	for _, value := range []float64{-1, -0.5, 0.05, 0.9} {
		for _, from := range []float64{0, 60} {
			t.Run(fmt.Sprintf("signal %g from %g s", value, from), func(t *testing.T) {
				l := newLoop(t, batteryFleet, newStorage(1000))
				l.signal = constant(value)
				l.until(from).meter = scaled(-1)
				l.until(from+20).released(from+600, wire.MeterFault)
				if l.powerKW != 0 || len(l.alerts) != 1 || !strings.HasSuffix(l.alerts[0], "reversed_meter firing") {
					t.Fatalf("%g kW, alerts %q", l.powerKW, l.alerts)
				}
				l.meter = scaled(1)
				l.until(from + 620).tracks()
			})
		}
	}
}

func TestWatchdogLeavesASoundMeterAlone(t *testing.T) {
	houses := func() plant { return &rooms{2000, rand.New(rand.NewPCG(2, 0))} }
	lossy := func(l *loop) {
		rng := rand.New(rand.NewPCG(3, 0))
		l.link = func(c wire.Command) []wire.Command { return []wire.Command{c}[:min(rng.IntN(3), 1)] }
	}
	blocked := func(l *loop) {
		l.link = func(c wire.Command) []wire.Command {
			c.U = min(c.U, 0)
			return []wire.Command{c}
		}
		l.signal = func(s float64) float64 { return max(0.5-s/200, -1) }
	}
	for name, c := range map[string]struct {
		yaml  string
		plant plant
		setUp func(*loop)
	}{
		"thermostats":         {thermostatFleet, houses(), func(*loop) {}},
		"lossy thermostats":   {thermostatFleet, houses(), lossy},
		"blocked thermostats": {thermostatFleet, houses(), blocked},
		"batteries":           {batteryFleet, newStorage(1000), func(*loop) {}},
		"steady batteries":    {batteryFleet, newStorage(1000), func(l *loop) { l.signal = constant(0.3) }},
		"small batteries":     {batteryFleet, newStorage(2), func(*loop) {}},
		"empty batteries":     {batteryFleet, newStorage(20), func(l *loop) { l.signal = constant(1) }},
		"full batteries":      {batteryFleet, newStorage(20), func(l *loop) { l.signal = constant(-1) }},
		"lossy batteries":     {batteryFleet, newStorage(1000), lossy},
		"blocked batteries":   {gatedBattery, newStorage(1000), blocked},
		"late commands":       {strings.Replace(batteryFleet, "}", ", controller: {command_ttl: 10s}}", 1), newStorage(1000), func(l *loop) { l.link = delayed[wire.Command](1) }},
		"late readings":       {batteryFleet, newStorage(1000), func(l *loop) { l.meter = delayed[wire.FleetPower](2) }},
	} {
		t.Run(name, func(t *testing.T) {
			l := newLoop(t, c.yaml, c.plant)
			c.setUp(l)
			// A fleet that can't reach its target is alerted as such, but its meter is never blamed.
			cannotFollow := slices.Contains([]string{"blocked", "small", "empty", "full"}, strings.Fields(name)[0])
			mayMiss := cannotFollow || strings.HasPrefix(name, "lossy") // a third of their commands are lost
			for _, a := range l.until(3600).raised {
				if !mayMiss || a.Kind == wire.StuckMeter || a.Kind == wire.ReversedMeter {
					t.Fatalf("alerts %q", l.alerts)
				}
			}
			if cannotFollow && len(l.raised) == 0 {
				t.Error("no alert")
			}
		})
	}
}

func TestShadowCommandsDoNotReachTheFilter(t *testing.T) {
	var estimates []wire.Counts
	for _, value := range []float64{-1, 1} {
		l := thermostatLoop(t)
		l.config.Mode, l.signal = "shadow", constant(value)
		l.h = l.newHandler()
		if l.until(600).alerted(); l.obeyed > 0 || !l.status.Shadow || l.status.U*value > -0.05 {
			t.Fatalf("%d commands obeyed, status %+v", l.obeyed, l.status)
		}
		estimates = append(estimates, *l.status.Estimate)
	}
	if estimates[0] != estimates[1] {
		t.Errorf("the estimate depends on the commands: %+v", estimates)
	}
}

func control(s float64, a wire.Action) wire.Control {
	return wire.Control{Fleet: "ac", Time: at(s), Action: a}
}

func TestPause(t *testing.T) {
	l := thermostatLoop(t).until(60)
	l.send(control(60, wire.Pause))
	l.released(200, wire.Paused)
	l.send(control(200, wire.Resume))
	l.tracks().alerted()
}

func award(from, to, kw float64) wire.Award {
	return wire.Award{Fleet: "ac", Time: at(0), Periods: []wire.AwardPeriod{{Start: at(from), End: at(to), CapacityKW: &kw}}}
}

func TestAwardsSetTheCapacity(t *testing.T) {
	l := thermostatLoop(t)
	l.send(award(0, 60, 100))
	l.send(award(60, 120, 0))
	l.send(award(0, 600, 400_000))
	if l.until(60); l.status.CapacityKW != 100 || len(l.refusals) != 1 {
		t.Errorf("capacity %g kW, refusals %q", l.status.CapacityKW, l.refusals)
	}
	l.released(120, wire.NoAward)
	if l.tracks(); l.status.CapacityKW != 400 {
		t.Errorf("capacity %g kW after the awards", l.status.CapacityKW)
	}
}

func TestMissingConstraintOutlastsSilence(t *testing.T) {
	l := newLoop(t, onFeeder, &rooms{2000, rand.New(rand.NewPCG(1, 0))})
	l.released(60, wire.NoConstraint)
	l.meter = silent
	l.until(100).meter = scaled(1)
	l.until(120).send(set(120, -1, 1))
	l.until(122).alerted("11 stale_constraint firing", "69 stale_meter firing", "101 stale_meter resolved", "120 stale_constraint resolved")
}

func TestRestartRaisesNoAlert(t *testing.T) {
	l := newLoop(t, onFeeder, &rooms{2000, rand.New(rand.NewPCG(1, 0))}).until(2)
	l.send(wire.Run{Party: wire.Aggregator, Time: at(0).Add(time.Hour), Event: wire.RunStart, Epoch: 2})
	l.send(power(3600, 2000))
	l.send(signal(3600, 0))
	l.send(tick(3601))
	l.alerted()
}
