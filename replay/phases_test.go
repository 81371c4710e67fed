package replay_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// worldOnPhases returns a feeder that carries nothing but a fleet on some phases.
func worldOnPhases(file config.Path, phases ...string) (*sim.World, error) {
	c, fleet, feeder := config.Default(), config.NewFleet("ac", 300), config.NewFeeder("f1", file)
	fleet.Feeder, fleet.Simulation.Phases = "f1", phases
	feeder.Simulation.Load, feeder.Simulation.Std = new(0.0), 0
	c.Fleets, c.Feeders = []config.Fleet{fleet}, []config.Feeder{feeder}
	s, err := replay.NewScenario(c, signalOf(time.Minute, wave))
	if err != nil {
		return nil, err
	}
	return s.NewWorld()
}

func TestAFleetIsDeclaredAndMeteredOnItsOwnPhases(t *testing.T) {
	for _, c := range []struct{ configured, declared, metered []string }{
		{[]string{"c"}, []string{"3"}, []string{"3"}},
		{[]string{"bc"}, []string{"2.3"}, []string{"2", "3"}},
		{[]string{"abc"}, []string{"1.2.3"}, []string{"1", "2", "3"}},
		{nil, []string{"1", "1.2", "1.3", "2", "2.3", "3"}, []string{"1", "2", "3"}},
	} {
		w := must.Get(worldOnPhases(config.ExampleUnbalanced, c.configured...))(t)
		var declared, metered []string
		var meteredKW float64
		for _, m := range w.Telemetry() {
			switch m := m.(type) {
			case wire.Flexibility:
				declared = m.Phase
			case wire.Meter:
				for row, kw := range m.PKW {
					if kw > 0 && m.Bus[row] != "45" && m.Bus[row] != "46" { // a service's legs are not the feeder's phases
						metered = append(metered, m.Phase[row])
					}
					meteredKW += kw
				}
			}
		}
		distinct := func(s []string) []string { return slices.Compact(slices.Sorted(slices.Values(s))) }
		if !slices.Equal(distinct(declared), c.declared) || !slices.Equal(distinct(metered), c.metered) {
			t.Errorf("%v: declared on %v and metered on %v", c.configured, distinct(declared), distinct(metered))
		}
		if kw := w.Fleets[0].Truth.PowerKW; kw < 100 || math.Abs(meteredKW-kw) > 0.1 {
			t.Errorf("%v: the meters show %g kW of %g", c.configured, meteredKW, kw)
		}
	}
}

func TestPhasesAreRefusedOnABalancedFeeder(t *testing.T) {
	_, err := worldOnPhases(config.Example, "a")
	if err == nil || !strings.Contains(err.Error(), "simulation.phases needs a three-phase feeder") {
		t.Errorf("got %v", err)
	}
}
