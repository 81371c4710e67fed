package estimation

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/filter"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/replay/experiment"
)

// The set-up of section VI of Vrettos, Mathieu and Andersson, besides that of the testbed.
const (
	noiseRuns     = 200
	noiseClusters = 5
	// noiseStride is R_soc, the most that the threshold moves in a step. The paper doesn't give it.
	noiseStride = 0.1
)

// noiseCell is a cell of the grid.
type noiseCell struct {
	name       string
	reversal   float64 // P_s, the probability that the command changes direction
	processC   float64 // σw
	meterShare float64 // σv, as a share of the substation's mean load
}

func noiseCells() (cells []noiseCell) {
	type level struct {
		name  string
		value float64
	}
	for _, forcing := range []level{{"low", 0.1}, {"high", 0.5}} {
		for _, w := range []level{{"low", 5e-4}, {"medium", 1e-3}, {"high", 5e-3}} {
			for _, v := range []level{{"zero", 0}, {"low", 0.02}, {"medium", 0.05}, {"high", 0.1}} {
				cells = append(cells, noiseCell{forcing.name + "/" + w.name + "/" + v.name, forcing.value, w.value, v.value})
			}
		}
	}
	return cells
}

// stateErrors has a figure for each of stateMetrics: equations 18, 19 and 20.
type stateErrors [len(stateMetrics)]float64

var stateMetrics = [...]string{"soc_improvement_pct", "mode_improvement_pct", "power_improvement_pct"}

// noiseContenders are compared with prediction.
var noiseContenders = []struct {
	name string
	new  func([]individual.Device) individual.Estimator
}{
	{"mhe", horizon.New},
	{"filter", filter.New},
}

// Noise compares the estimators with prediction, in open loop, for each level
// of forcing, process noise and measurement noise. It uses no signal.
func Noise(ctx context.Context, in experiment.Inputs) (experiment.Table, error) {
	return noiseGrid(ctx, in, noiseCells(), in.AtMost(noiseRuns))
}

// noiseGrid gives a run the same heaters and random numbers in every cell.
func noiseGrid(ctx context.Context, in experiment.Inputs, cells []noiseCell, runs int) (t experiment.Table, err error) {
	gains, err := experiment.Trials(ctx, in, cells, runs, func(_ context.Context, c noiseCell, run int) ([]stateErrors, error) {
		return c.simulate(rand.New(rand.NewPCG(experiment.Seed(in.Seed, run), 0))).improvements(), nil
	})
	if err != nil {
		return t, err
	}
	for e, contender := range noiseContenders {
		for c, cell := range cells {
			for m, metric := range stateMetrics {
				values := make([]float64, runs)
				for run := range values {
					values[run] = gains[c][run][e][m]
				}
				hundredths := int(math.Round(100 * experiment.Quantile(0.5, values)))
				t.Add(contender.name+"/"+cell.name, metric, float64(hundredths)/100)
			}
		}
	}
	t.Notef("Cases are estimator/forcing/process noise/measurement noise. A value is the cut in mean absolute error against prediction: the median of %d runs of %d heaters for 15 minutes, seed %d.",
		runs, testbed.PerStation, in.Seed)
	t.Notef("The paper gives neither the outdoor temperature nor R_soc; here they are %v °C and %v. Its positive medians for mode and power, at high forcing with noisy readings, are 1.1%% to 33.9%%.",
		testbed.OutdoorC, noiseStride)
	return t, nil
}

// openLoop is a simulated quarter of an hour.
type openLoop struct {
	heaters  []individual.Device // by rating, so that neighbours form the clusters
	inputs   []individual.Input
	readings []individual.Reading
	states   [][]individual.State // at the start, and after each step
}

func (c noiseCell) simulate(rng *rand.Rand) openLoop {
	run := openLoop{heaters: make([]individual.Device, testbed.PerStation)}
	for i := range run.heaters {
		run.heaters[i] = testbed.Heater(rng)
		run.heaters[i].NoiseC = c.processC
	}
	slices.SortFunc(run.heaters, func(a, b individual.Device) int { return cmp.Compare(a.RatedKW, b.RatedKW) })

	var noiseKW float64
	states := make([]individual.State, testbed.PerStation)
	for i, d := range run.heaters {
		states[i] = testbed.InCycle(rng, d, testbed.OutdoorC)
		noiseKW += c.meterShare * testbed.MeanKW(d, testbed.OutdoorC) / testbed.FleetShare
	}
	run.states = append(run.states, slices.Clone(states))

	in := individual.Input{OutdoorC: testbed.OutdoorC, Direction: 2*rng.IntN(2) - 1, Threshold: 0.5}
	for range testbed.MeterSteps {
		// Equation 16, with the threshold as a need: 1 less the state of charge.
		if rng.Float64() < c.reversal {
			in.Direction = -in.Direction
		}
		in.Threshold = min(max(in.Threshold-float64(in.Direction)*noiseStride*rng.Float64(), 0), 1)

		reading := individual.Reading{PowerKW: noiseKW * rng.NormFloat64(), NoiseKW: noiseKW}
		reading.PowerKW += testbed.Advance(rng, run.heaters, states, in)
		run.inputs, run.readings, run.states = append(run.inputs, in), append(run.readings, reading), append(run.states, slices.Clone(states))
	}
	return run
}

// improvements returns each contender's cut of prediction's errors, in percent.
func (r openLoop) improvements() []stateErrors {
	predicted := r.errors(individual.NewPredictor(r.heaters))
	gains := make([]stateErrors, len(noiseContenders))
	for i, contender := range noiseContenders {
		for m, e := range r.errors(contender.new(r.heaters)) {
			const slight = 1e-9 // stands for no error, so that the ratio is defined
			gains[i][m] = 100 * (1 - max(e, slight)/max(predicted[m], slight))
		}
	}
	return gains
}

// errors returns an estimator's mean absolute errors, from the true first state. Each
// device counts in its likelier mode, as the paper's estimates do.
func (r openLoop) errors(e individual.Estimator) (mean stateErrors) {
	for i, s := range r.states[0] {
		e.Set(i, s, nil)
	}
	for k, in := range r.inputs {
		e.Step(in, &r.readings[k])
		for m, v := range r.compare(r.states[k+1], e.Beliefs()) {
			mean[m] += v / float64(len(r.inputs))
		}
	}
	return mean
}

func (r openLoop) compare(truth []individual.State, beliefs []individual.Belief) stateErrors {
	var clusters [noiseClusters]struct{ errorC, bandC, running float64 }
	var soc, modes, kw float64
	for i, d := range r.heaters {
		wrong := -math.Round(beliefs[i].On)
		if truth[i].On {
			wrong++
		}
		c := &clusters[i*noiseClusters/len(r.heaters)]
		c.errorC += truth[i].TempC - d.TempC(beliefs[i].Need())
		c.bandC += d.HighC - d.LowC
		c.running += wrong
		kw += wrong * d.RatedKW
	}
	for _, c := range clusters {
		soc += math.Abs(c.errorC) / c.bandC
		modes += math.Abs(c.running)
	}
	return stateErrors{soc, modes, math.Abs(kw)}
}
