package safety

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// randomScenario puts one to five fleets of very different sizes at random services of a feeder. Each
// kind of limit is just broken, near or far away.
func randomScenario(t testing.TB, m grid.Model, r *rand.Rand) scenario {
	mean := m.Nominal().Times(-0.3 + 1.1*r.Float64())
	std := []float64{1e-9, 0.005, 0.03, 0.08}[r.IntN(4)]
	s := scenario{model: m, Outlook: Outlook{Load: forecast.Given(mean, m.Nominal(), std, 0.5*r.Float64())}}
	for fleet := range 1 + r.IntN(5) {
		size := math.Pow(10, 2.1*r.Float64())
		for range 1 + r.IntN(4) {
			service := m.Services()[r.IntN(len(m.Services()))]
			g := thermostats(0, math.Round(size*r.Float64()), math.Round(size*r.Float64()))
			g.StartingKW, g.StoppingKW = g.StartingKW/5, g.StoppingKW/5
			if g.Devices == 0 || r.IntN(4) == 0 {
				g = Group{Devices: 10, RaiseKW: size * 3 * r.Float64(), LowerKW: size * 3 * r.Float64()}
			}
			if r.IntN(4) == 3 {
				service.Phase = ""
			}
			g.Connection, g.Fleet = must.Get(m.Connect(service.Bus, service.Phase))(t), fleet
			s.Groups = append(s.Groups, g)
		}
	}
	room := func(near float64) float64 {
		return []float64{near * (1.1*r.Float64() - 0.1), near * r.Float64(), 10 * near}[r.IntN(3)]
	}
	e := must.Get(grid.NewFlow(m).Run(mean))(t)
	s.limits = grid.Limits{
		MinVoltagePU: min(max(e.MinVoltagePU-room(0.04), 0.5), 0.995), MaxVoltagePU: max(e.MaxVoltagePU+room(0.04), 1.001),
		MaxLoading: e.MaxLoading + room(0.4), MaxUnbalance: max(e.MaxUnbalance+room(0.012), 0.001),
	}
	return s
}

// Among the seeds are fleets whose devices start and stop in different places, worst corners that no
// slope points to, and plans that force a move although doing nothing is safe.
func TestSetsOfRandomFleetsHoldAndForceNoNeedlessMove(t *testing.T) {
	ieee13 := threePhase(t, "ieee13/IEEE13Nodeckt.dss")
	models := []grid.Model{ieee13, threePhase(t, "ieee4-yd/4Bus-YD-Bal.DSS"), ieee13, threePhase(t, opendss.Example)}
	for _, seed := range []int{1, 2, 3, 4, 8, 69, 139, 197, 347, 390, 467, 514, 664} {
		s := randomScenario(t, models[seed%len(models)], seeded(uint64(seed)))
		sets := s.assessor().OrderStatistic(s.Outlook, seeded(1))
		forcesMove := slices.ContainsFunc(sets, func(set Set) bool { return !set.Safe || set.Min > 0 || set.Max < 0 })
		if forcesMove && s.violations(600, always(0)) < defaultEpsilon/10 {
			t.Errorf("seed %d: doing nothing is safe, but not among %+.3v", seed, sets)
		}
		if !sets[0].Safe {
			continue
		}
		_, at := s.worstViolations(sets, 30)
		rate := s.violations(1000, func(g int, _ *rand.Rand) float64 { return at[s.Groups[g].Fleet] })
		if rate > defaultEpsilon {
			t.Errorf("seed %d: %+.3v fail %.3f at %.3v", seed, sets, rate, at)
		}
	}
}

// lineOfThreePhases is a source behind some ohms, with a load of 1,000 kW at the end of a line, at bus "end".
// The transformer between them raises the voltage by a ratio.
func lineOfThreePhases(t *testing.T, sourceOhms, ratio string) grid.Model {
	script := "New Circuit.c basekv=12.47 r1=" + sourceOhms + " x1=" + sourceOhms + " r0=" + sourceOhms + " x0=" + sourceOhms + `
New Transformer.t buses=[sourcebus head] kvas=[9000 9000] xhl=0.1 taps=[1 ` + ratio + `]
New Line.l bus1=head bus2=end r1=1 x1=2 r0=2 x0=7 normamps=900
New Load.l bus1=end kw=1000 pf=1
Set voltagebases=[12.47]
CalcVoltageBases
`
	path := filepath.Join(t.TempDir(), "line.dss")
	if err := os.WriteFile(path, []byte(script), 0o600); err != nil {
		t.Fatal(err)
	}
	return must.Get(threephase.NewModel(must.Get(opendss.Read(path))(t).Circuit, 0))(t)
}

func steadyNominalLoad(m grid.Model) Outlook {
	return Outlook{Load: forecast.Given(m.Nominal(), m.Nominal(), 0, 0)}
}

// Shedding on phase 2 raises its voltage, and so does more load on phase 1.
func TestDoingNothingCanBeWorseThanBothEnds(t *testing.T) {
	m := lineOfThreePhases(t, "0.001", "1")
	s := scenario{m, usualLimits, steadyNominalLoad(m)}
	second := must.Get(m.Connect("end", "2"))(t)
	second.Add(s.Load.Mean, 600, 0)
	s.Groups = []Group{
		{Connection: must.Get(m.Connect("end", "1"))(t), Devices: 10, RaiseKW: 100},
		{Connection: second, Devices: 10, LowerKW: 100},
	}
	s.limits.MinVoltagePU = must.Get(grid.NewFlow(m).Run(s.Load.Mean))(t).MinVoltagePU + 0.0005
	if s.violations(1, always(-1)) > 0 || s.violations(1, always(1)) > 0 || s.violations(1, always(0)) == 0 {
		t.Fatal("the case shows nothing unless both ends are safe, and 0 is not")
	}
	set := s.assessor().OrderStatistic(s.Outlook, seeded(1))[0]
	nearestZero := min(max(0, set.Min), set.Max)
	if !set.Safe || s.violations(1, always(nearestZero)) > 0 {
		t.Errorf("set = %+v, want a safe one that leaves 0 out", set)
	}
}

func TestSourceBehindAnImpedanceIsChecked(t *testing.T) {
	weak := lineOfThreePhases(t, "5", "1.04")
	s := scenario{weak, usualLimits, steadyNominalLoad(weak)}
	s.Groups = []Group{{Connection: must.Get(weak.Connect("end", ""))(t), Devices: 10, RaiseKW: 800}}
	set := s.assessor().OrderStatistic(s.Outlook, seeded(1))[0]
	if !set.Safe || s.violations(1, always(set.Max)) > 0 || s.violations(1, always(set.Max+0.02)) == 0 {
		t.Errorf("set = %+v, want it to end where the source sags to its limit", set)
	}

	stiff := lineOfThreePhases(t, "0.001", "0.98")
	s = scenario{stiff, grid.Limits{MinVoltagePU: 0.9, MaxVoltagePU: 0.99, MaxLoading: 1}, steadyNominalLoad(stiff)}
	if set := s.assessor().OrderStatistic(s.Outlook, seeded(1))[0]; set != (Set{-1, 1, true}) {
		t.Errorf("set = %+v, want every command although a stiff source is over the limit", set)
	}
}

// A collapse comes at about 0.6 p.u., where the linearised flow is still far from these limits.
func TestWideLimitsDoNotHideACollapse(t *testing.T) {
	s := scenario{fork(t, 0), grid.Limits{MinVoltagePU: 0.5, MaxVoltagePU: 1.5, MaxLoading: 1}, Outlook{Load: forkLoad(100, 100, 0)}}
	s.Groups = []Group{{Connection: grid.At(3), Devices: 10, RaiseKW: 4000}}
	if s.violations(10, always(1)) < 1 {
		t.Fatal("the case shows nothing unless u = 1 has no solution")
	}
	set := s.assessor().OrderStatistic(s.Outlook, seeded(1))[0]
	if !set.Safe || set.Max < 0.3 || s.violations(500, always(set.Max)) > defaultEpsilon {
		t.Errorf("set = %+v, want a wide one that stops short of the collapse", set)
	}
}
