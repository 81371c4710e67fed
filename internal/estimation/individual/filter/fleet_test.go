package filter_test

import (
	"math"
	"math/rand/v2"

	"github.com/gridloop/gridloop/internal/control/priority"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
	"github.com/gridloop/gridloop/internal/random"
)

// setup describes a substation. Its zero value, with a size, is the paper's.
type setup struct {
	size, lockout int
	cooling       bool
	exactMeter    bool
	blocked       float64
	// wrong is the greatest relative error of the estimator's ratings and time constants.
	wrong float64
}

// fleet is a simulated substation.
type fleet struct {
	setup
	rng                           *rand.Rand
	devices, known                []individual.Device
	states                        []individual.State
	outdoorC, baselineKW, noiseKW float64
}

func newFleet(seed uint64, s setup) *fleet {
	f := &fleet{setup: s, rng: random.New(seed, "fleet"), outdoorC: testbed.OutdoorC}
	draw := func(low, high float64) float64 { return random.Uniform(f.rng, low, high) }
	if s.cooling {
		f.outdoorC = 35
	}
	for range s.size {
		d := testbed.Heater(f.rng)
		if d.Lockout = s.lockout; s.cooling {
			d.Room.LiftC = -d.Room.LiftC
		}
		f.baselineKW += testbed.MeanKW(d, f.outdoorC)
		f.devices, f.states = append(f.devices, d), append(f.states, testbed.InCycle(f.rng, d, f.outdoorC))
		d.RatedKW *= 1 + s.wrong*draw(-1, 1)
		d.Room.Decay = math.Pow(d.Room.Decay, 1+s.wrong*draw(-1, 1))
		f.known = append(f.known, d)
	}
	if !s.exactMeter {
		f.noiseKW = 0.02 * f.baselineKW / testbed.FleetShare
	}
	return f
}

// report gives the estimator every device's exact state.
func (f *fleet) report(e individual.Estimator) {
	for i, s := range f.states {
		e.Set(i, s, nil)
	}
}

// input completes a command.
func (f *fleet) input(direction int, threshold float64) individual.Input {
	in := individual.Input{OutdoorC: f.outdoorC, Direction: direction, Threshold: threshold}
	if f.blocked > 0 {
		for range f.size {
			in.Blocked = append(in.Blocked, f.blocked)
		}
	}
	return in
}

// randomInput draws a command that reaches up to 0.4 into the band.
func (f *fleet) randomInput() individual.Input {
	direction := f.rng.IntN(3) - 1
	return f.input(direction, 0.5+float64(direction)*random.Uniform(f.rng, 0.1, 0.5))
}

// step returns the true power and its reading.
func (f *fleet) step(in individual.Input) (kw float64, r *individual.Reading) {
	for i := range f.devices {
		d, s := &f.devices[i], &f.states[i]
		*s = d.Next(*s, in, f.rng.Float64() >= f.blocked)
		s.TempC += d.NoiseC * f.rng.NormFloat64()
		if s.On {
			kw += d.RatedKW
		}
	}
	return kw, &individual.Reading{PowerKW: kw + f.noiseKW*f.rng.NormFloat64(), NoiseKW: f.noiseKW}
}

type constructor func([]individual.Device) individual.Estimator

func predictor(devices []individual.Device) individual.Estimator {
	return individual.NewPredictor(devices)
}

// trackingRMSE closes the loop by the paper's method A, with a control band of 0.5.
func trackingRMSE(seed uint64, s setup, substations int, signal []float64, build constructor) float64 {
	var baselineKW, squares float64
	fleets, estimators := make([]*fleet, substations), make([]individual.Estimator, substations)
	for j := range fleets {
		fleets[j] = newFleet(seed*1000+uint64(j), s)
		estimators[j] = build(fleets[j].known)
		baselineKW += fleets[j].baselineKW
	}
	for k, y := range signal {
		var list priority.List
		for j, f := range fleets {
			if k%testbed.MeterSteps == 0 {
				f.report(estimators[j])
			}
			for i, b := range estimators[j].Beliefs() {
				b.IfOn.Free *= 1 - s.blocked
				b.IfOff.Free *= 1 - s.blocked
				list = append(list, priority.Device{RatedKW: f.known[i].RatedKW, Belief: b})
			}
		}
		missKW := baselineKW * (1 + 0.5*y)
		changeKW := missKW - list.Alone()
		in := fleets[0].input(0, 0)
		if threshold, ok := list.Threshold(changeKW, false); ok {
			in.Direction, in.Threshold = int(math.Copysign(1, changeKW)), threshold
		}
		for j, f := range fleets {
			kw, r := f.step(in)
			estimators[j].Step(in, r)
			missKW -= kw
		}
		squares += missKW * missKW
	}
	return math.Sqrt(squares / float64(len(signal)))
}
