package threephase_test

import (
	"encoding/json"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func modelOf(t testing.TB, path string) (*threephase.Circuit, grid.Model) {
	c := must.Get(opendss.Read(path))(t).Circuit
	return c, must.Get(threephase.NewModel(c, 0))(t)
}

func master(t testing.TB, name string) string {
	folder := filepath.Join(testenv.Data(t, "opendss"), name)
	var summary struct{ Master string }
	must.Do(t, json.Unmarshal(must.Get(os.ReadFile(filepath.Join(folder, "summary.json")))(t), &summary))
	return filepath.Join(folder, summary.Master)
}

// eachModel runs a test on the example, and on the published cases.
func eachModel(t *testing.T, test func(*testing.T, *threephase.Circuit, grid.Model)) {
	for _, name := range []string{opendss.Example, "ieee4-yd", "ieee4-oyod", "ieee4-yyd", "ieee13", "ieee37", "ieee123", "european-lv", "ieee8500"} {
		t.Run(name, func(t *testing.T) {
			path := name
			if name != opendss.Example {
				path = master(t, name)
			}
			c, m := modelOf(t, path)
			test(t, c, m)
		})
	}
}

// sameVoltages compares a model's solution with a circuit's, which gives phasors to ground.
func sameVoltages(t *testing.T, m grid.Model, f *grid.Flow, c *threephase.Circuit, volts threephase.Voltages, tolerance float64) {
	t.Helper()
	buses := map[string]threephase.Bus{}
	for _, bus := range c.Buses {
		buses[bus.ID] = bus
	}
	for i, id := range m.Buses() {
		site := m.Site(i)
		var across complex128
		for k, number := range strings.Split(site.Phase, ".") {
			phases := buses[site.Bus].Phases
			at := slices.IndexFunc(phases, func(p threephase.Phase) bool { return p.Number == int(number[0]-'0') })
			across += complex(float64(1-2*k), 0) * volts[phases[at].Node]
		}
		if got, want := f.Voltage(i)[0], cmplx.Abs(across)/site.BaseVolts; !(math.Abs(got-want) <= tolerance) {
			t.Fatalf("%s is at %.9f p.u., want %.9f", id, got, want)
		}
	}
}

func TestTheNominalLoadHasTheCircuitsSolution(t *testing.T) {
	eachModel(t, func(t *testing.T, c *threephase.Circuit, m grid.Model) {
		s := must.Get(threephase.NewSolver(c))(t)
		volts := must.Get(s.Settle(c.Demand()))(t)
		f := grid.NewFlow(m)
		e := must.Get(f.Run(m.Nominal()))(t)
		sameVoltages(t, m, f, c, volts, 1e-7)
		if got, want := f.LossKW(0), s.LossKW(volts); math.Abs(got/want-1) > 1e-5 {
			t.Errorf("the loss is %g kW, want %g", got, want)
		}
		if calls := f.Calls(); len(calls) > 0 {
			t.Errorf("controls at rest call for %+v", calls)
		}
		// On its own base no bus is far from 1 p.u., even in a delta without a ground.
		if e.MinVoltagePU < 0.75 || e.MaxVoltagePU > 1.07 {
			t.Errorf("voltages run from %.3f at %s to %.3f at %s", e.MinVoltagePU, m.Buses()[e.MinBus], e.MaxVoltagePU, m.Buses()[e.MaxBus])
		}
		for bus := range m.Buses() {
			for up, steps := bus, 0; up >= 0; up, steps = m.Parent(up), steps+1 {
				if steps > len(m.Buses()) || m.Parent(up) < 0 && m.Site(up).Bus != c.Buses[0].ID {
					t.Fatalf("the way back from %s doesn't end at the source", m.Buses()[bus])
				}
			}
		}
		t.Logf("%d buses, %d rated conductors, %+v", len(m.Buses()), len(m.Lines()), e)
	})
}

// The circuit's own solver is another method, with loads of other laws. Given what those loads draw
// after a change of load and of every control, the model must find the same voltages.
func TestAgreesWithTheCircuitAwayFromNominal(t *testing.T) {
	eachModel(t, func(t *testing.T, c *threephase.Circuit, m grid.Model) {
		s := must.Get(threephase.NewSolver(c))(t)
		must.Get(s.Settle(c.Demand()))(t)
		moved, rng := *c, rand.New(rand.NewPCG(1, 2))
		moved.Elements, moved.Loads = slices.Clone(c.Elements), slices.Clone(c.Loads)
		moved.Regulators, moved.CapacitorControls = nil, nil
		for i := range moved.Loads {
			moved.Loads[i].KVA *= complex(0.3+0.7*rng.Float64(), 0)
		}
		var positions []int
		for i := range moved.Elements {
			moved.Elements[i].Position = s.Position(i)
		}
		for _, control := range m.Controls() {
			position := max(control.Rest-1, control.Min)
			positions = append(positions, position)
			e := &moved.Elements[slices.IndexFunc(c.Elements, func(e threephase.Element) bool { return e.Name == control.ID })]
			if control.Kind == grid.Capacitor {
				e.Position.ClosedSteps = position
			} else {
				e.Position.Taps = []float64{1, 1 + 0.00625*float64(position)}
			}
		}
		volts := must.Get(must.Get(threephase.NewSolver(&moved))(t).SolveFrom(moved.Demand()))(t)
		f := grid.NewFlow(m)
		f.SetPositions(positions)
		must.Get(f.Run(must.Get(threephase.NewModel(&moved, 0))(t).Nominal()))(t)
		sameVoltages(t, m, f, c, volts, 1e-6)
	})
}

func TestSolvesFromNoLoadToNominal(t *testing.T) {
	eachModel(t, func(t *testing.T, _ *threephase.Circuit, m grid.Model) {
		f, last := grid.NewFlow(m), math.Inf(1)
		for _, share := range []float64{0, 0.25, 0.5, 1} {
			e := must.Get(f.Run(m.Nominal().Times(share)))(t)
			if e.MinVoltagePU > last+1e-4 || e.MaxVoltagePU > 1.5 {
				t.Errorf("at %v of the load, voltages run from %.3f to %.3f", share, e.MinVoltagePU, e.MaxVoltagePU)
			}
			last = e.MinVoltagePU
		}
	})
}

func TestSensitivitiesMatchDifferences(t *testing.T) {
	eachModel(t, func(t *testing.T, _ *threephase.Circuit, m grid.Model) {
		rng, n := rand.New(rand.NewPCG(3, 4)), len(m.Buses())
		base, change := m.Nominal().Times(0.8), grid.NewLoad(n)
		for bus, kw := range base.PKW {
			change.PKW[bus], change.QKVAr[bus] = 1e-3*kw*rng.NormFloat64(), 1e-3*kw*rng.NormFloat64()
		}
		s := m.NewSolver(3)
		s.SetTolerance(1e-11)
		for bus := range n {
			for sample, k := range []float64{0, 1, -1} {
				s.P(bus)[sample], s.Q(bus)[sample] = base.PKW[bus]+k*change.PKW[bus], base.QKVAr[bus]+k*change.QKVAr[bus]
			}
		}
		must.Do(t, s.Solve(3))
		near := grid.NewFlow(m)
		must.Get(near.Run(m.Nominal().Times(0.7)))(t)
		cold := s.Voltage(n - 1)[1]
		must.Do(t, s.SolveNear(3, near.Solver))
		if warm := s.Voltage(n - 1)[1]; !(math.Abs(warm-cold) < 1e-9) {
			t.Errorf("%.10f p.u. from a near solution, and %.10f without", warm, cold)
		}
		effect, row := grid.NewState(m), grid.NewLoad(n)
		s.Effect(change.PKW, change.QKVAr, effect)
		several := []grid.State{grid.NewState(m), grid.NewState(m)}
		s.Effects([]grid.Load{base, change}, several)
		for kind, column := range effect {
			for index := 0; index < len(column); index += 1 + len(column)/100 {
				q := grid.Quantity{Kind: grid.Kind(kind), Index: index}
				values := q.Row(s)
				if values[0] < 1e-3 {
					continue // a magnitude has no derivative at 0
				}
				s.Sensitivity(q, row.PKW, row.QKVAr)
				var summed float64
				for bus := range n {
					summed += row.PKW[bus]*change.PKW[bus] + row.QKVAr[bus]*change.QKVAr[bus]
				}
				want := (values[1] - values[2]) / 2
				for _, got := range []float64{column[index], several[1].Of(q), summed} {
					if !(math.Abs(got-want) <= 2e-3*math.Abs(want)+1e-7) {
						t.Fatalf("%+v changes by %g, want %g", q, got, want)
					}
				}
			}
		}
	})
}

func TestConnect(t *testing.T) {
	_, m := modelOf(t, opendss.Example)
	for _, c := range []struct {
		bus, phase string
		want       []complex128
	}{
		{"5", "2", []complex128{1}},
		{"5", "1.2.3", []complex128{1. / 3, 1. / 3, 1. / 3}},
		{"5", "1.2", []complex128{cmplx.Rect(1/math.Sqrt(3), -math.Pi/6), cmplx.Rect(1/math.Sqrt(3), math.Pi/6)}},
		{"46", "1.2", []complex128{0.5, 0.5}}, // across a centre-tapped service
		{"21", "", []complex128{1}},
	} {
		got := must.Get(m.Connect(c.bus, c.phase))(t)
		if !slices.EqualFunc(got, c.want, func(s grid.Share, part complex128) bool { return cmplx.Abs(s.Part-part) < 0.01 }) {
			t.Errorf("%s on %q is %v, want %v", c.bus, c.phase, got, c.want)
		}
	}
	for want, place := range map[string][2]string{
		`the feeder has no bus "x"`: {"x", ""}, `bus 21 has no phase "2"; it has 1`: {"21", "2"}, `has no phase "1.1"`: {"5", "1.1"},
	} {
		if _, err := m.Connect(place[0], place[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", place, err, want)
		}
	}
}

func TestALoadWithoutASolutionLeavesTheOthersValid(t *testing.T) {
	_, m := modelOf(t, opendss.Example)
	s := m.NewSolver(2)
	for bus, kw := range m.Nominal().PKW {
		s.P(bus)[0], s.P(bus)[1] = 50*kw, kw
	}
	diverged, ok := errors.AsType[*grid.DivergedError](s.Solve(2))
	if !ok || diverged.Samples != 1 || !math.IsNaN(s.Voltage(9)[0]) || !(s.Voltage(9)[1] > 0.9) {
		t.Errorf("got %v, with the voltages %v", diverged, s.Voltage(9))
	}
}

func BenchmarkModel(b *testing.B) {
	for _, name := range []string{"ieee123", "ieee8500"} {
		_, m := modelOf(b, master(b, name))
		f, load, effect := grid.NewFlow(m), m.Nominal().Times(0.9), grid.NewState(m)
		f.SetTolerance(grid.SamplingTolerancePU)
		b.Run(name+"/solve", func(b *testing.B) {
			for b.Loop() {
				must.Get(f.Run(load))(b)
			}
		})
		b.Run(name+"/effect", func(b *testing.B) {
			must.Get(f.Run(load))(b)
			for b.Loop() {
				f.Effect(load.PKW, load.QKVAr, effect)
			}
		})
	}
}
