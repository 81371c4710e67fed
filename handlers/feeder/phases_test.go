package feeder

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/feederfile"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// newPhasedRig returns a rig of the unbalanced example. Its trunk runs from bus 1 to 16, buses 20 to 23
// are on phase 1 alone, and 46 is a centre-tapped service.
func newPhasedRig(t *testing.T, edits ...func(*config.Config)) *rig {
	model := must.Get(feederfile.Open(string(config.ExampleUnbalanced), 0))(t)
	c := config.Default()
	c.Feeders, c.Fleets = []config.Feeder{config.NewFeeder("f1", config.ExampleUnbalanced)}, []config.Fleet{config.NewFleet("ac", 1000)}
	c.Fleets[0].Feeder, c.Feeders[0].Samples = "f1", 200
	for _, edit := range edits {
		edit(&c)
	}
	h := New(c, c.Feeders[0], model)
	return &rig{T: t, handler: h, unit: handlers.Unit{Name: "feeder.f1", Party: wire.Utility, Handler: h}, model: model, flow: grid.NewFlow(model)}
}

// step sends a tick and then some messages, which it dates.
func (r *rig) step(messages ...wire.Message) {
	r.send(wire.Tick{Party: wire.Utility, Time: r.now()})
	for _, m := range messages {
		switch m := m.(type) {
		case wire.Meter:
			m.Feeder, m.Time = "f1", r.now()
			r.send(m)
		case wire.Flexibility:
			m.Fleet, m.Time = "ac", r.now()
			r.send(m)
		default:
			r.send(m)
		}
	}
	r.steps++
}

// byPhase returns the power of every phase of every bus.
func (r *rig) byPhase(load grid.Load) wire.Meter {
	m := wire.Meter{PKW: load.PKW, QKVAr: load.QKVAr}
	for bus := range r.model.Buses() {
		name, phase := meters.Address(r.model, bus)
		m.Bus, m.Phase = append(m.Bus, name), append(m.Phase, phase)
	}
	return m
}

// atRest reports that no regulator or capacitor has moved, as in the rig's flow.
func (r *rig) atRest() wire.Positions {
	m := wire.Positions{Feeder: "f1", Time: r.now()}
	for _, c := range r.model.Controls() {
		m.Control, m.Position = append(m.Control, c.ID), append(m.Position, float64(c.Rest))
	}
	return m
}

// wholeBuses returns the power of every bus, with no phases.
func (r *rig) wholeBuses(load grid.Load) (m wire.Meter) {
	for bus := range r.model.Buses() {
		if name := r.model.Site(bus).Bus; !slices.Contains(m.Bus, name) {
			m.Bus, m.PKW, m.QKVAr = append(m.Bus, name), append(m.PKW, 0), append(m.QKVAr, 0)
		}
		m.PKW[len(m.Bus)-1] += load.PKW[bus]
		m.QKVAr[len(m.Bus)-1] += load.QKVAr[bus]
	}
	return m
}

func (r *rig) index(bus string) int {
	r.Helper()
	i, found := r.model.Index(bus)
	if !found {
		r.Fatalf("there is no bus %s", bus)
	}
	return i
}

func (r *rig) pictured(want grid.Load) {
	r.Helper()
	if apart := distance(r.handler.picture.Load(), want); apart > 1e-6 || len(r.rejected) > 0 {
		r.Errorf("the picture is %g kW from the true load; rejected: %+v", apart, r.rejected)
	}
}

func TestVoltageAlertNamesThePhase(t *testing.T) {
	r := newPhasedRig(t)
	for range 8 {
		r.step(wire.Meter{Bus: wire.Names{"16", "16", "16"}, Phase: wire.Phases{"A", "L2", "c"}, VoltagePU: wire.Column{0.99, 0.93, 0.98}})
	}
	a := r.fired(wire.Undervoltage, "Bus 16 (phase 2)")
	if a.Bus != "16" || a.Phase != "2" || a.VoltagePU != 0.93 || len(a.Others) > 0 {
		t.Errorf("got %+v", a)
	}
}

func TestVoltsAreOnTheBaseOfTheirOwnPhases(t *testing.T) {
	for _, c := range []struct {
		bus, phase string
		perBase    float64 // volts of 1 p.u., over those to neutral
	}{
		{"16", "1", 1}, {"16", "ab", math.Sqrt(3)}, {"16", "", 1}, {"16", "", math.Sqrt(3)}, {"46", "1", 1}, {"46", "1.2", 2}, {"46", "", 2},
	} {
		r := newPhasedRig(t)
		first := r.index(c.bus + ".1")
		volts := 0.97 * c.perBase * r.model.Site(first).BaseVolts
		r.step(wire.Meter{Bus: wire.Names{c.bus}, Phase: wire.Phases{c.phase}, Volts: wire.Column{volts}})
		if got := r.handler.picture.State.Buses[first].VoltagePU; math.Abs(got-0.97) > 1e-9 {
			t.Errorf("%+v: %.0f V is read as %g p.u.; rejected: %+v", c, volts, got, r.rejected)
		}
	}
}

func TestOneVoltageForAWholeBusKeepsItsPhasesApart(t *testing.T) {
	r := newPhasedRig(t)
	must.Get(r.flow.Run(r.model.Nominal()))(t)
	buses := []int{r.index("16.1"), r.index("16.2"), r.index("16.3")}
	lowest := math.Inf(1)
	for _, bus := range buses {
		lowest = min(lowest, r.flow.Voltage(bus)[0])
	}
	const lower = 0.004
	r.step(r.byPhase(r.model.Nominal()), wire.Meter{Bus: wire.Names{"16"}, VoltagePU: wire.Column{lowest - lower}})
	for _, bus := range buses {
		if got, want := r.handler.picture.State.Buses[bus].VoltagePU, r.flow.Voltage(bus)[0]-lower; math.Abs(got-want) > 1e-7 {
			t.Errorf("%s is at %g, want %g", r.model.Buses()[bus], got, want)
		}
	}
}

func TestAWholeBusIsSpreadAroundTheFleetsPhase(t *testing.T) {
	r := newPhasedRig(t)
	load := r.model.Nominal().Times(0.9)
	load.PKW[r.index("16.2")] += 12
	kw := wire.Column{12}
	declared := wire.Flexibility{
		Bus: wire.Names{"16"}, Phase: wire.Phases{"b"}, Devices: wire.Column{4}, PowerKW: kw,
		BatteryKW: kw, BatteryHoldKW: kw, BatteryMinKW: wire.Column{-12}, BatteryMaxKW: kw,
	}
	r.step(declared, r.wholeBuses(load))
	r.pictured(load)
	if len(r.sets) != 1 {
		t.Errorf("there are %d sets", len(r.sets))
	}
}

func TestAMeterBetweenTwoPhasesAddsToThoseOfSinglePhases(t *testing.T) {
	r := newPhasedRig(t)
	m, want := r.byPhase(r.model.Nominal().Clone()), r.model.Nominal().Clone()
	m.Bus, m.Phase, m.PKW, m.QKVAr = append(m.Bus, "16"), append(m.Phase, "CA"), append(m.PKW, 8), append(m.QKVAr, 2)
	must.Get(r.model.Connect("16", "1.3"))(t).Add(want, 8, 2)
	r.step(m)
	r.pictured(want)
}

func TestAPhaseThatTheBusLacksCostsOnlyItsRow(t *testing.T) {
	r := newPhasedRig(t)
	r.step(wire.Meter{Bus: wire.Names{"21", "22"}, Phase: wire.Phases{"2", "1"}, VoltagePU: wire.Column{0.98, 0.97}})
	r.reported(`bus 21 has no phase "2"; it has 1`)
	if got := r.handler.picture.State.Buses[r.index("22.1")].VoltagePU; got != 0.97 {
		t.Errorf("the other row gave %g", got)
	}
}

func TestUnbalanceFiresAndResolves(t *testing.T) {
	r := newPhasedRig(t)
	skewed := r.model.Nominal().Clone()
	for bus := range skewed.PKW {
		if r.model.Site(bus).Phase == "3" {
			skewed.PKW[bus] *= 1.9
		}
	}
	truth := must.Get(r.flow.Run(skewed))(t)
	for range 12 {
		r.step(r.atRest(), r.byPhase(skewed))
	}
	a := r.fired(wire.Unbalance, "against a limit of 3%")
	if math.Abs(a.Unbalance-truth.MaxUnbalance) > 1e-6 || a.Bus != r.model.ThreePhaseBuses()[truth.UnbalancedBus] {
		t.Errorf("got %+v, but the truth is %+v", a, truth)
	}
	for range 12 {
		r.step(r.atRest(), r.byPhase(r.model.Nominal()))
	}
	if slices.ContainsFunc(r.handler.Firing, func(a wire.Alert) bool { return a.Kind == wire.Unbalance }) {
		t.Errorf("it still fires: %+v", r.handler.Firing)
	}
}

func TestTheGateBlocksByBusAndPhase(t *testing.T) {
	gated := func(c *config.Config) { c.Feeders[0].Coordination = config.Gate }
	r := newPhasedRig(t, gated)
	both := func(v float64) wire.Column { return wire.Column{v, v} }
	declared := wire.Flexibility{
		Bus: wire.Names{"16", "16"}, Phase: wire.Phases{"a", "c"}, Devices: both(40), PowerKW: both(0),
		On: both(0), OnKW: both(0), Off: wire.Column{0, 40}, OffKW: wire.Column{0, 200},
	}
	for range 3 {
		r.step(declared, r.byPhase(r.model.Nominal()))
	}
	// A restart in between must keep the rows' phases.
	saved := must.Get(r.handler.Save())(t)
	restarted := newPhasedRig(t, gated)
	err := restarted.handler.Load(saved)
	if err != nil {
		t.Fatal(err)
	}
	restarted.send(wire.Request{Command: wire.Command{Fleet: "ac", Time: r.now(), Expires: r.now().Add(rigStep), Seq: 1, U: 1}})
	if len(restarted.commands) != 1 || restarted.commands[0].Blocked == nil {
		t.Fatalf("commands: %+v; rejected: %+v", restarted.commands, restarted.rejected)
	}
	if b := restarted.commands[0].Blocked; !slices.Equal(b.Phase, wire.Phases{"3"}) || b.Bus[0] != "16" {
		t.Errorf("blocked %+v", b)
	}
}

// The three meters of a bus report in any order and in any grouping. Once each has been heard, the bus has
// their sum and their worst voltage after every step.
func TestPhasesAddUpOnABalancedFeeder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	r := newRig(t)
	bus := r.index("18")
	third := r.model.Nominal().PKW[bus] / 3
	for step := range 40 {
		var messages []wire.Message
		var batch wire.Meter
		sum, lowest := 0.0, 1.0
		for i, phase := range rng.Perm(3) {
			kw, pu := third*(1+0.02*rng.Float64()), 0.96+0.01*float64(phase)+0.001*rng.Float64()
			sum, lowest = sum+kw, min(lowest, pu)
			batch.Bus, batch.Phase = append(batch.Bus, "18"), append(batch.Phase, "abc"[phase:phase+1])
			batch.PKW, batch.VoltagePU = append(batch.PKW, kw), append(batch.VoltagePU, pu)
			if i == 2 || rng.IntN(2) == 0 {
				messages, batch = append(messages, batch), wire.Meter{}
			}
		}
		r.step(messages...)
		got := r.handler.picture.State.Buses[bus]
		if step >= 3 && (math.Abs(got.PKW-sum) > 1e-9 || got.VoltagePU != lowest) {
			t.Fatalf("step %d: %g kW at %g p.u., want %g at %g; rejected: %+v", step, got.PKW, got.VoltagePU, sum, lowest, r.rejected)
		}
	}

	// Two phases don't pass for the whole bus when the third falls silent.
	for range 15 {
		r.step(wire.Meter{Bus: wire.Names{"18", "18"}, Phase: wire.Phases{"a", "b"}, PKW: wire.Column{third, third}})
	}
	if got := r.handler.picture.State.Buses[bus].PKW; got < 2.9*third {
		t.Errorf("the bus has %g kW of about %g", got, 3*third)
	}
	r.fired(wire.NoData)
}

// BenchmarkMeters8500 takes in one step's readings of every phase of the IEEE 8500-node feeder.
func BenchmarkMeters8500(b *testing.B) {
	model := must.Get(feederfile.Open(testenv.Data(b, "opendss/ieee8500/Master.dss"), 0))(b)
	c := config.Default()
	f := config.NewFeeder("f1", "")
	h, flow, rng := New(c, f, model), grid.NewFlow(model), rand.New(rand.NewPCG(1, 2))
	now := noon
	for b.Loop() {
		b.StopTimer()
		load := model.Nominal().Times(0.8 + 0.002*rng.Float64())
		must.Get(flow.Run(load))(b)
		m := (&rig{model: model}).byPhase(load)
		for bus := range m.Bus {
			m.VoltagePU = append(m.VoltagePU, flow.Voltage(bus)[0])
		}
		now = now.Add(rigStep)
		m.Feeder, m.Time = "f1", now
		b.StartTimer()
		must.Get(h.Handle(wire.Tick{Party: wire.Utility, Time: now}))(b)
		must.Get(h.Handle(m))(b)
	}
}
