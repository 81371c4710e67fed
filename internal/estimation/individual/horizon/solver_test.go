package horizon_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon/milp"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/internal/random"
	"github.com/gridloop/gridloop/internal/testenv"
)

// setting describes a family of small worlds.
type setting struct {
	name                      string
	steps                     int
	noiseKW                   float64
	commands, known, coolers  bool
	blocked, gaps, ownWeights bool
	lockout                   int
}

var settings = []setting{
	{name: "thermostats", steps: 25, noiseKW: 2},
	{name: "thermostats and known states", steps: 25, noiseKW: 2, known: true},
	{name: "commands", steps: 25, noiseKW: 2, commands: true},
	{name: "commands and known states", steps: 25, noiseKW: 2, commands: true, known: true},
	{name: "short window", steps: 4, noiseKW: 1, commands: true},
	{name: "lockouts", steps: 25, noiseKW: 2, commands: true, known: true, lockout: 4},
	{name: "coolers", steps: 25, noiseKW: 2, commands: true, coolers: true},
	{name: "blocking and gaps", steps: 25, noiseKW: 2, commands: true, blocked: true, gaps: true},
	{name: "other weights", steps: 25, noiseKW: 3, commands: true, ownWeights: true},
	{name: "exact readings", steps: 25, commands: true},
}

// world is a few devices in narrow bands, which switch often.
type world struct {
	setting
	r       *rand.Rand
	devices []individual.Device
	states  []individual.State
}

func newWorld(s setting, seed uint64, devices int) *world {
	w := &world{setting: s, r: random.New(seed, s.name)}
	for i := range devices {
		d := testbed.Heater(w.r)
		state := testbed.InCycle(w.r, d, testbed.OutdoorC)
		d.HighC, d.Lockout = d.LowC+0.12, s.lockout
		if s.coolers && i%2 == 0 {
			d.Room.LiftC, d.LowC, d.HighC = -d.Room.LiftC, d.LowC-30, d.HighC-30
		}
		state.TempC = d.TempC(w.r.Float64())
		w.devices, w.states = append(w.devices, d), append(w.states, state)
	}
	return w
}

// tell gives every device's present state to set.
func (w *world) tell(set func(int, individual.State, []individual.Input)) {
	for i, s := range w.states {
		set(i, s, nil)
	}
}

func (w *world) step() (individual.Input, *individual.Reading) {
	in := individual.Input{OutdoorC: testbed.OutdoorC}
	if w.commands {
		in.Direction = w.r.IntN(3) - 1
		in.Threshold = 0.5 + float64(in.Direction)*random.Uniform(w.r, 0, 0.5)
	}
	if w.blocked {
		for range w.devices {
			in.Blocked = append(in.Blocked, w.r.Float64())
		}
	}
	kW := testbed.Advance(w.r, w.devices, w.states, in)
	if w.gaps && w.r.IntN(3) == 0 {
		return in, nil
	}
	return in, &individual.Reading{PowerKW: kW + w.noiseKW*w.r.NormFloat64(), NoiseKW: w.noiseKW}
}

// pose runs the estimator and returns its last problem, unsolved.
func (w *world) pose() *horizon.Problem {
	weights := horizon.PaperWeights()
	weights.Output = 1e3 // 1e8 would magnify CBC's tolerances past the other terms
	if w.ownWeights {
		weights = horizon.Weights{Output: 1e3, Process: 0.7, Meter: 1.5, Arrival: 0.2, ProcessMean: 0.6, MeterMean: 3}
	}
	p, knownAt := horizon.NewProblem(w.devices, weights), w.steps-1-w.r.IntN(horizon.Length)
	var solver horizon.Solver
	for k := range w.steps {
		if k > 0 {
			p.Adopt(solver.Solve(p))
		}
		if k == 0 {
			w.tell(p.Set)
		}
		if w.known && k == knownAt {
			p.Set(0, w.states[0], nil)
			p.Set(1, w.states[1], nil)
		}
		p.Advance(w.step())
	}
	return p
}

func TestOptimaEqualCBCs(t *testing.T) {
	cbc := testenv.Tool(t, "cbc")
	for _, s := range settings {
		t.Run(s.name, func(t *testing.T) {
			for seed := range uint64(5) {
				p := newWorld(s, seed, 4).pose()
				want, err := milp.CBC(t.Context(), cbc, milp.LP(p), time.Minute)
				if err != nil || !want.Optimal {
					t.Fatalf("seed %d: CBC gave %+v, %v", seed, want, err)
				}
				if got := new(horizon.Solver).Solve(p).Objective; math.Abs(got-want.Objective) > 1e-4 {
					t.Errorf("seed %d: objective %.6f, CBC's %.6f", seed, got, want.Objective)
				}
			}
		})
	}
}

func TestTracksAreFeasibleAndCostTheObjective(t *testing.T) {
	for _, s := range settings {
		t.Run(s.name, func(t *testing.T) {
			for seed := range uint64(20) {
				p := newWorld(s, seed, 12).pose()
				solution := new(horizon.Solver).Solve(p)
				for i, track := range solution.Tracks {
					if err := feasible(p, i, track); err != nil {
						t.Errorf("seed %d, device %d: %v", seed, i, err)
					}
				}
				if want := objective(p, solution.Tracks); math.Abs(solution.Objective-want) > 1e-6 {
					t.Errorf("seed %d: objective %.8f, but the tracks cost %.8f", seed, solution.Objective, want)
				}
			}
		})
	}
}

// feasible checks constraints 13 and 14 against the device's own logic.
func feasible(p *horizon.Problem, i int, track horizon.Track) error {
	const edgeC = 1e-9
	for k, step := range p.Steps {
		if k <= p.Tracks[i].Known && track.States[k] != p.Tracks[i].States[k] {
			return fmt.Errorf("known state %d changed", k)
		}
		follows := k < p.Tracks[i].Known
		for _, nudge := range []float64{-edgeC, edgeC} {
			s := track.States[k]
			s.TempC += nudge
			s = p.Devices[i].Next(s, step.Input, step.Input.Hears(i))
			follows = follows || s.On == track.States[k+1].On && s.Locked == track.States[k+1].Locked
		}
		if !follows {
			return fmt.Errorf("step %d can't lead from %+v to %+v", k, track.States[k], track.States[k+1])
		}
	}
	return nil
}

// objective is equations 10 and 15 as they are written.
func objective(p *horizon.Problem, tracks []horizon.Track) (total float64) {
	m, n := p.Weights, len(p.Steps)
	for i, d := range p.Devices {
		x, sum := tracks[i].States, 0.0
		for k := max(p.Tracks[i].Known, 0); k < n; k++ {
			w := (x[k+1].TempC - d.Room.Next(x[k].TempC, p.Steps[k].Input.OutdoorC, x[k+1].On)) / d.NoiseC
			total, sum = total+m.Process*math.Abs(w), sum+w
			if k < n-1 {
				total += m.Arrival * math.Abs(x[k].TempC-p.Tracks[i].States[k].TempC) / d.NoiseC
			}
		}
		total += m.ProcessMean * math.Abs(sum) / float64(n)
	}
	var sum, count float64
	for k, step := range p.Steps {
		if step.Reading == nil {
			continue
		}
		v := step.Reading.PowerKW
		for i, d := range p.Devices {
			if tracks[i].States[k+1].On {
				v -= d.RatedKW
			}
		}
		if sigma := step.Reading.NoiseKW; sigma == 0 {
			total += m.Output * math.Abs(v)
		} else {
			total, sum, count = total+m.Meter*math.Abs(v)/sigma, sum+v/sigma, count+1
		}
	}
	return total + m.MeterMean*math.Abs(sum)/max(count, 1)
}

func BenchmarkSolve(b *testing.B) {
	problems := testbed.Problems(1, 2, swing())
	var solver horizon.Solver
	for i := 0; b.Loop(); i++ {
		solver.Solve(problems[i%len(problems)])
	}
}
