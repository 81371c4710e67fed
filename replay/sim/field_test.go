package sim_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// bench is a world with one fleet, in steady weather, that a test commands by hand.
type bench struct {
	*sim.World
	t     *testing.T
	fleet *sim.Fleet
	seq   uint64
}

// newBench starts a world at an hour of the day. Its arguments are the insides of YAML mappings.
func newBench(t *testing.T, simulation, fleet string, hour int, outdoorC float64) *bench {
	t.Helper()
	c, err := config.Parse("test.yaml", fmt.Appendf(nil, "simulation: {%s}\nfleets: [{id: f, %s}]", simulation, fleet))
	must.Do(t, err)
	start := time.Date(2026, 7, 1, hour, 0, 0, 0, time.UTC)
	w, err := sim.NewWorld(c, sim.Inputs{Weather: func(time.Time) float64 { return outdoorC }}, start, start)
	must.Do(t, err)
	return &bench{World: w, t: t, fleet: w.Fleets[0]}
}

func only(effects string) string { return "world: field, effects: [" + effects + "]" }

func (b *bench) command(u float64, ttl time.Duration) {
	b.seq++
	b.Receive(wire.Command{Fleet: "f", Time: b.Now(), Expires: b.Now().Add(ttl), Seq: b.seq, U: u})
}

func (b *bench) step() sim.Truth {
	must.Do(b.t, b.Advance())
	return b.fleet.Truth
}

// reading returns the one that the fleet sends in this step, or nil.
func (b *bench) reading() *wire.FleetPower {
	for _, m := range b.Telemetry() {
		if r, ok := m.(wire.FleetPower); ok {
			return &r
		}
	}
	return nil
}

// alone leaves the fleet alone for so long, and returns its mean power and the sums of its counts.
func (b *bench) alone(d time.Duration) (sum sim.Truth) {
	steps := int(d / config.DefaultStep)
	for range steps {
		truth := b.step()
		sum.PowerKW += truth.PowerKW / float64(steps)
		sum.ThermostatSwitches += truth.ThermostatSwitches
		sum.ComfortViolations += truth.ComfortViolations
	}
	return sum
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.4g, want %.4g ± %.2g", what, got, want, within)
	}
}

func TestEffectsChangeTheMeanPowerAsTheHeatBalanceSays(t *testing.T) {
	const fleet = "count: 200, setpoint_c: 24, simulation: {resistance_c_per_kw: 2, thermal_kw: 14}"
	const idealKW = (32 - 24) / 2 / 2.5 // of one house
	for _, c := range []struct {
		effects          string
		outdoorC, wantKW float64
	}{
		{"mass, sensor_lag", 32, idealKW},
		{"sun", 32, idealKW + 1.5/2.5},
		{"sun, mass", 32, idealKW + 1.5/2.5},
		{"performance", 38, (38 - 24) / 2 / 2.5 * 1.12 / 0.94},
		{"schedules", 32, idealKW - 0.3*2/2/2.5},
	} {
		got := newBench(t, only(c.effects), fleet, 12, c.outdoorC).alone(2*time.Hour).PowerKW / 200
		near(t, "a house's power with "+c.effects, got, c.wantKW, 0.03*c.wantKW)
	}
}

func TestHousesLeftAloneCycleLikeRealOnesAndViolateNothing(t *testing.T) {
	for _, c := range []struct {
		fleet    string
		hour     int
		outdoorC float64
	}{{"count: 200", 7, 29}, {"count: 200", 16, 37}, {"count: 200, heating: true", 7, 5}} {
		b := newBench(t, "world: field", c.fleet, c.hour, c.outdoorC)
		got := b.alone(2 * time.Hour)
		near(t, fmt.Sprint("the cycle in minutes of ", c), 200*120*2/float64(got.ThermostatSwitches), 22.5, 7.5)
		rooms := b.fleet.Positions()
		allInBand := rooms[0] >= 0 && rooms[len(rooms)-1] <= 1
		if got.ComfortViolations > 0 || allInBand {
			t.Errorf("%v: %d violations, with rooms from %.2f to %.2f of their band; want none, though some overshoot", c, got.ComfortViolations, rooms[0], rooms[len(rooms)-1])
		}
	}
}

func TestCommandsCostNoComfortWhileHouseholdsComeAndGo(t *testing.T) {
	for _, hour := range []int{7, 16} {
		b := newBench(t, "world: field", "count: 200", hour, 35)
		violations, switches := 0, 0
		for i := range int(3 * time.Hour / config.DefaultStep) {
			b.command(0.05*math.Sin(float64(i)/40), time.Minute)
			truth := b.step()
			violations, switches = violations+truth.ComfortViolations, switches+truth.CommandedSwitches
		}
		if violations > 0 || switches < 500 {
			t.Errorf("from %d:00: %d violations in %d commanded switches", hour, violations, switches)
		}
	}
}

func TestAReserveFleetStartsInBalance(t *testing.T) {
	const fleet = `count: 400, heating: true, setpoint_c: 18, reserve: {shed_kw: 100, absorb_kw: 100}, substations: {count: 1}, simulation:
  {dead_band_c: 2, electric_kw: 7, cop: 3, resistance_c_per_kw: 2, capacitance_kwh_per_c: 10}`
	const wantKW = 400 * (18 - 5) / 2 / 3.0
	near(t, "the power at the start", newBench(t, only("mass"), fleet, 0, 5).alone(10*time.Minute).PowerKW, wantKW, 0.15*wantKW)
}

func TestAStartDrawsASurge(t *testing.T) {
	b := newBench(t, only("inrush"), "count: 100, simulation: {thermal_kw: 10}", 0, 32)
	b.command(1, time.Minute)
	first := b.step()
	running := first.Counts.On + first.Counts.BlockedOn
	near(t, "the surge of a start, in kW", (first.PowerKW-4*running)/float64(first.CommandedSwitches), 4*0.45, 0.2)
}

// fiveKW is 400 batteries of 5 kW, with more keys for their simulation.
func fiveKW(keys string) string {
	return "kind: battery, count: 400, simulation: {battery_kw: 5, " + keys + "}"
}

func TestEachDeviceActsWhenTheCommandReachesIt(t *testing.T) {
	b := newBench(t, only("delay"), fiveKW(""), 0, 32)
	b.command(1, time.Minute)
	// The share of delays from 1 to 5 s that have passed, as a mean over each step.
	for i, want := range []float64{1.0 / 16, 0.5, 15.0 / 16, 1} {
		near(t, fmt.Sprint("the share of full power in step ", i), b.step().PowerKW/2000, want, 0.05)
		if seq := *b.reading().CommandSeq; (seq == 1) != (i >= 2) {
			t.Errorf("after step %d command_seq is %d, which is not the slowest device's", i, seq)
		}
	}
}

func TestExpiryIsJudgedOnArrival(t *testing.T) {
	b := newBench(t, "", fiveKW("device_delay_s: [4, 6]"), 0, 32)
	b.command(1, 5*time.Second)
	b.alone(6 * time.Second)
	near(t, "the share that took the command", b.step().PowerKW/2000, 0.5, 0.07)
}

func TestSomeDevicesMissACommand(t *testing.T) {
	for effect, want := range map[string]float64{"offline": 0.2, "loss": 0.02} {
		b := newBench(t, only(effect), "kind: battery, count: 4000, simulation: {battery_kw: 5}", 0, 32)
		b.command(1, time.Minute)
		near(t, "the share missed through "+effect, 1-b.step().PowerKW/20_000, want, want/3)
	}
}

func TestAnInverterTakesItsResponseTime(t *testing.T) {
	b := newBench(t, "", fiveKW("response_time: 5s"), 0, 32)
	b.command(1, time.Hour)
	// The mean of 1 - exp(-t / 5 s) over 10 s.
	near(t, "the share of full power", b.alone(10*time.Second).PowerKW/2000, 1-(1-math.Exp(-2))/2, 1e-9)
}

func TestSlowAndCachedMeters(t *testing.T) {
	for keys, want := range map[string][]float64{
		"meter_period: 6s":                     {0, 2000},
		"meter_period: 6s, meter_cached: true": {0, 0, 0, 2000, 2000},
	} {
		b := newBench(t, only("no_command_seq"), fiveKW(keys), 0, 32)
		b.command(1, time.Hour)
		var got []float64
		for range 5 {
			if r := b.reading(); r != nil {
				got = append(got, r.PowerKW)
				if r.CommandSeq != nil {
					t.Error("a reading has a command_seq")
				}
			}
			b.step()
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the readings are %v, want %v", keys, got, want)
		}
	}
}

func TestASlowMeterReportsEverySwitch(t *testing.T) {
	b := newBench(t, "world: field", "count: 200, simulation: {meter_period: 60s}", 0, 32)
	b.reading()
	switches, reported := 0, 0
	for range 90 {
		switches += b.step().ThermostatSwitches
		if r := b.reading(); r != nil {
			reported += r.Cycling.Starts + r.Cycling.Stops
		}
	}
	if switches == 0 || reported != switches {
		t.Errorf("%d switches, of which %d were reported", switches, reported)
	}
}

func TestLateVehiclesStillMeetTheirDeadlines(t *testing.T) {
	b := newBench(t, "world: field", "kind: ev, charging: {simulation: {arrivals_per_hour: 300, service: 10m, laxity: 10m}}", 0, 32)
	urgent := 0
	for range 1800 {
		b.command(-1, time.Minute)
		truth := b.step()
		urgent = max(urgent, truth.Vehicles.Urgent)
		if truth.MissedDeadlines > 0 {
			t.Fatalf("at %v a vehicle missed its deadline", b.Now())
		}
	}
	if urgent == 0 {
		t.Error("no vehicle ran out of laxity")
	}
}
