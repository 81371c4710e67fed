// Package fourstate estimates how many of a fleet's thermostats can respond to a
// command, from the fleet's power alone. It is the Kalman filter of Ross, Ozay
// and Mathieu, "Coordination between an Aggregator and Distribution Operator to
// Achieve Network-Aware Load Control", section IV.
//
// It departs from the paper's filter in these ways:
//
//   - Switching probabilities are capped at 1, and the counts are kept from going below zero.
//   - The power and the number of devices are taken in one after the other. That number is exact, so the
//     covariance of the two measurements together would be singular.
//   - The covariance is bounded, and a drift is learned: see [Filter.LearnDrift].
//
// A device in its lockout looks like a blocked one, and the filter overstates the running devices that are
// free. The counts serve to size commands, and are rough as estimates.
package fourstate

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/kalman"
)

// The indices of a State. A blocked device is one whose commands the utility holds back.
const (
	On = iota
	Off
	BlockedOn
	BlockedOff

	states
)

// State counts the devices in each of the four states.
type State [states]float64

// matrix has a row of values for each state.
type matrix [states * states]float64

// Total returns the number of devices.
func (x State) Total() float64 { return x[On] + x[Off] + x[BlockedOn] + x[BlockedOff] }

// Split returns a state with as many devices on as x, and the given share of both
// modes blocked.
func (x State) Split(blocked float64) State {
	on, off := x[On]+x[BlockedOn], x[Off]+x[BlockedOff]
	return State{(1 - blocked) * on, (1 - blocked) * off, blocked * on, blocked * off}
}

// Transition describes the time between two readings.
type Transition struct {
	Seconds float64
	// StopRate and StartRate are f and g per second: how often a thermostat
	// switches a running and an idle device.
	StopRate, StartRate float64
	// CommandStop and CommandStart are u_off and u_on: the probabilities that a
	// command switches a device that isn't blocked.
	CommandStop, CommandStart float64
}

// Filter is the estimate with its covariance. Its state survives JSON exactly.
type Filter struct {
	X State  `json:"x"`
	P matrix `json:"p"`
	// Drift is the thermostats' net starts per second beyond what f and g explain.
	// The paper has no such term; see LearnDrift.
	Drift float64 `json:"drift"`
}

// New returns a filter that starts at x, unsure of each count by a tenth of the
// fleet.
func New(x State) Filter {
	f := Filter{X: x}
	for i := range states {
		f.P[i*states+i] = math.Pow(x.Total()/10, 2)
	}
	return f
}

func (f *Filter) estimate(work *matrix) kalman.Estimate {
	return kalman.Estimate{X: f.X[:], P: f.P[:], Work: work[:]}
}

// Predict advances the estimate: x = A x and P = A P Aᵀ + diag(q).
func (f *Filter) Predict(t Transition, q State) {
	stop, start := min(t.StopRate*t.Seconds, 1), min(t.StartRate*t.Seconds, 1)
	freeStop, freeStart := min(stop+t.CommandStop, 1), min(start+t.CommandStart, 1)
	f.estimate(new(matrix)).Predict([]float64{
		1 - freeStop, freeStart, 0, 0,
		freeStop, 1 - freeStart, 0, 0,
		0, 0, 1 - stop, start,
		0, 0, stop, 1 - start,
	})
	f.X[On] += f.Drift * t.Seconds
	f.X[Off] -= f.Drift * t.Seconds
	for i := range q {
		f.P[i*states+i] += q[i]
	}
	f.boundCovariance()
}

// LearnDrift moves Drift towards what explains a reading of so many running
// devices. Call it between Predict and Update.
//
// A fleet that commands have pushed towards one edge of its dead bands switches
// back many times faster than f and g say. A filter that doesn't know this blames
// the blocked share, and its counts run to zero.
func (f *Filter) LearnDrift(running, seconds float64) {
	const (
		memoryS    = 60  // thermostats change their pace over minutes
		mostWeight = 0.1 // a single reading is mostly the commands' own noise
	)
	surprise := running - f.X[On] - f.X[BlockedOn]
	f.Drift += min(seconds/memoryS, mostWeight) * surprise / seconds
}

// Update takes a reading of the fleet's power, whose error has the given
// variance, and the exact number of devices.
func (f *Filter) Update(powerKW, variance, ratedKW, devices float64) {
	e := f.estimate(new(matrix))
	e.Measure([]float64{ratedKW, 0, ratedKW, 0}, powerKW, variance)
	e.Measure([]float64{1, 1, 1, 1}, devices, 0)
	f.project(devices)
}

// project makes every count non-negative. It keeps the number of running
// devices, which the meter has just fixed.
func (f *Filter) project(devices float64) {
	on := min(max(f.X[On]+f.X[BlockedOn], 0), devices)
	off := devices - on
	freeOn, freeOff := min(max(f.X[On], 0), on), min(max(f.X[Off], 0), off)
	f.X = State{freeOn, freeOff, on - freeOn, off - freeOff}
}

// boundCovariance keeps every standard deviation below the size of the fleet.
// Without commands the blocked share is unobservable, and its variance would grow
// without limit.
func (f *Filter) boundCovariance() {
	limit := math.Pow(f.X.Total(), 2)
	largest := max(f.P[0], f.P[states+1], f.P[2*states+2], f.P[3*states+3])
	if largest <= limit {
		return
	}
	for i := range f.P {
		f.P[i] *= limit / largest
	}
}
