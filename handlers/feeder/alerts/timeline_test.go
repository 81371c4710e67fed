package alerts

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/wire"
)

const staleAfter = 10 * time.Second

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

// rig drives the example feeder, with the default limits and a dwell of 10 s.
type rig struct {
	testing.TB
	picture *meters.Picture
	monitor *Monitor

	second int           // of the timeline
	period int           // between readings, in seconds
	skew   time.Duration // of the meters' clock
	fast   bool          // whether the party's clock stands still
	now    time.Time

	alerts []wire.Alert
	log    []string
}

func newRig(t testing.TB) *rig {
	model, err := radial.New(radial.Example())
	if err != nil {
		t.Fatal(err)
	}
	return &rig{
		TB: t, picture: meters.New(model, staleAfter), monitor: New(config.NewFeeder("f1", config.Example), staleAfter),
		period: 2, now: noon,
	}
}

func (r *rig) time() time.Time { return noon.Add(time.Duration(r.second) * time.Second) }

// until ticks each second before end, and sends the batches each period.
func (r *rig) until(end int, batches ...wire.Meter) {
	for ; r.second < end; r.second++ {
		if !r.fast {
			r.now = r.time()
			r.note(r.monitor.Tick(r.picture, r.now))
		}
		for _, m := range batches {
			if m.Time = r.time().Add(r.skew); r.second%r.period == 0 && r.picture.Read(m, r.now) == nil {
				r.note(r.monitor.Check(r.picture, m.Time, r.now))
			}
		}
	}
}

// stray sends one period's batch with a timestamp that is off.
func (r *rig) stray(by time.Duration, m wire.Meter) {
	r.skew += by
	r.until(r.second+r.period, m)
	r.skew -= by
}

func (r *rig) note(alerts []wire.Alert) {
	for _, a := range alerts {
		if err := a.Validate(); err != nil || a.Summary == "" || a.Since.IsZero() {
			r.Errorf("alert %+v: %v", a, err)
		}
		state := string(a.State)
		if a.Update {
			state = "update"
		}
		r.alerts, r.log = append(r.alerts, a), append(r.log, fmt.Sprintf("%d %s %s", r.second, a.Kind, state))
	}
}

// expect compares all the alerts so far, each as "second kind state".
func (r *rig) expect(want ...string) {
	r.Helper()
	if !slices.Equal(r.log, want) {
		r.Fatalf("got\n\t%s\nwant\n\t%s", strings.Join(r.log, "\n\t"), strings.Join(want, "\n\t"))
	}
}

func volts(bus string, pu float64) wire.Meter {
	return wire.Meter{Bus: []string{bus}, VoltagePU: wire.Column{pu}}
}

// each reports every bus but some at a share of its nominal load, in batches of one.
func (r *rig) each(share float64, but ...string) []wire.Meter {
	var batches []wire.Meter
	model := r.picture.Model()
	for i, bus := range model.Buses() {
		if !slices.Contains(but, bus) {
			batches = append(batches, wire.Meter{Bus: []string{bus}, PKW: wire.Column{share * model.Nominal().PKW[i]}})
		}
	}
	return batches
}

// load is each in one batch.
func (r *rig) load(share float64, but ...string) wire.Meter {
	var all wire.Meter
	for _, m := range r.each(share, but...) {
		all.Bus, all.PKW = append(all.Bus, m.Bus...), append(all.PKW, m.PKW...)
	}
	return all
}

func TestRaisesAtTheLimitAndClearsInsideTheMargin(t *testing.T) {
	for kind, pu := range map[string][4]float64{"undervoltage": {0.95, 0.949, 0.954, 0.955}, "overvoltage": {1.05, 1.051, 1.046, 1.045}} {
		for _, fast := range []bool{false, true} {
			r := newRig(t)
			r.fast = fast
			r.until(20, volts("18", pu[0]))
			r.until(30, volts("18", pu[1])) // 8 s from the first reading to the last
			r.until(40, volts("18", pu[0]))
			r.until(60, volts("18", pu[1]))
			r.until(80, volts("18", pu[2]))
			r.until(90, volts("18", pu[3]))
			r.until(92, volts("18", pu[2]))
			r.until(120, volts("18", pu[3]))
			r.expect("50 "+kind+" firing", "102 "+kind+" resolved")
		}
	}
}

func TestOneIncidentNamesEveryBus(t *testing.T) {
	r := newRig(t)
	three := func(a, b, c float64) wire.Meter {
		return wire.Meter{Bus: []string{"16", "17", "18"}, VoltagePU: wire.Column{a, b, c}}
	}
	r.until(20, three(1, 0.94, 0.93))
	r.until(40, three(0.92, 1, 1))
	r.until(60, three(1, 1, 1))
	r.expect("10 undervoltage firing", "50 undervoltage resolved")
	for i, want := range []string{"18 0.93 [17] false", "16 0.92 [18 17] false"} {
		if a := r.alerts[i]; fmt.Sprint(a.Bus, " ", a.VoltagePU, a.Others, a.Computed) != want || !a.Since.Equal(noon) {
			t.Errorf("alert %+v, want %s", a, want)
		}
	}
}

func TestOneBadReadingDoesNotFire(t *testing.T) {
	r := newRig(t)
	r.until(2, volts("17", 1), volts("18", 0.9))
	r.until(60, volts("17", 1))
	r.until(62, volts("17", 1), volts("18", 0.9))
	r.expect("11 no_data firing", "60 no_data resolved")

	r = newRig(t)
	r.until(2, r.load(1, "50"), wire.Meter{Bus: []string{"50"}, PKW: wire.Column{1000}})
	r.until(60, r.load(1, "50"))
	r.expect("11 no_data firing")
}

func TestSilenceClearsNothing(t *testing.T) {
	for name, others := range map[string]func(*rig) []wire.Meter{
		"whole feeder":     func(*rig) []wire.Meter { return nil },
		"others' voltages": func(*rig) []wire.Meter { return []wire.Meter{volts("17", 1)} },
		"healthy power":    func(r *rig) []wire.Meter { return []wire.Meter{r.load(0.5)} },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.until(20, append(others(r), volts("18", 0.9))...)
			r.until(30, append(others(r), volts("18", 1))...)
			r.until(100, others(r)...)
			r.until(120, append(others(r), volts("18", 1))...)
			r.expect("10 undervoltage firing", "39 no_data firing", "100 no_data resolved", "110 undervoltage resolved")
			if a := r.alerts[1]; a.Bus != "18" || a.Since.Sub(noon) != 28*time.Second {
				t.Errorf("alert %+v, want bus 18 silent from 28 s", a)
			}
		})
	}
}

func TestSilentPowerClearsNothing(t *testing.T) {
	for _, fast := range []bool{false, true} {
		r := newRig(t)
		r.fast = fast
		r.until(20, r.load(1.2))
		r.expect("10 undervoltage firing")
		r.until(60, r.load(0.5, r.alerts[0].Bus))
		if last := r.alerts[len(r.alerts)-1]; last.State != wire.Firing {
			t.Errorf("alerts %v", r.log)
		}
	}
}

func TestFeederNeverHeard(t *testing.T) {
	r := newRig(t)
	r.until(60)
	r.until(70, volts("18", 1))
	r.expect("11 no_data firing", "60 no_data resolved")
}

func TestComputedAlerts(t *testing.T) {
	for name, load := range map[string]func(*rig, float64) []wire.Meter{
		"one batch":      func(r *rig, share float64) []wire.Meter { return []wire.Meter{r.load(share)} },
		"batches of one": func(r *rig, share float64) []wire.Meter { return r.each(share) },
		"most buses":     func(r *rig, share float64) []wire.Meter { return r.each(share, "1", "2", "18", "19", "20") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.monitor.feeder.MaxLoading = 0.6
			r.until(20, load(r, 0.8)...)
			r.until(40, load(r, 1.6)...)
			r.until(60, load(r, 0.8)...)
			slices.Sort(r.log)
			r.expect("30 overload firing", "30 undervoltage firing", "50 overload resolved", "50 undervoltage resolved")
			for _, a := range r.alerts {
				if !a.Computed || (a.Kind == wire.Overload) != (a.Loading > 0.6 && a.Line != "") {
					t.Errorf("alert %+v", a)
				}
			}
		})
	}
}

func TestNominalLoadsRaiseNothing(t *testing.T) {
	r := newRig(t)
	r.monitor.feeder.MinVoltagePU = 0.99
	r.until(60, r.each(1)[:20]...)
	r.expect()
}

func TestNoSolutionLeavesOtherAlertsFiring(t *testing.T) {
	r := newRig(t)
	r.until(20, r.load(1.2))
	r.until(28, r.load(0.5))
	r.until(60, r.load(20))
	r.until(80, r.load(0.5))
	r.expect("10 undervoltage firing", "38 no_solution firing", "70 undervoltage resolved", "70 no_solution resolved")
}

func TestStrayTimestamps(t *testing.T) {
	const year = 365 * 24 * time.Hour
	for _, skew := range []time.Duration{0, -6 * year} {
		for _, by := range []time.Duration{-year, -time.Minute, time.Minute, year, 100 * year} {
			t.Run(fmt.Sprint(skew, by), func(t *testing.T) {
				r := newRig(t)
				r.skew = skew
				r.until(20, volts("18", 1))
				r.until(22, volts("18", 0.9))
				r.stray(by, volts("18", 0.9))
				r.until(42, volts("18", 0.9))
				r.until(44, volts("18", 1))
				r.stray(by, volts("18", 1))
				r.until(60, volts("18", 1))
				r.expect("30 undervoltage firing", "52 undervoltage resolved")
			})
		}
	}
}

func TestMetersSlowerThanStaleAfterStillAlert(t *testing.T) {
	r := newRig(t)
	r.period = 15
	r.until(60, volts("18", 0.9))
	if !slices.Contains(r.log, "30 undervoltage firing") {
		t.Errorf("alerts %v", r.log)
	}
}

func TestNoDwell(t *testing.T) {
	r := newRig(t)
	r.monitor.feeder.Alerts.Dwell = 0
	r.until(2, volts("18", 0.9))
	r.until(4, volts("18", 1))
	r.expect("0 undervoltage firing", "2 undervoltage resolved")
}

func TestNoSafeCommandDoesNotFlap(t *testing.T) {
	r := newRig(t)
	for _, safe := range "+-+--+-----+" + "------" + "+-++-+++++-" + "++++++" {
		r.note(r.monitor.Constraint(safe == '+', r.time()))
		r.second += 2
	}
	r.expect("34 no_safe_command firing", "68 no_safe_command resolved")
}

func BenchmarkBatch(b *testing.B) {
	r := newRig(b)
	m := r.load(1)
	m.VoltagePU = slices.Repeat(wire.Column{1}, len(m.Bus))
	b.ReportAllocs()
	for b.Loop() {
		m.PKW[1] = float64(r.second % 100)
		r.until(r.second+r.period, m)
	}
}
