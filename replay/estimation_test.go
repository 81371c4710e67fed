package replay_test

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay"
)

// byPriority is 400 air conditioners, with lockouts, that only their substations report.
func byPriority(fleet, substations string) string {
	return fmt.Sprintf(`
step: 10s
fleets:
  - {id: ac, count: 400, controller: {method: priority}, substations: {count: 20, %s}, %s}
`, substations, fleet)
}

func TestPriorityTracksWithoutAFleetMeter(t *testing.T) {
	// Left alone, the fleet would miss by about 110 kW.
	for name, substations := range map[string]string{
		"forecast":      "simulation: {forecast: true}",
		"no forecast":   "",
		"rough packets": "simulation: {packets: {delay: 2m, loss: 0.2}, missing: 0.2}",
		"no inventory":  "simulation: {enrolled: false}",
	} {
		t.Run(name, func(t *testing.T) {
			all := drive(t, scenario(t, byPriority("", substations), signalOf(40*time.Minute, wave)))
			t.Logf("RMSE %.1f kW", all.rmseKW())
			if all.rmseKW() > 45 {
				t.Fail()
			}
			for _, s := range all {
				if f := s.Fleets[0]; f.ComfortViolations > 0 || f.State != "tracking" {
					t.Fatalf("at %v: %+v", s.Time, f)
				}
			}
		})
	}
}

func TestPriorityObeysTheUtility(t *testing.T) {
	safety := func(coordination string) float64 {
		feeder := "feeders: [{id: f1, file: example, source_voltage_pu: 1.017, samples: 300, simulation: {std: 0.02}, coordination: " + coordination + "}]"
		all := drive(t, scenario(t, feeder+byPriority("feeder: f1, capacity_fraction: 0.6, feedback: moderate, warm_up: 30m", ""), signalOf(40*time.Minute, wave)))
		t.Logf("%s: safety %.3f, RMSE %.0f kW", coordination, all.safety(), all.rmseKW())
		return all.safety()
	}
	// A gate can't hold back the thermostats' own rebound after deep shedding, under any controller.
	if safety("none") > 0.75 || safety("constraints") < 0.95 || safety("gate") < 0.9 {
		t.Fail()
	}
}

func TestPriorityKeepsItsSetsOnASlowLink(t *testing.T) {
	const feeder = "feeders: [{id: f1, file: example, source_voltage_pu: 1.017, samples: 300, simulation: {std: 0.02}}]"
	for _, link := range []string{"commands: {delay: 10s}", "telemetry: {delay: 10s}", "telemetry: {delay: 20s}"} {
		fleet := "feeder: f1, capacity_fraction: 0.6, warm_up: 30m, simulation: {" + link + "}"
		all := drive(t, scenario(t, feeder+byPriority(fleet, ""), signalOf(40*time.Minute, wave)))
		state := all[len(all)/2].Fleets[0].State
		if t.Logf("%s: safety %.3f, %s", link, all.safety(), state); all.safety() < 0.95 || state != "tracking" {
			t.Fail()
		}
	}
}

func TestBothDriversAgreeOnEstimates(t *testing.T) {
	s := scenario(t, byPriority("warm_up: 5m", "simulation: {packets: {delay: 30s, loss: 0.1}}"), signalOf(20*time.Minute, wave))
	want, got := answers(t, s, s.Direct()), answers(t, s, startRig(t, s, ""))
	if len(want["gridloop.command.ac"]) != 120 || !reflect.DeepEqual(got["gridloop.command.ac"], want["gridloop.command.ac"]) {
		t.Errorf("the %d commands through NATS differ from the %d of direct calls", len(got["gridloop.command.ac"]), len(want["gridloop.command.ac"]))
	}
}

func TestInventoryFileDescribesTheSimulatedHouses(t *testing.T) {
	t.Chdir(t.TempDir())
	rows := "Device;Substation;Rated kW;Setpoint C;Dead band C;Resistance C per kW;Capacitance kWh per C;COP\n"
	for i := range 40 {
		rows += fmt.Sprintf("h%d;%s;4;22;0,8;2;2;2,5\n", i, []string{"north", "south"}[i%2])
	}
	yaml := "step: 10s\nfleets: [{id: ac, count: 40, controller: {method: priority}, substations: {ids: [north, south], inventory: houses.csv}}]"
	load := func(file string) (*replay.Scenario, error) {
		if err := os.WriteFile("houses.csv", []byte(file), 0o600); err != nil {
			t.Fatal(err)
		}
		c, err := config.Parse("test.yaml", []byte(yaml))
		if err != nil {
			t.Fatal(err)
		}
		return replay.NewScenario(c, signalOf(10*time.Minute, wave))
	}
	s, err := load(rows)
	if err != nil {
		t.Fatal(err)
	}
	// Each house needs (32 - 22) / 2 kW of cooling, at a COP of 2.5.
	if all := drive(t, s); all[0].BaselineKW < 79.9 || all[0].BaselineKW > 80.1 || all.rmseKW() > 10 {
		t.Errorf("baseline %.2f kW, RMSE %.1f kW", all[0].BaselineKW, all.rmseKW())
	}
	for _, tc := range []struct{ old, faulty, want string }{
		{"h3;south", "h3;west", "line 5"},
		{"h3;south", "h1;south", "already listed on line 3"},
		{"h3;south;4;", "h3;south;4000;", "outside"},
		{"h3;south;4;22;0,8;2;", "h3;south;4;22;0,8;;", "together"},
		{"Setpoint C", "Wish", "no column for the setpoint, such as setpoint_c"},
		{"h3;south;4;22;0,8;2;2;2,5\n", "", "count of fleet ac is 40"},
	} {
		if _, err := load(strings.Replace(rows, tc.old, tc.faulty, 1)); err == nil || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%q: got %v, want %q", tc.faulty, err, tc.want)
		}
	}
}
