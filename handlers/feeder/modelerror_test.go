package feeder

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/wire"
)

// simulate gives the rig's meters another network than the handler's.
func (r *rig) simulate(change func(*radial.Branch)) {
	network := radial.Example()
	for i := range network.Branches {
		change(&network.Branches[i])
	}
	model, err := radial.New(network)
	if err != nil {
		r.Fatal(err)
	}
	r.flow = grid.NewFlow(model)
}

func exactModel(c *config.Config) { c.Feeders[0].ModelError = new(0.0) }

func impedancesTimes(factor float64) func(*radial.Branch) {
	return func(b *radial.Branch) { b.R, b.X = factor*b.R, factor*b.X }
}

// runWithFewVoltages makes steps in which only every tenth bus reports its voltage, after the power.
func (r *rig) runWithFewVoltages(steps int) {
	for range steps {
		all := r.meter()
		few := wire.Meter{Feeder: all.Feeder, Time: all.Time}
		for bus := 4; bus < len(all.Bus); bus += 10 {
			few.Bus, few.VoltagePU = append(few.Bus, all.Bus[bus]), append(few.VoltagePU, all.VoltagePU[bus])
		}
		r.run(1, noVoltages)
		r.send(few)
	}
}

func (r *rig) mismatches() []wire.Alert {
	return slices.DeleteFunc(slices.Clone(r.alerts), func(a wire.Alert) bool { return a.Kind != wire.ModelMismatch })
}

func TestFewMetersCorrectEveryBusAndSurviveASnapshot(t *testing.T) {
	r := newRig(t)
	r.load = 0.8
	r.simulate(impedancesTimes(1.25))
	r.runWithFewVoltages(25)
	for bus, got := range r.handler.picture.View(r.handler.Now).Voltage {
		if want := r.flow.Voltage(bus)[0]; math.Abs(got.Value-want) > 0.001 {
			t.Errorf("bus %d is taken to be at %.4f, and is at %.4f", bus+1, got.Value, want)
		}
	}
	e := r.handler.picture.Status("f1", r.handler.Now).ModelError
	if e == nil || e.VoltageMeters != 5 || math.Abs(e.Learned-0.25) > 0.03 || len(r.mismatches()) > 0 {
		t.Errorf("the model's error is %+v, with alerts %+v", e, r.mismatches())
	}

	restored := r.copy()
	restored.simulate(impedancesTimes(1.25))
	r.sets = nil
	r.runWithFewVoltages(3)
	restored.runWithFewVoltages(3)
	if len(r.sets) != 3 || r.lastSet().Max == 1 || !reflect.DeepEqual(r.sets, restored.sets) {
		t.Errorf("the sets are %+v, and from a snapshot %+v", r.sets, restored.sets)
	}
}

func TestWithoutVoltagesSetsRestOnTheStatedError(t *testing.T) {
	bound := func(edit func(*config.Config)) float64 {
		r := newRig(t, edit)
		r.load = 0.8
		r.run(20, noVoltages)
		return r.lastSet().Max
	}
	byDefault := bound(func(*config.Config) {})
	exact := bound(exactModel)
	before := bound(func(c *config.Config) {
		*c = c.With(slices.DeleteFunc(config.Changes(), func(change config.Change) bool { return change == config.LearnedModel })...)
	})
	if !(byDefault < exact-0.1) || exact != before {
		t.Errorf("u may be up to %g by default, %g with an exact model, and %g without the change", byDefault, exact, before)
	}
}

func TestSwitchingRaisesAMismatchUntilItIsUndone(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.Feeders[0].Coordination = config.Gate })
	r.load = 0.6
	r.runWithFewVoltages(30)
	// The trunk from bus 5 on is now fed by a long tie from bus 2.
	r.simulate(func(b *radial.Branch) {
		if b.To == "5" {
			b.From, b.R, b.X = "2", 12*b.R, 12*b.X
		}
	})
	if len(r.alerts) > 0 {
		t.Fatalf("before the switching: %+v", r.alerts)
	}
	r.runWithFewVoltages(25)
	r.fired(wire.ModelMismatch, "switching")
	r.simulate(impedancesTimes(1))
	r.runWithFewVoltages(170)
	if got := r.mismatches(); len(got) != 2 || got[1].State != wire.Resolved || !got[1].Since.Equal(got[0].Since) {
		t.Errorf("the alerts are %+v", got)
	}
}
