package replay_test

import (
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// onExample is a fleet that can push the built-in feeder well below its limit.
func onExample(feeder, fleet string) string {
	if !strings.Contains(feeder, "source_voltage_pu") {
		feeder = "source_voltage_pu: 1.016, " + feeder
	}
	return fmt.Sprintf(`
feeders: [{id: f1, file: example, samples: 300, %s}]
fleets: [{id: ac, feeder: f1, count: 800, batteries: 100, capacity_fraction: 0.5, warm_up: 20m, %s}]`, feeder, fleet)
}

func (s steps) safety() float64 {
	safe := 0.0
	for _, step := range s {
		if step.Feeders[0].Safe {
			safe++
		}
	}
	return safe / float64(len(s))
}

func TestCoordinationKeepsTheFeederSafe(t *testing.T) {
	sig := signalOf(24*time.Minute, wave)
	bare := drive(t, scenario(t, onExample("coordination: none", ""), sig))
	if got := bare.safety(); got > 0.85 {
		t.Fatalf("without coordination the feeder is safe %.3f of the time, so there is nothing to show", got)
	}
	for _, tc := range []struct{ feeder, fleet string }{
		{"coordination: constraints", ""},
		{"load: {std: 0.01, correlation: 0.2}", ""},
		{"simulation: {meter_voltage: false}", ""},
		{"", "simulation: {commands: {delay: 2s}}"},
		{"", "simulation: {commands: {loss: 0.1}, telemetry: {loss: 0.1}}"},
		{"coordination: gate", "feedback: minimal"},
		{"coordination: gate", "feedback: moderate"},
		{"coordination: gate", "feedback: full"},
		{"coordination: both", "feedback: full"},
	} {
		t.Run(tc.feeder+" "+tc.fleet, func(t *testing.T) {
			all := drive(t, scenario(t, onExample(tc.feeder, tc.fleet), sig))
			// Shedding is never unsafe here, so coordination must not spoil it.
			shedding := slices.DeleteFunc(slices.Clone(all), func(s report.Step) bool { return s.Signal < 0.1 })
			t.Logf("safety %.3f, RMSE %.0f kW, %.0f kW when shedding", all.safety(), all.rmseKW(), shedding.rmseKW())
			if all.safety() < 0.95 || shedding.rmseKW() > 40 {
				t.Fail()
			}
		})
	}
}

func TestDeclarationsMayLagTheMeters(t *testing.T) {
	all := drive(t, scenario(t, onExample("", "simulation: {telemetry: {delay: 6s}}"), signalOf(24*time.Minute, wave)))
	shedding := slices.DeleteFunc(slices.Clone(all), func(s report.Step) bool { return s.Signal < 0.1 })
	if t.Logf("safety %.3f, RMSE %.0f kW when shedding", all.safety(), shedding.rmseKW()); all.safety() < 0.95 || shedding.rmseKW() > 0.2*all[0].CapacityKW {
		t.Fail()
	}
}

func TestCommandsThatArriveExpiredAreNoted(t *testing.T) {
	for _, c := range []struct {
		controller, delay string
		want              int
	}{
		{"method: kalman", "2s", 0}, {"method: kalman", "4s", 1},
		{"command_ttl: 10s", "8s", 0}, {"command_ttl: 10s", "10s", 1},
		{"", "4s", 0}, {"", "60s", 0}, {"", "80s", 1},
	} {
		s := scenario(t, "fleets: [{id: a, count: 10, controller: {"+c.controller+"}, simulation: {commands: {delay: "+c.delay+"}}}]", signalOf(time.Minute, wave))
		if got := strings.Count(strings.Join(s.Notes, " "), "command_ttl"); got != c.want {
			t.Errorf("controller {%s} and a delay of %s: notes %q", c.controller, c.delay, s.Notes)
		}
	}
}

func TestGateDrivesTheFilter(t *testing.T) {
	all := drive(t, scenario(t, onExample("coordination: gate", "feedback: moderate"), signalOf(8*time.Minute, wave)))
	blocking := 0
	for i, s := range all[:len(all)-1] {
		if share := s.Fleets[0].BlockedShare; share > 0.3 {
			blocking++
			if e := all[i+1].Fleets[0].Estimated; (e.BlockedOn+e.BlockedOff)/800 < share-0.2 {
				t.Fatalf("step %d: the gate blocks %.2f of the fleet, and the filter has %+v", i, share, *e)
			}
		}
	}
	if blocking < 20 {
		t.Errorf("the gate blocked much of the fleet in only %d steps", blocking)
	}
}

func TestSilentUtilityStopsTheCommands(t *testing.T) {
	for _, coordination := range []string{"constraints", "gate"} {
		s := scenario(t, onExample("coordination: "+coordination+", simulation: {telemetry: {loss: 1}}", ""), signalOf(2*time.Minute, wave))
		heard := answers(t, s, s.Direct())
		if n := len(heard["gridloop.command.ac"]); n > 0 {
			t.Errorf("%s: %d commands although the utility has no meters", coordination, n)
		}
		if alerts := heard["gridloop.alert.f1"]; len(alerts) != 1 || alerts[0].(wire.Alert).Kind != wire.NoData {
			t.Errorf("%s: alerts %+v", coordination, alerts)
		}
	}
}

func TestNoteNamesTheOverloadedLine(t *testing.T) {
	s := scenario(t, onExample("source_voltage_pu: 1.03, max_loading: 0.1", ""), signalOf(2*time.Minute, wave))
	if notes := strings.Join(s.Notes, " "); !regexp.MustCompile(`line \d+-\d+ carries \d+% of its rating`).MatchString(notes) {
		t.Errorf("notes: %s", notes)
	}
}

func TestNoteListsEveryBrokenLimit(t *testing.T) {
	for _, file := range []string{"example", "example-unbalanced"} {
		text := "feeders: [{id: f1, file: " + file + ", min_voltage_pu: 0.99, max_loading: 0.1}]\nfleets: [{id: ac, count: 20, feeder: f1}]"
		s := scenario(t, text, signalOf(time.Minute, wave))
		notes, start := strings.Join(s.Notes, " "), s.Meta().Feeders[0].BeforeControl
		if !strings.Contains(notes, fmt.Sprintf("%.4f p.u.", slices.Min(start.VoltagePU))) {
			t.Errorf("%s: the verdict would start from %+v, and the note says: %s", file, start, notes)
		}
		listsBoth := strings.Contains(notes, "outside 0.99 to 1.05; ") && strings.Contains(notes, "of its rating")
		if !listsBoth || !strings.Contains(notes, "min_voltage_pu and max_loading") {
			t.Errorf("%s: %s", file, notes)
		}
	}
}

func TestFeederOutOfLimits(t *testing.T) {
	s := scenario(t, onExample("source_voltage_pu: 0.96", ""), signalOf(2*time.Minute, wave))
	if notes := strings.Join(s.Notes, " "); !strings.Contains(notes, "before any control") || !strings.Contains(notes, "source_voltage_pu") {
		t.Errorf("notes: %s", notes)
	}
	heard := answers(t, s, s.Direct())
	sets := heard["gridloop.constraint.f1"]
	// One reading may forbid a rise, but it takes a second to force a fall.
	if first := sets[0].(wire.Constraint); first.Max != 0 {
		t.Errorf("the first set is %+v", first)
	}
	if second := sets[1].(wire.Constraint); second.Safe || second.Min != second.Max || second.Max >= 0 {
		t.Errorf("the second set is %+v", second)
	}
	var kinds []wire.AlertKind
	for _, m := range heard["gridloop.alert.f1"] {
		kinds = append(kinds, m.(wire.Alert).Kind)
	}
	if !slices.Contains(kinds, wire.Undervoltage) || !slices.Contains(kinds, wire.NoSafeCommand) {
		t.Errorf("alerts: %v", kinds)
	}
}

func TestBatteriesAlone(t *testing.T) {
	// On so smooth a signal the adaptive law can't tell an instant response from one a third of a step late.
	for method, mostKW := range map[string]float64{"proportional": 1, "adaptive": 2} {
		all := drive(t, scenario(t, "fleets: [{id: b, kind: battery, count: 200, controller: {method: "+method+"}}]", signalOf(16*time.Minute, wave)))
		if got := all.rmseKW(); got > mostKW || all[0].CapacityKW != 300 {
			t.Errorf("%s: RMSE is %.2f kW on a capacity of %g", method, got, all[0].CapacityKW)
		}
	}
}

const twoFleetsOneFeeder = `
feeders: [{id: f1, file: example, samples: 200, coordination: both}]
fleets:
  - {id: ac, feeder: f1, count: 800, capacity_fraction: 0.3, warm_up: 5m, feedback: full, simulation: {telemetry: {loss: 0.1}}}
  - {id: cells, feeder: f1, kind: battery, count: 200, feedback: moderate}
`

func TestBothDriversAgreeOnAFeeder(t *testing.T) {
	s := scenario(t, twoFleetsOneFeeder, signalOf(8*time.Minute, wave))
	want, got := answers(t, s, s.Direct()), answers(t, s, startRig(t, s, ""))
	if len(want["gridloop.command.cells"]) < 200 || len(want["gridloop.rejected.utility"])+len(want["gridloop.rejected.aggregator"]) > 0 {
		t.Fatalf("%d commands, and rejections %v %v", len(want["gridloop.command.cells"]), want["gridloop.rejected.utility"], want["gridloop.rejected.aggregator"])
	}
	for subject := range want {
		if !reflect.DeepEqual(got[subject], want[subject]) {
			t.Errorf("%s differs between NATS and direct calls", subject)
		}
	}
}

func TestEachUnitReadsOnlyItsPartysLog(t *testing.T) {
	s := scenario(t, twoFleetsOneFeeder, signalOf(time.Minute, wave))
	for _, u := range pipelines.Units(s.Config, s.Networks) {
		for _, subject := range u.Handler.Subjects() {
			if party, err := wire.PartyOf(subject); err != nil || party != u.Party {
				t.Errorf("%s of the %s reads %s, which is the %s's (%v)", u.Name, u.Party, subject, party, err)
			}
		}
	}
	if party, _ := wire.PartyOf(wire.Meter{Feeder: "f1"}.Subject()); party != wire.Utility {
		t.Error("meters are not in the utility's log")
	}
}
