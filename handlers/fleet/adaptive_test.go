package fleet_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// cached is a meter that measures every so many readings, and repeats its value in between.
func cached(readings, phase int) func(wire.FleetPower) []wire.FleetPower {
	var kw float64
	return func(m wire.FleetPower) []wire.FleetPower {
		if phase++; phase%readings == 0 {
			kw = m.PowerKW
		}
		m.PowerKW = kw
		return []wire.FleetPower{m}
	}
}

// every is a meter that sends one of so many readings.
func every(readings int) func(wire.FleetPower) []wire.FleetPower {
	n := -1
	return func(m wire.FleetPower) []wire.FleetPower {
		if n++; n%readings != 0 {
			return nil
		}
		return []wire.FleetPower{m}
	}
}

// sluggish is a plant whose power covers a share of the way to another's in each step.
type sluggish struct {
	plant
	share, kw float64
}

func (s *sluggish) advance(now time.Time) float64 {
	s.kw += s.share * (s.plant.advance(now) - s.kw)
	return s.kw
}

func TestBatteriesSettleOnSlowLinks(t *testing.T) {
	links := map[string]func(*loop){
		"instant":           func(*loop) {},
		"inverters lag 5 s": func(l *loop) { l.plant = &sluggish{plant: l.plant, share: 1 - math.Exp(-2.0/5)} },
		"commands take 6 s": func(l *loop) { l.link = delayed[wire.Command](3) },
		"commands take 20s": func(l *loop) { l.link = delayed[wire.Command](10) },
		"readings take 6 s": func(l *loop) { l.meter = delayed[wire.FleetPower](3) },
		"readings every 30": func(l *loop) { l.meter = every(15) },
	}
	for phase := range 5 {
		links[fmt.Sprint("10 s meter, phase ", phase)] = func(l *loop) { l.meter = cached(5, phase) }
	}
	for name, setUp := range links {
		settling := 60.0
		if name == "commands take 20s" {
			settling = 120
		}
		for _, from := range []float64{0, 120} {
			l := newLoop(t, batteryFleet, newStorage(10_000))
			setUp(l)
			l.signal = constant(0)
			l.until(from).signal = constant(-100.0 / 450)
			for l.second < from+600 {
				l.until(l.second + 2)
				settled := l.second < from+settling || math.Abs(l.powerKW-100) <= 10
				if l.powerKW < 0 || l.powerKW > 200 || !settled {
					t.Errorf("%s: %.0f kW, %g s after a step to 100 kW at %g s", name, l.powerKW, l.second-from, from)
					break
				}
			}
			if len(l.alerts) > 0 {
				t.Errorf("%s: alerts %q", name, l.alerts)
			}
		}
	}
}

// missKW runs on, and returns the RMS distance from the power to the target of some steps before.
func (l *loop) missKW(seconds float64, lateSteps int) float64 {
	var targets []float64
	var sum, n float64
	for end := l.second + seconds; l.second < end; {
		targets = append(targets, l.status.TargetKW)
		l.until(l.second + 2)
		if i := len(targets) - 1 - lateSteps; i >= 0 {
			kw := l.powerKW - targets[i]
			sum, n = sum+kw*kw, n+1
		}
	}
	return math.Sqrt(sum / n)
}

// restive is a signal with quick changes as well as slow ones, as real ones have.
func restive(s float64) float64 { return 0.6*math.Sin(s/50) + 0.25*math.Sin(s/13) + 0.1*math.Sin(s/5) }

func TestDelayIsLearnedWithoutSequenceNumbers(t *testing.T) {
	for _, steps := range []int{0, 1, 3, 5, 9} {
		l := thermostatLoop(t)
		l.signal, l.link = restive, delayed[wire.Command](steps)
		l.until(900)
		if want := float64(2*steps + 1); math.Abs(l.status.DelayS-want) > 2 {
			t.Errorf("commands take %d steps: the delay is taken to be %g s", steps, l.status.DelayS)
		}
		if kw := l.missKW(600, min(steps, 6)); kw > 20+8*float64(steps) {
			t.Errorf("commands take %d steps: %.0f kW off the target", steps, kw)
		}
		l.alerted()
	}
}

func TestValidityFollowsTheDelay(t *testing.T) {
	var last wire.Command
	l := thermostatLoop(t)
	l.signal = restive
	l.link = func(c wire.Command) []wire.Command { last = c; return []wire.Command{c} }
	if l.until(600); last.Expires.Sub(last.Time) > 6*time.Second {
		t.Errorf("on an instant link a command is valid for %v", last.Expires.Sub(last.Time))
	}

	// The link slows down, so that every command arrives expired.
	l.link = delayed[wire.Command](8)
	for l.second < 2400 {
		if l.until(l.second + 2); math.Abs(l.powerKW-2000) > 1000 {
			t.Fatalf("%.0f kW at %g s", l.powerKW, l.second)
		}
	}
	if kw := l.missKW(600, 6); kw > 90 {
		t.Errorf("%.0f kW off the target after the link slowed; alerts %q", kw, l.alerts)
	}
}

func TestSlowMeterNeedsNoSetting(t *testing.T) {
	l := newLoop(t, "fleets: [{id: ac, count: 1000, rated_kw: 5, warm_up: 10m}]", &rooms{2000, rand.New(rand.NewPCG(1, 0))})
	l.meter = every(30)
	if l.until(900); l.status.State != wire.Tracking {
		t.Fatalf("the fleet is %s", l.status.State)
	}
	l.alerted()
	l.meter = silent
	if l.until(900 + 160); l.status.State != wire.Stale || len(l.alerts) != 1 {
		t.Errorf("after two lost readings the fleet is %s, with alerts %q", l.status.State, l.alerts)
	}
}

func TestTroubleIsAlertedWithItsCause(t *testing.T) {
	paperLaw := strings.Replace(batteryFleet, "}", ", controller: {method: proportional, command_ttl: 20s}}", 1)
	for name, c := range map[string]struct {
		*loop
		setUp func(*loop)
		kind  wire.AlertKind
		cause string
	}{
		"lost commands": {thermostatLoop(t), func(l *loop) { l.link = func(wire.Command) []wire.Command { return nil } }, wire.NotFollowing, "don't get the commands"},
		"late response": {newLoop(t, paperLaw, newStorage(10_000)), func(l *loop) { l.link, l.signal = delayed[wire.Command](2), constant(0.2) }, wire.Hunting, "adaptive"},
		"full batteries": {newLoop(t, batteryFleet, newStorage(5)), func(l *loop) {
			l.signal = constant(-1)
			l.meter = func(m wire.FleetPower) []wire.FleetPower {
				b := l.plant.(*storage)
				m.Battery = &wire.BatteryState{PowerKW: m.PowerKW, MinKW: b.PowerAfter(-1), MaxKW: b.PowerAfter(1), Charge: 0.5}
				return []wire.FleetPower{m}
			}
		}, wire.Saturated, "no headroom"},
	} {
		c.setUp(c.loop)
		c.until(600)
		named := func(a wire.Alert) bool {
			return a.Kind == c.kind && a.State == wire.Firing && strings.Contains(a.Summary, c.cause)
		}
		if !slices.ContainsFunc(c.raised, named) {
			t.Errorf("%s: alerts %+v", name, c.raised)
		}
	}
}

func TestUtilitysLimitIsNamedAndTheAlertResolves(t *testing.T) {
	l := newLoop(t, onFeeder, &rooms{2000, rand.New(rand.NewPCG(1, 0))})
	l.signal = constant(-1)
	for l.second < 2400 {
		most := 1.0
		if l.second < 600 {
			most = 0
		}
		l.send(set(l.second, -1, most))
		l.until(l.second + 2)
	}
	if len(l.raised) != 2 || !strings.Contains(l.raised[0].Summary, "utility") || l.raised[1].State != wire.Resolved {
		t.Errorf("alerts %+v", l.raised)
	}
}

func TestBaselineIsDeclaredAheadAndNeverChanged(t *testing.T) {
	for period, yaml := range map[time.Duration]string{
		5 * time.Minute:  "fleets: [{id: ac, count: 1000, rated_kw: 5, warm_up: 2m}]",
		15 * time.Minute: "fleets: [{id: ac, kind: battery, count: 100, rated_kw: 5, baseline_period: 15m}]",
		time.Hour:        "fleets: [{id: ac, kind: ev, count: 1000, baseline_period: 1h}]",
	} {
		rng := rand.New(rand.NewPCG(3, 0))
		l := newLoop(t, yaml, &rooms{2000, rng})
		l.meter = func(m wire.FleetPower) []wire.FleetPower {
			m.PowerKW /= 5
			m.Vehicles = &wire.Vehicles{Flexible: 50, FlexibleKW: 500 + 300*rng.Float64(), Urgent: 5, UrgentKW: 100 * rng.Float64()}
			m.Battery = &wire.BatteryState{PowerKW: m.PowerKW, MinKW: -500, MaxKW: 500, Charge: rng.Float64()}
			return []wire.FleetPower{m}
		}
		for l.until(200); l.second < 4000; {
			s := l.until(l.second + 2).status
			i := slices.IndexFunc(l.declared, func(b wire.Baseline) bool { return !s.Time.Before(b.Start) && s.Time.Before(b.End) })
			if i < 0 || s.BaselineKW != l.declared[i].BaselineKW || s.CapacityKW != l.declared[i].CapacityKW {
				t.Fatalf("%s: status %+v, declared %+v", yaml, s, l.declared)
			}
		}
		for i, b := range l.declared[1:] {
			if !b.Time.Before(b.Start) || !b.Start.Equal(l.declared[i].End) || b.End.Sub(b.Start) != period {
				t.Errorf("%s: %+v follows %+v", yaml, b, l.declared[i])
			}
		}
		if want := int(4000*time.Second/period) + 1; len(l.declared) != want {
			t.Errorf("%s: %d declarations, want %d", yaml, len(l.declared), want)
		}
	}
}

func TestOfferIsWithinTheHeadroom(t *testing.T) {
	for yaml, want := range map[string]float64{
		"baseline_kw: 2000":                   400,
		"baseline_kw: 4700":                   150,
		"baseline_kw: 4950":                   0, // saturated
		"baseline_kw: 4900, capacity_kw: 400": 100,
		"baseline_kw: 300, capacity_kw: 400":  300,
		"baseline_kw: 100":                    0, // 20 devices run
	} {
		s := start(t, "fleets: [{id: ac, count: 1000, rated_kw: 5, "+yaml+"}]")
		s.send(power(0, s.fleet.BaselineKW), signal(0, 0))
		if s.status.CapacityKW != want || (want == 0) != (s.status.State == wire.NoAward) {
			t.Errorf("%s: %s, offering %g kW; want %g", yaml, s.status.State, s.status.CapacityKW, want)
		}
	}
}

func TestBatteriesRideThroughALinkThatSlowsDown(t *testing.T) {
	l := newLoop(t, batteryFleet, newStorage(10_000))
	l.signal = func(s float64) float64 { return restive(s) / 2 }
	l.until(600).link = delayed[wire.Command](8)
	l.until(1200)
	if kw := l.missKW(600, 6); kw > 50 || l.status.State != wire.Tracking {
		t.Errorf("the fleet is %s, %.0f kW off its target; alerts %q", l.status.State, kw, l.alerts)
	}
	if slices.ContainsFunc(l.raised, func(a wire.Alert) bool { return a.Kind == wire.ReversedMeter }) {
		t.Errorf("alerts %q", l.alerts)
	}
}

func TestReadingsMayComeFasterThanCommands(t *testing.T) {
	l := newLoop(t, "step: 10s\n"+batteryFleet, newStorage(10_000))
	l.link, l.signal = delayed[wire.Command](0), func(s float64) float64 { return 0.5 * math.Sin(s/200) }
	l.plant = &sluggish{plant: l.plant, share: 0.6}
	if kw := l.until(300).missKW(900, 3); kw > 10 || l.status.DelayS > 6 {
		t.Errorf("%.0f kW off the target, with a delay of %g s", kw, l.status.DelayS)
	}
}

// Batteries that have missed a command are believed to be further than they are, and their reading repeats exactly.
func TestBatteriesInAPortfolioMakeUpForLostCommands(t *testing.T) {
	for _, c := range []struct {
		targetKW float64
		lost     uint64
	}{{-200, 1}, {-400, 4}, {-500, 2}} {
		s, batteries := start(t, "portfolio: {}\n"+batteryFleet), newStorage(5000)
		var powerKW float64
		for second := 0.0; second <= 90; second += 2 {
			powerKW = batteries.advance(at(second))
			s.send(tick(second), power(second, powerKW), wire.Share{Fleet: "ac", Time: at(second), Signal: 1, TargetKW: c.targetKW})
			for _, command := range s.commands {
				if command.Seq > c.lost {
					batteries.obey(at(second), command)
				}
			}
			s.commands = nil
		}
		if math.Abs(powerKW-c.targetKW) > 2 {
			t.Errorf("after %d lost commands they stay at %.0f kW, with a target of %g kW", c.lost, powerKW, c.targetKW)
		}
	}
}
