package meters

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
	"github.com/gridloop/gridloop/wire"
)

const staleAfter = 10 * time.Second

func at(second int) time.Time { return time.Date(2026, 7, 1, 12, 0, second, 0, time.UTC) }

// example has buses 1 to 17 along its trunk, and 18 to 50 on laterals.
func example(t testing.TB) grid.Model {
	t.Helper()
	m, err := radial.New(radial.Example())
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// power reports the first n buses at a share of their nominal load.
func power(m grid.Model, second, n int, share float64) wire.Meter {
	batch := wire.Meter{Time: at(second), Bus: m.Buses()[:n]}
	for _, kw := range m.Nominal().PKW[:n] {
		batch.PKW = append(batch.PKW, share*kw)
	}
	return batch
}

func voltage(second int, bus string, pu float64) wire.Meter {
	return wire.Meter{Time: at(second), Bus: []string{bus}, VoltagePU: wire.Column{pu}}
}

// read delivers batches at the times that they bear.
func read(t testing.TB, p *Picture, batches ...wire.Meter) {
	t.Helper()
	for _, m := range batches {
		if err := p.Read(m, m.Time); err != nil {
			t.Fatal(err)
		}
	}
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-6 }

func TestBadBatchesChangeNothing(t *testing.T) {
	m := example(t)
	for want, buses := range map[string][]string{`no bus "x"`: {"2", "x"}, `"2" appears twice`: {"2", "2"}} {
		p := New(m, staleAfter)
		err := p.Read(wire.Meter{Time: at(0), Bus: buses, PKW: wire.Column{1, 2}}, at(0))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: error %v, want %s", buses, err, want)
		}
		if !reflect.DeepEqual(p.State, New(m, staleAfter).State) {
			t.Errorf("%v changed the state", buses)
		}
	}
}

func TestTimestampsAreJudgedByBusAndQuantity(t *testing.T) {
	m := example(t)
	p := New(m, staleAfter)
	read(t, p, power(m, 0, 2, 0.5), voltage(0, "2", 1), voltage(0, "3", 1), power(m, 0, 3, 2))
	if got, nominal := p.Load().PKW, m.Nominal().PKW; got[1] != 0.5*nominal[1] || got[2] != 2*nominal[2] || got[3] != nominal[3] {
		t.Errorf("load %v: want the first reading, the only reading and the nominal load", got[1:4])
	}
	if err := p.Read(power(m, 0, 3, 1), at(0)); err == nil || !strings.HasPrefix(err.Error(), "bus 1: repeated") {
		t.Errorf("a repeated batch: %v", err)
	}
}

func TestLoad(t *testing.T) {
	m := example(t)
	p, nominal := New(m, staleAfter), m.Nominal()
	read(t, p, power(m, 0, 2, 0.5), wire.Meter{Time: at(0), Bus: []string{"3"}, PKW: wire.Column{10}, QKVAr: wire.Column{-4}})
	if q := p.Load().QKVAr; q[0] != 0 || !near(q[1], nominal.QKVAr[1]/2) || q[2] != -4 {
		t.Errorf("kvar %v", q[:3])
	}
	ones := slices.Repeat([]float64{1}, len(m.Buses()))
	if u := p.Uncontrolled(grid.Load{PKW: ones, QKVAr: ones}); u.PKW[2] != 9 || u.QKVAr[2] != -5 || u.PKW[3] != nominal.PKW[3] {
		t.Errorf("uncontrolled %v kW, %v kvar", u.PKW[:4], u.QKVAr[:4])
	}
}

func TestCoverage(t *testing.T) {
	m := example(t)
	for _, c := range []struct {
		name        string
		before, now int // how many buses reported long ago, and report now
		hasPower    bool
		last        Basis // of the last bus's voltage
	}{
		{"never heard", 0, 0, false, Unknown},
		{"a few buses", 0, 5, true, Unknown},
		{"most buses", 0, 44, true, Inferred},
		{"all buses", 0, 50, true, Computed},
		{"a few silent", 50, 47, true, Inferred},
		{"many silent", 50, 42, false, Unknown},
		{"all silent", 50, 0, false, Unknown},
	} {
		p := New(m, staleAfter)
		read(t, p, power(m, 0, c.before, 1), power(m, 60, c.now, 1))
		if has, last := p.HasPower(at(60)), p.View(at(60)).Voltage[49].Basis; has != c.hasPower || last != c.last {
			t.Errorf("%s: HasPower %v and basis %v, want %v and %v", c.name, has, last, c.hasPower, c.last)
		}
		s := p.Silence(at(60))
		if p.Metered(at(60)) != c.now || len(s.Buses) != max(c.before-c.now, 0) || s.Total != (c.now == 0) {
			t.Errorf("%s: %d metered, silence %+v", c.name, p.Metered(at(60)), s)
		}
	}
}

func TestOffsetsFollowTheTree(t *testing.T) {
	m := example(t)
	p := New(m, staleAfter)
	read(t, p, power(m, 0, 50, 1))
	if got := p.OffsetPU(at(0)); got != nil {
		t.Errorf("offsets %v without a voltage", got)
	}
	v := p.View(at(0)).Voltage
	read(t, p, voltage(0, "5", v[4].Value+0.01), voltage(0, "10", v[9].Value-0.02))
	got := p.OffsetPU(at(0))
	for bus, want := range map[string]float64{"4": 0, "18": 0, "5": 0.01, "9": 0.01, "26": 0.01, "10": -0.02, "50": -0.02} {
		if i, _ := m.Index(bus); !near(got[i], want) {
			t.Errorf("bus %s has offset %g, want %g", bus, got[i], want)
		}
	}
	if read(t, p, voltage(20, "5", 1)); p.OffsetPU(at(20)) != nil {
		t.Error("offsets from stale power")
	}
}

func TestStatus(t *testing.T) {
	m := example(t)
	p := New(m, staleAfter)
	if s := p.Status("f1", at(0)); s.HasVoltage() {
		t.Errorf("status %+v before any reading", s)
	}
	read(t, p, voltage(0, "9", 0.99))
	want := wire.FeederStatus{Feeder: "f1", Time: at(0), MinVoltagePU: 0.99, MinBus: "9", MaxVoltagePU: 0.99, MaxBus: "9"}
	if s := p.Status("f1", at(0)); s != want {
		t.Errorf("status %+v, want %+v", s, want)
	}

	p = New(m, staleAfter)
	read(t, p, power(m, 2, 50, 1))
	e, _ := grid.NewFlow(m).Run(m.Nominal())
	s := p.Status("f1", at(2))
	if s.Validate() != nil || !near(*s.LoadKW, 4000) || !near(s.MinVoltagePU, e.MinVoltagePU) || s.MaxBus != "1" ||
		!near(s.Loading, e.MaxLoading) || s.Line != m.Lines()[e.MaxLine].ID {
		t.Errorf("status %+v, want the extremes %+v", s, e)
	}

	read(t, p, power(m, 4, 50, 20), voltage(4, "9", 0.99))
	if s := p.Status("f1", at(4)); s.Validate() != nil || s.MinBus != "9" || s.Line != "" || p.View(at(4)).Diverged.Value != 1 {
		t.Errorf("status %+v of a load without a solution", s)
	}
}

type countingSolver struct {
	grid.Solver
	solves int
}

func (c *countingSolver) Solve(n int) error { c.solves++; return c.Solver.Solve(n) }

func TestSolvesOnlyWhenTheLoadChanges(t *testing.T) {
	m := example(t)
	p := New(m, staleAfter)
	counter := &countingSolver{Solver: p.flow.Solver}
	p.flow.Solver = counter
	for _, batch := range []wire.Meter{power(m, 0, 50, 1), voltage(0, "9", 1), power(m, 2, 50, 0.9)} {
		read(t, p, batch)
		p.View(batch.Time)
		p.OffsetPU(batch.Time)
		p.Status("f1", batch.Time)
	}
	if counter.solves != 2 {
		t.Errorf("%d solves for 2 loads", counter.solves)
	}
}

func TestRestoringReplacesTheFlow(t *testing.T) {
	m := example(t)
	p, other := New(m, staleAfter), New(m, staleAfter)
	read(t, p, power(m, 0, 50, 1.1), voltage(0, "9", 0.97))
	read(t, other, power(m, 0, 50, 0.3))
	other.View(at(0))

	var restored State
	if data, err := json.Marshal(p.State); err != nil || json.Unmarshal(data, &restored) != nil {
		t.Fatal("the state is not JSON:", err)
	}
	other.State = restored
	if !reflect.DeepEqual(other.State, p.State) || !reflect.DeepEqual(other.View(at(0)), p.View(at(0))) {
		t.Error("the restored picture differs")
	}
}

func TestPace(t *testing.T) {
	for name, c := range map[string]struct{ stamps, steps []int }{
		"steady":          {[]int{0, 2, 4}, []int{0, 2, 2}},
		"a lost reading":  {[]int{0, 2, 6}, []int{0, 2, 4}},
		"a stray ahead":   {[]int{0, 2, 3600, 6, 8}, []int{0, 2, 0, 4, 2}},
		"a stray behind":  {[]int{0, 2, -3600, 6, 8}, []int{0, 2, 0, 4, 2}},
		"a stray first":   {[]int{-3600, 2, 4}, []int{0, 0, 2}},
		"a clock set":     {[]int{0, 2, -3600, -3598}, []int{0, 2, 0, 2}},
		"slow from birth": {[]int{0, 30, 60, 90, 120}, []int{0, 0, 0, 30, 30}},
	} {
		var p Pace
		var steps []int
		for _, second := range c.stamps {
			p.Note(at(second), at(0), staleAfter)
			steps = append(steps, int(p.Step.Seconds()))
		}
		if !slices.Equal(steps, c.steps) {
			t.Errorf("%s: steps %v, want %v", name, steps, c.steps)
		}
	}
}
