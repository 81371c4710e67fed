// Package fourstate estimates how many of a fleet's thermostats can respond to a
// command, from the fleet's power alone. It is the Kalman filter of Ross, Ozay
// and Mathieu, "Coordination between an Aggregator and Distribution Operator to
// Achieve Network-Aware Load Control", section IV.
package fourstate

import "math"

// The indices of a State.
const (
	On = iota
	Off
	BlockedOn
	BlockedOff
)

// State counts the devices in each of the four states.
type State [4]float64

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
	X State    `json:"x"`
	P [4]State `json:"p"`
	// Drift is the thermostats' net starts per second beyond what f and g explain.
	// The paper has no such term; see LearnDrift.
	Drift float64 `json:"drift"`
}

// New returns a filter that starts at x, unsure of each count by a tenth of the
// fleet.
func New(x State) Filter {
	f := Filter{X: x}
	for i := range f.P {
		f.P[i][i] = math.Pow(x.Total()/10, 2)
	}
	return f
}

// Predict advances the estimate: x = A x and P = A P Aᵀ + diag(q).
func (f *Filter) Predict(t Transition, q State) {
	stop, start := min(t.StopRate*t.Seconds, 1), min(t.StartRate*t.Seconds, 1)
	freeStop, freeStart := min(stop+t.CommandStop, 1), min(start+t.CommandStart, 1)
	a := [4]State{
		{1 - freeStop, freeStart, 0, 0},
		{freeStop, 1 - freeStart, 0, 0},
		{0, 0, 1 - stop, start},
		{0, 0, stop, 1 - start},
	}
	f.X = apply(&a, f.X)
	f.X[On] += f.Drift * t.Seconds
	f.X[Off] -= f.Drift * t.Seconds
	f.P = sandwich(&a, &f.P)
	for i := range q {
		f.P[i][i] += q[i]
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
// variance, and the exact number of devices. The two rows of C have independent
// errors, so they are applied one after the other, and the singular R is never
// inverted.
func (f *Filter) Update(powerKW, variance, ratedKW, devices float64) {
	f.measure(State{ratedKW, 0, ratedKW, 0}, powerKW, variance)
	f.measure(State{1, 1, 1, 1}, devices, 0)
	f.project(devices)
}

// measure applies y = c·x + v in Joseph's form, which keeps P symmetric and
// positive semidefinite however long the filter runs.
func (f *Filter) measure(c State, y, variance float64) {
	const negligible = 1e-9 // an innovation variance with nothing left to learn
	gain := apply(&f.P, c)
	s := dot(c, gain) + variance
	if s < negligible {
		return
	}
	innovation := y - dot(c, f.X)
	var keep [4]State // I - K c
	for i := range gain {
		gain[i] /= s
		f.X[i] += gain[i] * innovation
		for j := range c {
			keep[i][j] = -gain[i] * c[j]
		}
		keep[i][i]++
	}
	f.P = sandwich(&keep, &f.P)
	for i := range gain {
		for j := range gain {
			f.P[i][j] += gain[i] * gain[j] * variance
		}
	}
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
	largest := max(f.P[0][0], f.P[1][1], f.P[2][2], f.P[3][3])
	if largest <= limit {
		return
	}
	for i := range f.P {
		for j := range f.P[i] {
			f.P[i][j] *= limit / largest
		}
	}
}

func dot(a, b State) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }

func apply(m *[4]State, x State) State {
	return State{dot(m[0], x), dot(m[1], x), dot(m[2], x), dot(m[3], x)}
}

// sandwich returns m p mᵀ for a symmetric p.
func sandwich(m, p *[4]State) (out [4]State) {
	for i := range m {
		row := apply(p, m[i])
		for j := range i + 1 {
			out[i][j] = dot(m[j], row)
			out[j][i] = out[i][j]
		}
	}
	return out
}
