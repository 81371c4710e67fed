package horizon

import (
	"slices"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/finite"
)

const (
	// Length is N, the most steps in a window.
	Length = 10
	// MinNoiseC is the least σw that the objective divides by.
	MinNoiseC = 1e-5
)

// Weights are m1 to m6 of the objective. They are positive, and ProcessMean is at most
// Process.
type Weights struct {
	Output      float64 // m1, per kW of a reading that neither modes nor noise explain
	Process     float64 // m2
	Meter       float64 // m3
	Arrival     float64 // m4
	ProcessMean float64 // m5
	MeterMean   float64 // m6
}

// PaperWeights returns the weights of the paper's section V.
func PaperWeights() Weights {
	return Weights{Output: 1e8, Process: 1, Meter: 1, Arrival: 1, ProcessMean: 1, MeterMean: 1}
}

// Exact reports whether a reading has no noise to speak of: explaining a kW by v could
// cost more than leaving it unexplained.
func (w Weights) Exact(r individual.Reading) bool {
	return r.NoiseKW*w.Output < w.Meter+w.MeterMean
}

// Problem is the paper's equations 10 to 15 for a window of n steps. With x(k) a device's
// temperature before step k, x̄(k) its previous estimate, u(k) its mode and y(k) the reading:
//
//	minimise  m1 Σ |ΣP u(k) + v(k) - y(k)| + m3 Σ |v(k)|/σv + m6 |mean v(k)/σv|
//	          + Σ over devices ( m2 Σ |w(k)| + m4 Σ |x(k) - x̄(k)| + m5 |mean w(k)| ) / σw
//	such that x(k+1) = a x(k) + b u(k) + f Ta(k) + w(k)
//
// and u(k) follows from x(k) and u(k-1) by [individual.Device.Edges], a device exactly on
// an edge being free to do either. The m4 sum leaves out the newest step. The first
// temperature and the mode before it are free, unless a state in the window is known.
// An exact reading has v(k) = 0 and is left out of the mean.
type Problem struct {
	Devices []individual.Device
	Weights Weights
	Window
}

// Solution is an answer to a Problem.
type Solution struct {
	Tracks    []Track
	Objective float64
}

// NewProblem returns an empty window, with every device idle in the middle of its band.
func NewProblem(devices []individual.Device, w Weights) *Problem {
	p := &Problem{Devices: devices, Weights: w, Window: Window{Tracks: make([]Track, len(devices))}}
	for i := range devices {
		p.Tracks[i].States[0].TempC = devices[i].TempC(0.5)
	}
	return p
}

// Now returns the state of device i after the last step.
func (p *Problem) Now(i int) individual.State { return p.Tracks[i].States[len(p.Steps)] }

// Advance appends a step, dropping the oldest from a full window, and extends every track
// by prediction. A reading that is not finite counts as none.
func (p *Problem) Advance(in individual.Input, r *individual.Reading) {
	if len(p.Steps) == Length {
		p.slide()
	}
	in.Blocked = slices.Clone(in.Blocked)
	step := Step{Input: in}
	if r != nil && finite.All(r.PowerKW, r.NoiseKW) {
		step.Reading = new(*r)
	}
	p.Steps = append(p.Steps, step)
	for i := range p.Tracks {
		p.predict(i, len(p.Steps)-1)
	}
}

// Set is [individual.Estimator.Set]. The track is predicted anew from s, which constrains
// the problem for as long as it lies in the window. If s is older than a window that is still
// filling, the prediction from s counts as known: so few readings could not fix the state alone.
func (p *Problem) Set(i int, s individual.State, since []individual.Input) {
	at := len(p.Steps) - len(since)
	for _, in := range since[:max(-at, 0)] {
		s = p.Devices[i].Next(s, in, true)
	}
	t, from := &p.Tracks[i], max(at, 0)
	t.Known, t.States[from] = from, s
	if at < 0 && len(p.Steps) == Length {
		t.Known = Unknown
	}
	p.predict(i, from)
}

// Adopt makes s the previous estimate of the next problem.
func (p *Problem) Adopt(s Solution) { copy(p.Tracks, s.Tracks) }

// Clone returns a copy that later calls on p leave alone.
func (p *Problem) Clone() *Problem {
	c := *p
	c.Steps, c.Tracks = slices.Clone(p.Steps), slices.Clone(p.Tracks)
	return &c
}

// predict runs device i without noise from the state before the given step.
func (p *Problem) predict(i, from int) {
	states := &p.Tracks[i].States
	for k := from; k < len(p.Steps); k++ {
		in := p.Steps[k].Input
		states[k+1] = p.Devices[i].Next(states[k], in, in.Hears(i))
	}
}
