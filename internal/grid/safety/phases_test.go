package safety

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/opendss"
	"github.com/gridloop/gridloop/internal/grid/threephase"
	"github.com/gridloop/gridloop/internal/testenv"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

func threePhase(t testing.TB, path string) grid.Model {
	if path != opendss.Example {
		path = filepath.Join(testenv.Data(t, "opendss"), path)
	}
	return must.Get(threephase.NewModel(must.Get(opendss.Read(path))(t).Circuit, 0))(t)
}

const (
	ieee123  = "ieee123/IEEE123Master.dss"
	ieee8500 = "ieee8500/Master.dss"
)

// onPhases puts so many thermostats, of which 40% run, at the services of a feeder in turn. fleetOf gives
// the fleet of a service's phase, or -1 for none. The load deviates by std.
func onPhases(t testing.TB, m grid.Model, scale, std float64, devices int, fleetOf func(phase string) int) scenario {
	mean := m.Nominal().Times(scale)
	s := scenario{m, grid.Limits{MinVoltagePU: 0.95, MaxVoltagePU: 1.06, MaxLoading: 1.5, MaxUnbalance: 0.03}, Outlook{Load: forecast.Given(mean, mean, std, 0.2)}}
	services := slices.DeleteFunc(slices.Clone(m.Services()), func(v grid.Service) bool { return fleetOf(v.Phase) < 0 })
	for i, v := range services {
		upTo := func(n, i int) float64 { return math.Round(float64(n*i) / float64(len(services))) }
		n, on := upTo(devices, i+1)-upTo(devices, i), upTo(devices*2/5, i+1)-upTo(devices*2/5, i)
		if n > 0 {
			g := thermostats(0, min(on, n), n-min(on, n))
			g.Connection, g.Fleet = must.Get(m.Connect(v.Bus, v.Phase))(t), fleetOf(v.Phase)
			g.StartingKW, g.StoppingKW = g.StartingKW/5, g.StoppingKW/5
			s.Groups = append(s.Groups, g)
		}
	}
	return s
}

func byPhase(phase string) int { return slices.Index([]string{"1", "2", "3"}, phase) }
func oneFleet(string) int      { return 0 }

// worstViolations tries every corner of the sets, and some commands within them.
func (s scenario) worstViolations(sets Sets, steps int) (worst float64, at []float64) {
	rng := seeded(5)
	for point := range 1<<len(sets) + 4 {
		u := make([]float64, len(sets))
		for i, set := range sets {
			u[i] = []float64{set.Min, set.Max}[point>>i&1]
			if point >= 1<<len(sets) {
				u[i] = set.Min + (set.Max-set.Min)*rng.Float64()
			}
		}
		if rate := s.violations(steps, func(g int, _ *rand.Rand) float64 { return u[s.Groups[g].Fleet] }); rate >= worst {
			worst, at = rate, u
		}
	}
	return worst, at
}

func TestSetsHoldOnThreePhases(t *testing.T) {
	with := func(s scenario, change func(*scenario)) scenario {
		change(&s)
		return s
	}
	example := threePhase(t, opendss.Example)
	for name, build := range map[string]func(testing.TB) scenario{
		"a fleet on each phase": func(t testing.TB) scenario { return onPhases(t, example, 0.8, 0.05, 600, byPhase) },
		"one fleet":             func(t testing.TB) scenario { return onPhases(t, example, 0.8, 0.05, 600, oneFleet) },
		"shedding is forced":    func(t testing.TB) scenario { return onPhases(t, example, 1.03, 0.05, 600, byPhase) },
		"only unbalance": func(t testing.TB) scenario {
			return with(onPhases(t, example, 0.5, 0.05, 600, byPhase), func(s *scenario) {
				s.limits = grid.Limits{MinVoltagePU: 0.8, MaxVoltagePU: 1.2, MaxLoading: 5, MaxUnbalance: 0.015}
			})
		},
		"five fleets": func(t testing.TB) scenario {
			return with(onPhases(t, example, 0.8, 0.05, 600, byPhase), func(s *scenario) {
				for i := range s.Groups {
					if g := &s.Groups[i]; i%2 == 1 && g.Fleet < 2 {
						g.Fleet += 3
					}
				}
			})
		},
		"IEEE 123": func(t testing.TB) scenario { return onPhases(t, threePhase(t, ieee123), 1.1, 0.075, 1000, byPhase) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := build(t)
			a := s.assessor()
			sets := a.OrderStatistic(s.Outlook, seeded(1))
			if !sets[0].Safe {
				t.Fatalf("sets = %+.3v", sets)
			}
			steps := 20_000
			if name == "IEEE 123" {
				steps = 120_000
			}
			worst, at := s.worstViolations(sets, steps/(1<<len(sets)+4))
			t.Logf("%+.3v fail %.4f at %.3v, after %+v", sets, worst, at, a.Work)
			if worst > defaultEpsilon || worst < defaultEpsilon/20 {
				t.Error("the sets are unsafe, or needlessly tight")
			}
			if a.Work.Solved > a.samples/2 {
				t.Error("most samples took an AC flow")
			}
		})
	}
}

// Shedding on one phase lowers the voltage of another. Sets that are safe when all fleets take the same
// end are then far from safe when they take opposite ones.
func TestBothEndsAloneProveNothingOnThreePhases(t *testing.T) {
	s := onPhases(t, threePhase(t, opendss.Example), 0.8, 0.05, 600, byPhase)
	s.limits.MaxVoltagePU = 1.2
	common := s.assessor().rankEnds(s.Outlook, seeded(1))
	ends := max(s.violations(2000, always(common.Min)), s.violations(2000, always(common.Max)))
	mixed, _ := s.worstViolations(Sets{common, common, common}, 300)
	if ends > defaultEpsilon || mixed < 0.5 {
		t.Errorf("%+v fails %.3f at its ends and %.3f at a corner", common, ends, mixed)
	}
}

// A fleet that is spread evenly hardly moves the unbalance, and at u = ±1 it doesn't scatter it either.
func TestCommandsBetweenTheEndsAreAllowedFor(t *testing.T) {
	m := threePhase(t, opendss.Example)
	s := scenario{m, grid.Limits{MinVoltagePU: 0.5, MaxVoltagePU: 1.5, MaxLoading: 9}, Outlook{Load: forecast.Given(m.Nominal().Times(0.2), m.Nominal(), 0, 0)}}
	for _, phase := range []string{"1", "2", "3"} {
		s.Groups = append(s.Groups, Group{Connection: must.Get(m.Connect("16", phase))(t), Devices: 20, Off: 20, OffKW: 20 * ratedKW})
	}
	unbalanceAt := func(kw float64) float64 {
		load := s.Load.Mean.Clone()
		for _, g := range s.Groups {
			g.Connection.Add(load, kw, 0)
		}
		return must.Get(grid.NewFlow(m).Run(load))(t).MaxUnbalance
	}
	s.limits.MaxUnbalance = max(unbalanceAt(0), unbalanceAt(20*ratedKW)) + 0.0007
	if ends, middle := s.violations(10, always(1)), s.violations(2000, always(0.5)); ends > 0 || middle < 2*defaultEpsilon {
		t.Fatalf("the case fails %.3f at u = 1 and %.3f at 0.5, and so shows nothing", ends, middle)
	}
	sets := s.assessor().OrderStatistic(s.Outlook, seeded(2))
	for _, share := range []float64{0.25, 0.5, 0.75, 1} {
		if rate := s.violations(2000, always(share*sets[0].Max)); rate > defaultEpsilon || !sets[0].Safe {
			t.Errorf("%+v fails %.3f at %v of its upper bound", sets, rate, share)
		}
	}
}

// The sieve and the linearised flow are short cuts, and must agree with the AC flow on nearly every sample.
func TestShortCutsAgreeWithTheACFlow(t *testing.T) {
	for name, build := range map[string]func(testing.TB) scenario{
		"balanced": func(t testing.TB) scenario { return onExample(t, 0.9) },
		"rating":   func(t testing.TB) scenario { return onFork(t, 700, forkLoad(200, 100, 0)) },
		"three-phase": func(t testing.TB) scenario {
			return onPhases(t, threePhase(t, opendss.Example), 0.8, 0.05, 600, oneFleet)
		},
		"IEEE 123": func(t testing.TB) scenario { return onPhases(t, threePhase(t, ieee123), 1.1, 0.075, 1000, oneFleet) },
	} {
		t.Run(name, func(t *testing.T) {
			const n = 3000
			c := build(t)
			a := c.assessor()
			s := newSearch(a)
			s.rng = seeded(3)
			s.begin(c.Outlook, 4)
			b, _ := s.settle(1)
			s.visit(b)
			s.prepare()
			sampler := s.judge.sampler
			s.judge.decisive = true
			samples := slices.Clone(sampler.number(0, n))
			failures, _ := s.judge.sift(samples, func(int, int) bool { return false })
			quick := samples[:failures]

			exact := map[int]bool{}
			for _, corner := range s.corners[:s.n] {
				for group, u := range corner.u {
					sampler.command(group, u)
				}
				all := sampler.number(0, n)
				for _, sample := range all[:sampler.sift(all, n)] {
					exact[sample] = true
				}
			}
			missed := len(exact)
			for _, sample := range quick {
				if exact[sample] {
					missed--
				}
			}
			if len(exact) < n/20 || missed > 1 || len(quick) > len(exact)+n/100 {
				t.Errorf("%d samples fail by AC flow and %d by the short cuts, which miss %d", len(exact), len(quick), missed)
			}
		})
	}
}

func TestGainAndMarginActAsAShiftedLimit(t *testing.T) {
	corrected, shifted := onFork(t, 0, forkLoad(250, 100, 0)), onFork(t, 0, forkLoad(250, 100, 0))
	// Every drop from 1 p.u. is 1.25 times as large, and 0.005 p.u. is kept in hand: 0.045 / 1.25 = 0.036.
	corrected.Gain, corrected.OffsetPU = slices.Repeat([]float64{1.25}, 7), slices.Repeat([]float64{-0.25}, 7)
	corrected.MarginPU = slices.Repeat([]float64{0.005}, 7)
	shifted.limits.MinVoltagePU = 0.964
	got, want := corrected.assessor().OrderStatistic(corrected.Outlook, seeded(5))[0], shifted.assessor().OrderStatistic(shifted.Outlook, seeded(5))[0]
	if math.Abs(want.Max) == 1 || math.Abs(got.Max-want.Max) > resolution {
		t.Errorf("set = %+v, want %+v", got, want)
	}
}

func TestGateOnThreePhases(t *testing.T) {
	s := onPhases(t, threePhase(t, opendss.Example), 0.8, 0.02, 600, byPhase)
	u := make([]float64, len(s.Groups))
	for i, g := range s.Groups {
		u[i] = []float64{-0.6, -0.6, 0.6}[g.Fleet]
	}
	blocked := s.assessor().Gate(s.Outlook, u)
	before := s.violations(500, func(g int, _ *rand.Rand) float64 { return u[g] })
	after := s.violations(3000, func(g int, _ *rand.Rand) float64 { return u[g] * (1 - blocked[g]) })
	if before < 0.9 || after > 3*defaultEpsilon || slices.Min(blocked) > 0 {
		t.Errorf("the commands fail %.3f as they are and %.3f through the gate, which blocks %.2v", before, after, blocked)
	}
}

func BenchmarkThreePhase(b *testing.B) {
	for name, build := range map[string]func(testing.TB) scenario{
		"123/one":   func(t testing.TB) scenario { return onPhases(t, threePhase(t, ieee123), 1.1, 0.075, 1000, oneFleet) },
		"123/three": func(t testing.TB) scenario { return onPhases(t, threePhase(t, ieee123), 1.1, 0.075, 1000, byPhase) },
		"8500": func(t testing.TB) scenario {
			s := onPhases(t, threePhase(t, ieee8500), 0.8, 0.006, 1000, oneFleet)
			s.limits = grid.Limits{MinVoltagePU: 0.95, MaxVoltagePU: 1.14, MaxLoading: 1.3, MaxUnbalance: 0.04}
			return s
		},
	} {
		b.Run(name, func(b *testing.B) {
			s := build(b)
			a, rng := s.assessor(), seeded(1)
			var sets Sets
			for b.Loop() {
				sets = a.OrderStatistic(s.Outlook, rng)
			}
			b.ReportMetric(float64(a.Work.Solved)/float64(b.N), "flows/op")
			b.ReportMetric(float64(a.Work.Judged)/float64(b.N), "judged/op")
			b.Logf("%+.3v", sets)
		})
	}
}
