package testbed

import (
	"math"

	"github.com/gridloop/gridloop/internal/control/priority"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
	"github.com/gridloop/gridloop/internal/random"
)

// The closed loop of the paper's section VII.
const (
	meterNoise = 0.02 // of a substation's load
	band       = 0.5  // α
)

// Maker returns the estimator of one substation.
type Maker func([]individual.Device) individual.Estimator

type station struct {
	devices   []individual.Device
	states    []individual.State
	estimator individual.Estimator
	noiseKW   float64
}

// Track follows a signal in [-1, 1], one value a step, and returns the RMSE in kW. A positive value
// asks for less power. It uses the paper's method A: the fleet's power is estimated, not measured.
func Track(seed uint64, substations int, signal []float64, newEstimator Maker) float64 {
	r := random.New(seed, "testbed")
	stations, baselineKW := make([]station, substations), 0.0
	for j := range stations {
		s := &stations[j]
		for range PerStation {
			d := Heater(r)
			s.devices, s.states = append(s.devices, d), append(s.states, InCycle(r, d, OutdoorC))
			baselineKW += MeanKW(d, OutdoorC)
			s.noiseKW += MeanKW(d, OutdoorC) / FleetShare * meterNoise
		}
		s.estimator = newEstimator(s.devices)
	}

	var list priority.List
	squares := 0.0
	for k, value := range signal {
		list = list[:0]
		for _, s := range stations {
			if k%MeterSteps == 0 {
				for i, state := range s.states {
					s.estimator.Set(i, state, nil)
				}
			}
			for i, b := range s.estimator.Beliefs() {
				list = append(list, priority.Device{RatedKW: s.devices[i].RatedKW, Belief: b})
			}
		}
		errorKW := baselineKW * (1 - band*value)
		in := command(list, errorKW)
		for _, s := range stations {
			kW := Advance(r, s.devices, s.states, in)
			s.estimator.Step(in, &individual.Reading{PowerKW: kW + s.noiseKW*r.NormFloat64(), NoiseKW: s.noiseKW})
			errorKW -= kW
		}
		squares += errorKW * errorKW
	}
	return math.Sqrt(squares / float64(len(signal)))
}

func command(list priority.List, targetKW float64) individual.Input {
	in, changeKW := individual.Input{OutdoorC: OutdoorC}, targetKW-list.Alone()
	if threshold, ok := list.Threshold(changeKW, false); ok {
		in.Direction, in.Threshold = int(math.Copysign(1, changeKW)), threshold
	}
	return in
}

// Problems returns what the horizon estimator of the first substation has to solve in
// each step of a run of Track.
func Problems(seed uint64, substations int, signal []float64) []*horizon.Problem {
	var first *problemRecorder
	Track(seed, substations, signal, func(devices []individual.Device) individual.Estimator {
		if first != nil {
			return horizon.New(devices)
		}
		first = &problemRecorder{Estimator: horizon.New(devices), problem: horizon.NewProblem(devices, horizon.PaperWeights())}
		return first
	})
	return first.posed
}

// problemRecorder is an estimator that also keeps a Problem in step with its own.
type problemRecorder struct {
	individual.Estimator
	problem *horizon.Problem
	solver  horizon.Solver
	posed   []*horizon.Problem
}

func (w *problemRecorder) Set(i int, s individual.State, since []individual.Input) {
	w.Estimator.Set(i, s, since)
	w.problem.Set(i, s, since)
}

func (w *problemRecorder) Step(in individual.Input, r *individual.Reading) {
	w.Estimator.Step(in, r)
	w.problem.Advance(in, r)
	w.posed = append(w.posed, w.problem.Clone())
	w.problem.Adopt(w.solver.Solve(w.problem))
}
