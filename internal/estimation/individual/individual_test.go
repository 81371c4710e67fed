package individual_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/estimation/individual"
)

// climates holds a heater and a cooler, by outdoor temperature. An idle step adds about
// 0.003 to the need of each.
var climates = map[float64]individual.Device{
	5:  {Room: thermal.Model{Decay: 0.9998, LiftC: 35}, RatedKW: 7, LowC: 20, HighC: 21, Lockout: 10},
	36: {Room: thermal.Model{Decay: 0.9998, LiftC: -35}, RatedKW: 7, LowC: 20, HighC: 21, Lockout: 10},
}

func TestNext(t *testing.T) {
	for _, c := range []struct {
		name              string
		need, threshold   float64
		direction, locked int
		on, deaf, changes bool
	}{
		{name: "idles inside the band", need: 0.9},
		{name: "starts at the edge", need: 1, changes: true},
		{name: "stops at the edge though locked", need: 0, on: true, locked: 3, changes: true},
		{name: "starts above the threshold", need: 0.7, direction: 1, threshold: 0.6, changes: true},
		{name: "idles below the threshold", need: 0.5, direction: 1, threshold: 0.6},
		{name: "stops below the threshold", need: 0.5, on: true, direction: -1, threshold: 0.6, changes: true},
		{name: "ignores a command while locked", need: 0.7, direction: 1, threshold: 0.6, locked: 1},
		{name: "ignores an unheard command", need: 0.7, direction: 1, threshold: 0.6, deaf: true},
		{name: "refuses a stop it would soon undo", need: 0.98, on: true, direction: -1, threshold: 1},
	} {
		for outdoorC, d := range climates {
			in := individual.Input{OutdoorC: outdoorC, Direction: c.direction, Threshold: c.threshold}
			got := d.Next(individual.State{TempC: d.TempC(c.need), On: c.on, Locked: c.locked}, in, !c.deaf)
			locked := max(c.locked-1, 0)
			if c.changes {
				locked = d.Lockout - 1
			}
			if (got.On != c.on) != c.changes || got.Locked != locked || (d.Need(got.TempC) < c.need) != got.On {
				t.Errorf("%s, at %v °C: got %+v", c.name, outdoorC, got)
			}
		}
	}
}

func TestTempCInvertsNeed(t *testing.T) {
	for _, d := range climates {
		if got := d.Need(d.TempC(0.3)); math.Abs(got-0.3) > 1e-12 {
			t.Errorf("%+v: got %v", d, got)
		}
	}
}

func TestPredictorTakesALateStateAndSurvivesJSON(t *testing.T) {
	devices := []individual.Device{climates[5]}
	prompt, late, restored := individual.NewPredictor(devices), individual.NewPredictor(devices), individual.NewPredictor(devices)
	state := individual.State{TempC: 20.2}
	since := []individual.Input{{OutdoorC: 5}, {OutdoorC: 5, Direction: 1, Threshold: 0.5}, {OutdoorC: 4}}
	prompt.Set(0, state, nil)
	for _, in := range since {
		prompt.Step(in, nil)
	}
	late.Set(0, state, since)
	data, err := json.Marshal(late)
	if err != nil {
		t.Fatal(err)
	}
	if err := json.Unmarshal(data, restored); err != nil {
		t.Fatal(err)
	}
	if got, want := restored.Beliefs(), prompt.Beliefs(); !slices.Equal(got, want) || got[0].On != 1 {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if json.Unmarshal(data, individual.NewPredictor(nil)) == nil {
		t.Error("took the state of other devices")
	}
}
