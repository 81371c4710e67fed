package safety

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// sieveSize samples are sieved together.
	sieveSize = 8 * batchSize
	// maxLeads and maxAxes are as many as save more time than they cost.
	maxLeads, maxAxes = 8, 12
	// residualSigmas bounds the part of a limit's change that its lead doesn't explain.
	residualSigmas = 5
	// A limit follows a lead if that lowers the lead's threshold by under cheapSigmas, or leaves it
	// over rareSigmas. Few more samples are then left in doubt.
	cheapSigmas, rareSigmas = 0.15, 2.8
)

// A sieve settles most samples by the linearised change of a few limits, its leads. Neighbouring buses
// rise and fall together, so every other limit follows one of them: it holds for as long as its
// lead stays under some threshold.
type sieve struct {
	leads []lead
	// leaky is whether some limit follows no lead, so that no sample can be passed.
	leaky bool

	first, second [sieveSize]float64
}

// A lead's change is linear in the sampler's variables.
type lead struct {
	*watch
	// Under clear, its own limit and those of its followers hold.
	clear float64
	// blur bounds the effect of the loads that lies along none of the sampler's axes.
	blur float64

	constant                       float64
	perFactor, perAxis, perGroupKW []float64
	changes                        [sieveSize]float64
}

func (v *sieve) build(st *station, s *sampler, mayAddAxes bool) {
	// The limits that fail most often come first.
	slices.SortStableFunc(st.watches, func(a, b watch) int {
		return cmp.Compare(a.safe/(a.sigma+leastSigma), b.safe/(b.sigma+leastSigma))
	})
	v.leads, v.leaky = v.leads[:0], false
	for i := range st.watches {
		w := &st.watches[i]
		best, threshold, cost := v.bestLead(w)
		switch {
		case cost > cheapSigmas && len(v.leads) < maxLeads:
			v.leads = slices.Grow(v.leads, 1)[:len(v.leads)+1]
			v.leads[len(v.leads)-1].set(w, st, s, mayAddAxes)
		case best == nil:
			v.leaky = true
		default:
			best.clear = min(best.clear, threshold)
		}
	}
}

// bestLead returns the lead that a watch can follow at the least cost, with the lead's threshold for that.
// The cost is in the lead's standard deviations, and infinite if there is none to follow.
func (v *sieve) bestLead(w *watch) (best *lead, threshold, cost float64) {
	cost = math.Inf(1)
	for i := range v.leads {
		l := &v.leads[i]
		// By regression, the watch's change is ratio times the lead's, plus a residual.
		ratio := w.dot(l.watch) / square(l.sigma)
		if !(ratio > 0) {
			continue
		}
		residual := math.Sqrt(max(square(w.sigma)-square(ratio*l.sigma), 0))
		t := (w.safe - residualSigmas*residual) / ratio
		if c := (min(l.safe, rareSigmas*l.sigma) - t) / l.sigma; c < cost {
			best, threshold, cost = l, t, c
		}
	}
	return best, threshold, cost
}

// set finds a lead's exact sensitivity to each of the sampler's variables.
func (l *lead) set(w *watch, st *station, s *sampler, mayAddAxes bool) {
	l.watch, l.clear, l.constant = w, w.safe, 0
	row := st.row
	st.solver.Sensitivity(w.Quantity, row.PKW, row.QKVAr)
	floats.Scale(w.weight, row.PKW)
	floats.Scale(w.weight, row.QKVAr)

	l.perFactor, l.perAxis, l.perGroupKW = l.perFactor[:0], l.perAxis[:0], l.perGroupKW[:0]
	for _, f := range st.Load.Factors {
		l.perFactor = append(l.perFactor, dotLoads(row, f))
	}
	for i, u := range st.u {
		perKW := st.perThermostatKW(i)
		l.perGroupKW = append(l.perGroupKW, perKW)
		l.constant -= perKW * st.Groups[i].thermostatKW(u)
	}

	// What is left of the row is its part in the buses' own loads, less that along each axis.
	for bus := range row.PKW {
		row.PKW[bus] *= at(st.Load.Std.PKW, bus)
		row.QKVAr[bus] *= at(st.Load.Std.QKVAr, bus)
	}
	for _, axis := range s.axes {
		part := dotLoads(row, axis)
		l.perAxis = append(l.perAxis, part)
		floats.AddScaled(row.PKW, -part, axis.PKW)
		floats.AddScaled(row.QKVAr, -part, axis.QKVAr)
	}
	left := math.Sqrt(dotLoads(row, row))
	l.blur = residualSigmas * left
	if mayAddAxes && len(s.axes) < maxAxes && l.blur > cheapSigmas*w.sigma {
		s.axes, l.perAxis, l.blur = append(s.axes, row.Times(1/left)), append(l.perAxis, left), 0
	}
}

func dotLoads(a, b grid.Load) float64 { return floats.Dot(a.PKW, b.PKW) + floats.Dot(a.QKVAr, b.QKVAr) }

// sort gives each of some samples the verdict that the leads allow.
func (v *sieve) sort(s *sampler, samples []int, verdicts []verdict) {
	n := len(samples)
	values := v.first[:n]
	for i := range v.leads {
		l := &v.leads[i]
		for k := range samples {
			l.changes[k] = l.constant
		}
	}
	add := func(weights func(*lead) []float64, variable int) {
		for i := range v.leads {
			if l := &v.leads[i]; variable < len(weights(l)) {
				floats.AddScaled(l.changes[:n], weights(l)[variable], values)
			}
		}
	}
	for i := range s.factors {
		s.factorStream(i).normals(samples, values, v.second[:])
		add(func(l *lead) []float64 { return l.perFactor }, i)
	}
	for i := range s.axes {
		s.axisStream(i).normals(samples, values, v.second[:])
		add(func(l *lead) []float64 { return l.perAxis }, i)
	}
	for i := range s.Groups {
		s.drawThermostats(i, samples, values)
		add(func(l *lead) []float64 { return l.perGroupKW }, i)
	}

	for k := range verdicts {
		verdicts[k] = passes
		if v.leaky {
			verdicts[k] = unsure
		}
	}
	for i := range v.leads {
		l := &v.leads[i]
		for k, change := range l.changes[:n] {
			if change-l.blur > l.broken {
				verdicts[k] = fails
			} else if !(change+l.blur < l.clear) {
				verdicts[k] = max(verdicts[k], unsure)
			}
		}
	}
}
