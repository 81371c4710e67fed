package fleet_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// rangeKW runs until end, and returns the least and the most power on the way.
func (l *loop) rangeKW(end float64) (least, most float64) {
	least, most = math.Inf(1), math.Inf(-1)
	for l.second < end {
		l.until(l.second + 2)
		least, most = min(least, l.powerKW), max(most, l.powerKW)
	}
	return least, most
}

func (l *loop) alertSays(kind wire.AlertKind, words ...string) {
	l.t.Helper()
	i := slices.IndexFunc(l.raised, func(a wire.Alert) bool { return a.Kind == kind && a.State == wire.Firing })
	if i < 0 {
		l.t.Fatalf("no %s among the alerts %q", kind, l.alerts)
	}
	for _, word := range words {
		if !strings.Contains(l.raised[i].Summary, word) {
			l.t.Errorf("%q lacks %q", l.raised[i].Summary, word)
		}
	}
}

// underEachLaw runs a test for the default law and for the papers'.
func underEachLaw(t *testing.T, yaml string, test func(t *testing.T, yaml string)) {
	for _, method := range []string{"adaptive", "kalman"} {
		t.Run(method, func(t *testing.T) { test(t, strings.Replace(yaml, "}\n", ", controller: {method: "+method+"}}\n", 1)) })
	}
}

func steadyRooms(t *testing.T, yaml string) *loop {
	l := newLoop(t, yaml, &rooms{2000, rand.New(rand.NewPCG(1, 0))})
	l.signal = constant(0)
	return l
}

func TestOneBadPowerReadingMovesNothing(t *testing.T) {
	underEachLaw(t, thermostatFleet, func(t *testing.T, yaml string) {
		for kw, cause := range map[float64]string{0: "failed poll", 2.1: "MW", 200: "10 times", 4000: "expected", 999999: "marker", -9999: "marker"} {
			for _, from := range []float64{0, 2, 300} {
				l := steadyRooms(t, yaml).until(from)
				l.meter = stuckAt(kw)
				l.until(from + 2).meter = scaled(1)
				if least, most := l.rangeKW(from + 60); least < 1900 || most > 2100 {
					t.Errorf("%g kW at %g s: the power went from %.0f to %.0f kW", kw, from, least, most)
				}
				if len(l.refusals) != 1 || !strings.Contains(l.refusals[0], cause) {
					t.Errorf("%g kW at %g s: refusals %q, want %s", kw, from, l.refusals, cause)
				}
			}
		}
	})
}

func TestWrongUnitIsNeverConfirmedAndIsNamed(t *testing.T) {
	for factor, cause := range map[float64]string{0.001: "MW", 1000: "in W", 0: "failed poll"} {
		for _, from := range []float64{0, 60} {
			l := steadyRooms(t, thermostatFleet).until(from)
			l.meter = scaled(factor)
			if least, most := l.rangeKW(from + 600); least < 1850 || most > 2150 {
				t.Errorf("×%g from %g s: the power went from %.0f to %.0f kW", factor, from, least, most)
			}
			l.alertSays(wire.StaleMeter, cause, "the limit is 10s")
		}
	}
}

func TestRealStepOfThePowerIsActedOn(t *testing.T) {
	underEachLaw(t, thermostatFleet, func(t *testing.T, yaml string) {
		l := steadyRooms(t, yaml).until(300)
		l.plant.(*rooms).kw -= 600
		if l.until(304); l.status.U < 0.05 || len(l.refusals) != 1 {
			t.Errorf("at the second reading u is %.2f; refusals %q", l.status.U, l.refusals)
		}
		l.tracks()
	})
}

func TestFrozenMeterDoesNotRampBatteries(t *testing.T) {
	underEachLaw(t, "fleets:\n  - {id: ac, kind: battery, count: 100, rated_kw: 5, capacity_kw: 150}\n", func(t *testing.T, yaml string) {
		l := newLoop(t, yaml, newStorage(10_000))
		l.signal = restive
		l.until(300).signal = constant(0)
		l.until(400).meter = stuckAt(l.powerKW + 0.001)
		l.signal = constant(-1)
		if _, most := l.rangeKW(520); most < 140 || most > 195 {
			t.Errorf("the batteries reached %.0f kW for a target of 150", most)
		}
		if len(l.raised) == 0 {
			t.Error("no alert")
		}
	})
}

func TestLostCommandIsMadeUpBehindAnExactMeter(t *testing.T) {
	l := newLoop(t, batteryFleet, newStorage(10_000))
	l.signal = restive
	l.until(300).signal = constant(0)
	sound := l.until(400).link
	l.link, l.signal = func(wire.Command) []wire.Command { return nil }, constant(-0.2)
	l.until(402).link = sound
	if l.until(430); math.Abs(l.powerKW-90) > 2 {
		t.Errorf("%.0f kW for a target of 90", l.powerKW)
	}
	l.alerted()
}

func TestCommandsAddUpToLittleMoreThanTheAwardWhateverTheMeterSays(t *testing.T) {
	lies := map[string]func(rng *rand.Rand, frozenKW, trueKW float64) float64{
		"noise about one value":       func(rng *rand.Rand, frozenKW, _ float64) float64 { return frozenKW + 0.5*rng.NormFloat64() },
		"a thousandth of each change": func(_ *rand.Rand, frozenKW, trueKW float64) float64 { return frozenKW + (trueKW-frozenKW)/1000 },
	}
	for name, lie := range lies {
		underEachLaw(t, "fleets:\n  - {id: ac, kind: battery, count: 200, rated_kw: 2.5, capacity_kw: 100}\n", func(t *testing.T, yaml string) {
			checkAllowance(t, name, newLoop(t, yaml, newStorage(10_000)), 0, 100, lie)
		})
		underEachLaw(t, thermostatFleet, func(t *testing.T, yaml string) { checkAllowance(t, name, steadyRooms(t, yaml), 2000, 400, lie) })
	}
}

func TestCountsVouchForTheMeterOnlyWhileTheyAgreeWithIt(t *testing.T) {
	for _, countsFreezeToo := range []bool{false, true} {
		underEachLaw(t, thermostatFleet, func(t *testing.T, yaml string) {
			l, rng := steadyRooms(t, yaml), rand.New(rand.NewPCG(5, 0))
			var frozenKW float64
			l.meter = func(m wire.FleetPower) []wire.FleetPower {
				m.Cycling = &wire.Cycling{On: int(m.PowerKW / 5)}
				if l.second <= 400 {
					frozenKW = m.PowerKW
					return []wire.FleetPower{m}
				}
				m.PowerKW = frozenKW + 0.5*rng.NormFloat64()
				if countsFreezeToo {
					m.Cycling.On = int(frozenKW / 5)
				}
				return []wire.FleetPower{m}
			}
			l.until(400).signal = constant(-0.8)
			if _, most := l.rangeKW(1000); most > 2000+2*400 {
				t.Errorf("%.0f kW over the baseline, on an award of 400", most-2000)
			}
		})
	}
}

func checkAllowance(t *testing.T, name string, l *loop, baselineKW, awardKW float64, lie func(*rand.Rand, float64, float64) float64) {
	t.Helper()
	l.signal = restive
	l.until(300).signal = constant(0)
	rng, frozenKW := rand.New(rand.NewPCG(5, 0)), l.until(400).powerKW
	l.meter = func(m wire.FleetPower) []wire.FleetPower {
		m.PowerKW = lie(rng, frozenKW, m.PowerKW)
		return []wire.FleetPower{m}
	}
	l.signal = constant(-0.8)
	if _, most := l.rangeKW(1000); most > baselineKW+1.75*awardKW {
		t.Errorf("%s: %.0f kW over the baseline, on an award of %g", name, most-baselineKW, awardKW)
	}
	if len(l.raised) == 0 {
		t.Errorf("%s: no alert", name)
	}
}

func TestBadBatteryStateCostsOnlyItself(t *testing.T) {
	for name, spoil := range map[string]func(*wire.BatteryState){
		"battery.charge":   func(b *wire.BatteryState) { b.Charge = 0 },
		"battery.max_kw":   func(b *wire.BatteryState) { b.MaxKW /= 1000 },
		"battery.min_kw":   func(b *wire.BatteryState) { b.MinKW *= 1000 },
		"battery.power_kw": func(b *wire.BatteryState) { b.PowerKW += 4000 },
	} {
		for _, spoiled := range []float64{0, 290} { // each just before a declaration
			l := newLoop(t, batteryFleet, newStorage(10_000))
			l.signal = constant(-0.2)
			l.meter = func(m wire.FleetPower) []wire.FleetPower {
				m.Battery = &wire.BatteryState{PowerKW: m.PowerKW, MinKW: -500, MaxKW: 500, Charge: 0.5}
				if l.second == spoiled {
					spoil(m.Battery)
				}
				return []wire.FleetPower{m}
			}
			if _, most := l.rangeKW(400); most > 100 || math.Abs(l.powerKW-90) > 2 || l.status.CapacityKW != 450 {
				t.Errorf("%s at %g s: up to %.0f kW, and %.0f in the end; capacity %g", name, spoiled, most, l.powerKW, l.status.CapacityKW)
			}
			if len(l.refusals) != 1 || !strings.Contains(l.refusals[0], name) {
				t.Errorf("%s at %g s: refusals %q", name, spoiled, l.refusals)
			}
		}
	}
}

func TestWhollyFailedPollReleasesTheFleet(t *testing.T) {
	for factor, cause := range map[float64]string{0: "failed poll", 0.1: "10 times too small"} {
		l := steadyRooms(t, thermostatFleet).until(100)
		l.meter = func(m wire.FleetPower) []wire.FleetPower {
			m.PowerKW *= factor
			m.Cycling = &wire.Cycling{On: int(m.PowerKW / 5)}
			return []wire.FleetPower{m}
		}
		if _, most := l.rangeKW(300); most > 2100 {
			t.Errorf("×%g: the power rose to %.0f kW", factor, most)
		}
		l.alertSays(wire.StaleMeter, cause)
	}
}

// reporting is a meter whose readings have the batteries' state, spoiled between two times.
func (l *loop) reporting(from, to float64, spoil func(*wire.FleetPower)) {
	l.meter = func(m wire.FleetPower) []wire.FleetPower {
		m.Battery = &wire.BatteryState{PowerKW: m.PowerKW, MinKW: -500, MaxKW: 500, Charge: 0.5}
		if l.second >= from && l.second < to {
			spoil(&m)
		}
		return []wire.FleetPower{m}
	}
}

func TestLastingFaultsOfBatteriesAreNamed(t *testing.T) {
	for cause, c := range map[string]struct {
		spoil func(*wire.FleetPower)
		kind  wire.AlertKind
	}{
		"battery.max_kw": {func(m *wire.FleetPower) { m.Battery.MaxKW = 0 }, wire.BadData},
		"MW":             {func(m *wire.FleetPower) { m.PowerKW /= 1000 }, wire.StaleMeter},
	} {
		l := newLoop(t, batteryFleet, newStorage(10_000))
		l.signal = func(s float64) float64 { return restive(s) / 3 }
		l.reporting(100, 400, c.spoil)
		if least, most := l.rangeKW(400); least < -200 || most > 200 {
			t.Errorf("%s: from %.0f to %.0f kW, for targets within 150", cause, least, most)
		}
		l.alertSays(c.kind, cause)
	}
}

func TestFirstChargeSetsNoBaseline(t *testing.T) {
	for _, charge := range []float64{0.05, 1} {
		l := newLoop(t, batteryFleet, newStorage(10_000))
		l.signal = constant(0)
		l.reporting(0, 1, func(m *wire.FleetPower) { m.Battery.Charge = charge })
		if least, most := l.rangeKW(700); least < -1 || most > 1 {
			t.Errorf("a first charge of %g: from %.0f to %.0f kW", charge, least, most)
		}
	}
}

func TestTrueWeatherIsBelievedAfterZeros(t *testing.T) {
	l := steadyRooms(t, "fleets: [{id: ac, count: 1000, rated_kw: 5, baseline_kw: 2000, baseline_outdoor_c: 32}]")
	for ; l.second < 1200; l.until(l.second + 60) {
		report := wire.Weather{Station: "outdoor", Time: at(l.second), OutdoorC: 32}
		if l.second > 100 && l.second < 450 {
			report.OutdoorC = 0
		}
		l.send(report)
	}
	if l.status.BaselineKW != 2000 {
		t.Errorf("the baseline is %.0f kW; refusals %q", l.status.BaselineKW, l.refusals)
	}
}

func TestRetainedSignalIsNotObeyed(t *testing.T) {
	for _, readingFirst := range []bool{false, true} {
		l := steadyRooms(t, thermostatFleet)
		l.noSignal = true
		if readingFirst {
			l.until(4)
		}
		l.send(signal(-86400, 1))
		l.released(20, wire.Waiting)
		if len(l.refusals) != 1 || !strings.Contains(l.refusals[0], "old") {
			t.Errorf("refusals %q", l.refusals)
		}
		l.noSignal = false
		l.tracks()
	}
}

func TestJumpOfTheSignalWaitsToBeConfirmed(t *testing.T) {
	for next, wantSamples := range map[float64]int{0.6: 1, -0.3: 2, 0: 3, -0.8: 3, 0.0008: 3} {
		l := thermostatLoop(t)
		l.signal = constant(0.8)
		l.until(60).signal = constant(next)
		samples := 0
		for ; l.status.Signal != next && samples < 10; samples++ {
			l.until(l.second + 2)
		}
		if samples != wantSamples || len(l.refusals) != wantSamples-1 {
			t.Errorf("%g was followed at sample %d, want %d; refusals %q", next, samples, wantSamples, l.refusals)
		}
	}
}

func TestTargetIsHeldBetweenSamples(t *testing.T) {
	underEachLaw(t, batteryFleet, func(t *testing.T, yaml string) {
		for name, skips := range map[string]func(second int) bool{
			"every 4 s":    func(s int) bool { return s%4 > 0 },
			"every 10 s":   func(s int) bool { return s%10 > 0 },
			"a gap of 8 s": func(s int) bool { return s%40 > 32 },
		} {
			l := newLoop(t, yaml, newStorage(10_000))
			l.signal = constant(-0.2)
			for l.second < 400 {
				l.noSignal = skips(int(l.second))
				if l.until(l.second + 2); l.second > 30 && math.Abs(l.powerKW-90) > 5 {
					t.Fatalf("%s: %.0f kW at %g s", name, l.powerKW, l.second)
				}
			}
			l.alerted()
		}
	})
}

func TestSlowMeterClockIsAlertedAndCommandsStillAct(t *testing.T) {
	underEachLaw(t, thermostatFleet, func(t *testing.T, yaml string) {
		l := newLoop(t, yaml, &rooms{2000, rand.New(rand.NewPCG(1, 0))})
		l.meter = func(m wire.FleetPower) []wire.FleetPower {
			m.Time = m.Time.Add(-time.Minute)
			return []wire.FleetPower{m}
		}
		l.until(60).tracks().alertSays(wire.WrongClock, "1m0s behind")
	})
}

func TestDroppedCommandsAreAlerted(t *testing.T) {
	l := thermostatLoop(t)
	l.meter = func(m wire.FleetPower) []wire.FleetPower {
		m.CommandSeq = new(l.receiver.Seq())
		return []wire.FleetPower{m}
	}
	l.until(200).alerted()
	l.link = func(wire.Command) []wire.Command { return nil }
	l.until(260).alertSays(wire.CommandsDropped, "command_seq stays at 100")
}

func TestBadWeatherMovesNoBaseline(t *testing.T) {
	const yaml = "fleets: [{id: ac, count: 1000, rated_kw: 5, baseline_kw: 2000, baseline_outdoor_c: 32}]"
	for _, bad := range []float64{0, -32, 0.032, 55} {
		for _, from := range []float64{0, 240} {
			l := steadyRooms(t, yaml)
			for ; l.second < 400; l.until(l.second + 60) {
				report := wire.Weather{Station: "outdoor", Time: at(l.second), OutdoorC: 32}
				if l.second == from {
					report.OutdoorC = bad
				}
				l.send(report)
			}
			if slices.ContainsFunc(l.declared, func(b wire.Baseline) bool { return b.BaselineKW != 2000 }) || len(l.refusals) != 1 {
				t.Errorf("%g °C at %g s: declared %+v, refusals %q", bad, from, l.declared, l.refusals)
			}
		}
	}
}
