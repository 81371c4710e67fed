package feeder

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/wire"
)

const (
	rigStep = 2 * time.Second
	// At each loaded bus the rig's fleet has rigDevices of rigKW, of which rigOn are running.
	rigDevices, rigOn, rigKW = 10, 3, 4.5
	rigKVArPerKW             = 0.25
)

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

// A rig feeds the example feeder's handler true telemetry, which a test may spoil. Its fleet draws
// 662 kW, and doesn't act on the sets.
type rig struct {
	*testing.T
	handler *Handler
	unit    handlers.Unit
	model   grid.Model
	flow    *grid.Flow

	// load is each bus's whole load as a share of the nominal, and noise the spread of that.
	load, noise float64
	batteries   bool
	steps       int

	sets     []wire.Constraint
	alerts   []wire.Alert
	rejected []wire.Rejected
	commands []wire.Command
}

// newRig returns a feeder whose lowest voltage is about 0.953 p.u.
func newRig(t *testing.T, edits ...func(*config.Config)) *rig {
	model, err := radial.New(radial.Example())
	if err != nil {
		t.Fatal(err)
	}
	c := config.Default()
	c.Feeders, c.Fleets = []config.Feeder{config.NewFeeder("f1", config.Example)}, []config.Fleet{config.NewFleet("ac", 49*rigDevices)}
	c.Fleets[0].Feeder, c.Feeders[0].Samples = "f1", 200
	for _, edit := range edits {
		edit(&c)
	}
	h := New(c, c.Feeders[0], model)
	return &rig{
		T: t, handler: h, unit: handlers.Unit{Name: "feeder.f1", Party: wire.Utility, Handler: h}, model: model,
		flow: grid.NewFlow(model), load: 1.03, noise: 0.002, batteries: c.Fleets[0].Batteries > 0,
	}
}

// copy returns a new rig that goes on from this one's saved state.
func (r *rig) copy(edits ...func(*config.Config)) *rig {
	c := newRig(r.T, edits...)
	c.load, c.steps = r.load, r.steps
	saved, err := r.handler.Save()
	if err == nil {
		err = c.handler.Load(saved)
	}
	if err != nil {
		r.Fatal(err)
	}
	return c
}

func (r *rig) now() time.Time { return noon.Add(time.Duration(r.steps) * rigStep) }

type spoiler func(*wire.Meter, *wire.Flexibility)

// run makes so many steps, with each message changed by the spoilers.
func (r *rig) run(steps int, spoilers ...spoiler) {
	for range steps {
		meter, flexibility := r.meter(), r.flexibility()
		for _, spoil := range spoilers {
			spoil(&meter, &flexibility)
		}
		r.send(wire.Tick{Party: wire.Utility, Time: r.now()})
		r.send(flexibility)
		r.send(meter)
		r.send(wire.Tick{Party: wire.Utility, Time: r.now().Add(rigStep * 9 / 10)})
		r.steps++
	}
}

func (r *rig) send(m wire.Message) {
	for _, out := range r.unit.Deliver(m) {
		switch out := out.(type) {
		case wire.Constraint:
			r.sets = append(r.sets, out)
		case wire.Alert:
			r.alerts = append(r.alerts, out)
		case wire.Rejected:
			r.rejected = append(r.rejected, out)
		case wire.Command:
			r.commands = append(r.commands, out)
		}
	}
}

func (r *rig) meter() wire.Meter {
	load, rng := r.model.Nominal().Clone(), rand.New(rand.NewPCG(1, uint64(r.steps)))
	for bus := range load.PKW {
		share := r.load + r.noise*rng.NormFloat64()
		load.PKW[bus], load.QKVAr[bus] = share*load.PKW[bus], share*load.QKVAr[bus]
	}
	if _, err := r.flow.Run(load); err != nil {
		r.Fatal(err)
	}
	m := wire.Meter{Feeder: "f1", Time: r.now(), Bus: r.model.Buses(), PKW: load.PKW, QKVAr: load.QKVAr}
	for bus := range load.PKW {
		m.VoltagePU = append(m.VoltagePU, r.flow.Voltage(bus)[0])
	}
	return m
}

func (r *rig) flexibility() wire.Flexibility {
	buses := r.model.Buses()[1:]
	all := func(value float64) wire.Column { return slices.Repeat(wire.Column{value}, len(buses)) }
	const off = rigDevices - rigOn - 2
	m := wire.Flexibility{
		Fleet: "ac", Time: r.now(), Bus: buses, Devices: all(rigDevices), PowerKW: all(rigOn * rigKW), KVArPerKW: rigKVArPerKW,
		On: all(rigOn), OnKW: all(rigOn * rigKW), Off: all(off), OffKW: all(off * rigKW), StartingKW: all(0), StoppingKW: all(0),
	}
	m.StartingKW[7], m.StoppingKW[30] = rigKW, rigKW
	if r.batteries {
		m.PowerKW = all(rigOn*rigKW + 2)
		m.BatteryKW, m.BatteryHoldKW, m.BatteryMinKW, m.BatteryMaxKW = all(2), all(2), all(-6), all(6)
	}
	return m
}

func (r *rig) lastSet() wire.Constraint {
	r.Helper()
	if len(r.sets) == 0 {
		r.Fatal("there is no set")
	}
	return r.sets[len(r.sets)-1]
}

// setKW returns how far the ends of a set let the fleet move, or make it.
func setKW(c wire.Constraint) (low, high float64) {
	kw := func(u float64) float64 {
		if u < 0 {
			return u * 49 * rigOn * rigKW
		}
		return u * 49 * (rigDevices - rigOn - 2) * rigKW
	}
	return kw(c.Min), kw(c.Max)
}

// apartKW returns the furthest that two runs' sets for the same step are from each other.
func apartKW(a, b []wire.Constraint) (most float64) {
	for _, set := range a {
		if i := slices.IndexFunc(b, func(c wire.Constraint) bool { return c.Time.Equal(set.Time) }); i >= 0 {
			low, high := setKW(set)
			otherLow, otherHigh := setKW(b[i])
			most = max(most, math.Abs(low-otherLow), math.Abs(high-otherHigh))
		}
	}
	return most
}

// fired returns the first firing alert of a kind, whose summary must hold all the words.
func (r *rig) fired(kind wire.AlertKind, words ...string) wire.Alert {
	r.Helper()
	i := slices.IndexFunc(r.alerts, func(a wire.Alert) bool { return a.Kind == kind && a.State == wire.Firing })
	if i < 0 {
		r.Fatalf("no %s among %+v", kind, r.alerts)
	}
	for _, word := range words {
		if !strings.Contains(r.alerts[i].Summary, word) {
			r.Errorf("%s says %q, without %q", kind, r.alerts[i].Summary, word)
		}
	}
	return r.alerts[i]
}

// reported checks that some rejection gives a reason with these words.
func (r *rig) reported(words string) {
	r.Helper()
	if !slices.ContainsFunc(r.rejected, func(m wire.Rejected) bool { return strings.Contains(m.Reason, words) }) {
		r.Errorf("no reason has %q: %+v", words, r.rejected)
	}
}

// voltageAt returns a spoiler that sets one bus's voltage. The example's buses are numbered from 1.
func voltageAt(bus int, pu float64) spoiler {
	return func(m *wire.Meter, _ *wire.Flexibility) { m.VoltagePU[bus-1] = pu }
}
