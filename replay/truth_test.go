package replay_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/wire"
)

// chain writes a feeder of equal lines, one after another, with 100 kW at each bus. Reversed, it lists
// them from the far end.
func chain(t *testing.T, lines int, ohm float64, reversed bool) config.Path {
	var rows []string
	for i := range lines {
		rows = append(rows, fmt.Sprintf("%d,%d,%g,%g,100,30,12.47\n", i, i+1, ohm, ohm))
	}
	if reversed {
		slices.Reverse(rows[1:])
	}
	path := filepath.Join(t.TempDir(), "chain.csv")
	if err := os.WriteFile(path, []byte("from,to,r_ohm,x_ohm,p_kw,q_kvar,kv\n"+strings.Join(rows, "")), 0o600); err != nil {
		t.Fatal(err)
	}
	return config.Path(path)
}

func believing(believed, simulated config.Path, voltageMeters float64, seed uint64) (*replay.Scenario, error) {
	c := config.Default()
	f := config.NewFeeder("f1", believed)
	f.Simulation.File, f.Simulation.VoltageMeters, f.Simulation.Std = simulated, &voltageMeters, 0
	c.Seed, c.Feeders, c.Fleets = seed, []config.Feeder{f}, []config.Fleet{config.NewFleet("ac", 1)}
	return replay.NewScenario(c, signalOf(time.Minute, wave))
}

// firstVoltages returns the voltages that the meters report in the first step, by bus.
func firstVoltages(t *testing.T, s *replay.Scenario) map[string]float64 {
	voltages := map[string]float64{}
	for _, m := range must.Get(s.NewWorld())(t).Telemetry() {
		if batch, ok := m.(wire.Meter); ok {
			for i, pu := range batch.VoltagePU {
				voltages[batch.Bus[i]] = pu
			}
		}
	}
	return voltages
}

func TestMetersReadTheTrueNetwork(t *testing.T) {
	believed, simulated := chain(t, 19, 0.1, false), chain(t, 19, 0.2, true)
	exact := firstVoltages(t, must.Get(believing(chain(t, 19, 0.2, false), "", 1, 1))(t))
	if len(exact) != 20 {
		t.Fatalf("%d of 20 buses report a voltage", len(exact))
	}
	placed := map[string]bool{}
	for seed := range uint64(5) {
		got := firstVoltages(t, must.Get(believing(believed, simulated, 0.1, seed))(t))
		if len(got) != 2 {
			t.Errorf("seed %d: a tenth of 20 buses is %d", seed, len(got))
		}
		for bus, pu := range got {
			placed[bus] = true
			if pu != exact[bus] {
				t.Errorf("seed %d: bus %s reads %g, and is at %g", seed, bus, pu, exact[bus])
			}
		}
	}
	if len(placed) < 5 {
		t.Errorf("five seeds put meters only at %v", placed)
	}
	if got := firstVoltages(t, must.Get(believing(believed, simulated, 0, 1))(t)); len(got) > 0 {
		t.Errorf("without voltage meters: %v", got)
	}
}

func TestTrueNetworkNeedsTheSameBuses(t *testing.T) {
	for lines, want := range map[int]string{3: "lacks buses of", 5: "has buses that"} {
		_, err := believing(chain(t, 4, 0.1, false), chain(t, lines, 0.1, false), 1, 1)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), fmt.Sprintf("(%d)", max(lines, 4))) {
			t.Errorf("%d lines for 4: %v", lines, err)
		}
	}
}
