package fleet_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	_ "github.com/gridloop/gridloop/handlers/internal/toy/flywheels"
	_ "github.com/gridloop/gridloop/handlers/internal/toy/halving"
	"github.com/gridloop/gridloop/internal/kinds"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// addRow adds a row to the table of kinds, for the length of a test.
func addRow(t *testing.T, row kinds.Row) {
	before := kinds.Table
	kinds.Table = append(slices.Clip(before), row)
	t.Cleanup(func() { kinds.Table = before })
}

func replayed(t *testing.T, fleetYAML string) (score float64) {
	t.Helper()
	c, err := config.Parse("toy.yaml", []byte("signal: {duration: 20m}\nfleets: ["+fleetYAML+"]"))
	if err != nil {
		t.Fatal(err)
	}
	s, err := replay.Load(c)
	if err != nil {
		t.Fatal(err)
	}
	summary, err := s.Summarise(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return summary.Score
}

func TestNewResourceNeedsOnePackageAndOneRow(t *testing.T) {
	const wheels = "{id: ac, kind: flywheel, count: 100, rated_kw: 5}"
	if _, err := config.Parse("toy.yaml", []byte("fleets: ["+wheels+"]")); err == nil || !strings.Contains(err.Error(), "kind") {
		t.Fatalf("before the row: %v", err)
	}
	addRow(t, kinds.Row{Kind: "flywheel", Resource: "flywheels", Laws: []string{"proportional"}, Devices: kinds.Batteries, CommandSteps: 2})

	s := start(t, "fleets: ["+wheels+"]").send(power(0, 0), signal(0, 1), power(2, 0)).expect()
	saved, err := s.h.Save()
	if err != nil {
		t.Fatal(err)
	}
	restarted := start(t, "fleets: ["+wheels+"]")
	if err := restarted.h.Load(saved); err != nil {
		t.Fatal(err)
	}
	restarted.send(power(4, 0), signal(4, 1)).expect(-0.1)

	if score := replayed(t, wheels); score < 0.9 {
		t.Errorf("the replay scores %.3f", score)
	}
}

func TestNewLawNeedsOnePackageAndOneRow(t *testing.T) {
	addRow(t, kinds.Row{Kind: "thermostat", Resource: "thermostats", Laws: []string{"halving"}, Devices: kinds.Thermostats, CommandSteps: 2})
	halved := func(yaml string) string { return strings.Replace(yaml, "benchmark, gain: 1", "halving", 1) }

	start(t, halved(plainFleet)).send(power(0, 2000), signal(0, 1)).expect(-0.1)
	// This law ignores the utility's bounds, and the handler keeps it within them.
	start(t, halved(onFeeder)).send(power(0, 2000), set(0, -0.03, 1), signal(0, 1)).expect(-0.03)

	if score := replayed(t, "{id: ac, count: 1000, warm_up: 10m, controller: {method: halving}}"); score < 0.9 {
		t.Errorf("the replay scores %.3f", score)
	}
}

func TestEveryRowNamesAResourceAndLawsThatWorkTogether(t *testing.T) {
	for _, row := range kinds.Table {
		for _, name := range row.Laws {
			if resource.Named(row.Resource) == nil || law.Named(name) == nil {
				t.Fatalf("resource %q or law %q isn't registered; is it imported in parts.go?", row.Resource, name)
			}
			c := config.Default()
			f := &c.Fleets[0]
			f.Kind, f.Controller.Method = config.Kind(row.Kind), config.Method(name)
			if row.Estimated {
				f.Substations = config.NewSubstations(2)
			}
			if err := c.Validate(); err != nil {
				t.Fatalf("%s under %s: %v", row.Kind, name, err)
			}
			h := fleet.New(c, *f)
			out, err := h.Handle(control(0, wire.Pause))
			if err != nil || out[0].(wire.Status).State != wire.Paused {
				t.Errorf("%s under %s: %v, %v", row.Kind, name, out, err)
			}
		}
	}
}

func TestLawMustSuitTheKind(t *testing.T) {
	_, err := config.Parse("test.yaml", []byte("fleets: [{id: b, kind: battery, count: 5, controller: {method: benchmark}}]"))
	if err == nil || !strings.Contains(err.Error(), "controller.method") || !strings.Contains(err.Error(), "proportional") {
		t.Errorf("got %v", err)
	}
}
