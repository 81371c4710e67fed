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
	// maxProxies and maxAxes are as many as save more time than they cost.
	maxProxies, maxAxes = 8, 12
	// residualSigmas bounds the part of a limit's change that its proxy doesn't explain.
	residualSigmas = 5
	// A limit follows a proxy if that lowers the proxy's threshold by under cheapSigmas, or leaves it
	// over rareSigmas. Few more samples are then left in doubt.
	cheapSigmas, rareSigmas = 0.15, 2.8
)

// A sieve decides most samples from the linearised change of only a few limits, its proxies. Neighbouring
// buses rise and fall together, so every other limit follows one of them: it holds for as long as its proxy
// stays under some threshold.
type sieve struct {
	proxies []proxy
	// incomplete is whether some limit follows no proxy, so that no sample can be passed.
	incomplete bool

	first, second [sieveSize]float64
}

// A proxy is a limit that stands for others. Its change is linear in the sampler's variables.
type proxy struct {
	*watch
	// While its change is under clear, its own limit and those that follow it hold.
	clear float64
	// blur bounds the part of its change that the sieve doesn't compute: that from the buses' own loads,
	// beyond the sampler's axes.
	blur float64

	constant                       float64
	perFactor, perAxis, perGroupKW []float64
	changes                        [sieveSize]float64
}

func (v *sieve) build(cp *checkpoint, s *sampler, mayAddAxes bool) {
	// The limits that fail most often come first.
	slices.SortStableFunc(cp.watches, func(a, b watch) int {
		return cmp.Compare(a.safe/(a.sigma+leastSigma), b.safe/(b.sigma+leastSigma))
	})
	v.proxies, v.incomplete = v.proxies[:0], false
	for i := range cp.watches {
		w := &cp.watches[i]
		best, threshold, cost := v.bestProxy(w)
		switch {
		case cost > cheapSigmas && len(v.proxies) < maxProxies:
			v.proxies = slices.Grow(v.proxies, 1)[:len(v.proxies)+1]
			v.proxies[len(v.proxies)-1].set(w, cp, s, mayAddAxes)
		case best == nil:
			v.incomplete = true
		default:
			best.clear = min(best.clear, threshold)
		}
	}
}

// bestProxy returns the proxy that a watch can follow at the least cost, with the proxy's threshold for that.
// The cost is in the proxy's standard deviations, and infinite if there is none to follow.
func (v *sieve) bestProxy(w *watch) (best *proxy, threshold, cost float64) {
	cost = math.Inf(1)
	for i := range v.proxies {
		px := &v.proxies[i]
		// By regression, the watch's change is ratio times the proxy's, plus a residual.
		ratio := w.dot(px.watch) / square(px.sigma)
		if !(ratio > 0) {
			continue
		}
		residual := math.Sqrt(max(square(w.sigma)-square(ratio*px.sigma), 0))
		t := (w.safe - residualSigmas*residual) / ratio
		if c := (min(px.safe, rareSigmas*px.sigma) - t) / px.sigma; c < cost {
			best, threshold, cost = px, t, c
		}
	}
	return best, threshold, cost
}

// set finds a proxy's exact sensitivity to each of the sampler's variables.
func (px *proxy) set(w *watch, cp *checkpoint, s *sampler, mayAddAxes bool) {
	px.watch, px.clear, px.constant = w, w.safe, 0
	row := cp.row
	cp.solver.Sensitivity(w.Quantity, row.PKW, row.QKVAr)
	floats.Scale(w.weight, row.PKW)
	floats.Scale(w.weight, row.QKVAr)

	px.perFactor, px.perAxis, px.perGroupKW = px.perFactor[:0], px.perAxis[:0], px.perGroupKW[:0]
	for _, f := range cp.Load.Factors {
		px.perFactor = append(px.perFactor, dotLoads(row, f))
	}
	for i, u := range cp.u {
		perKW := cp.perThermostatKW(i)
		px.perGroupKW = append(px.perGroupKW, perKW)
		px.constant -= perKW * cp.Groups[i].thermostatKW(u)
	}

	// What is left of the row is its part in the buses' own loads, less that along each axis.
	for bus := range row.PKW {
		row.PKW[bus] *= at(cp.Load.Std.PKW, bus)
		row.QKVAr[bus] *= at(cp.Load.Std.QKVAr, bus)
	}
	for _, axis := range s.axes {
		part := dotLoads(row, axis)
		px.perAxis = append(px.perAxis, part)
		floats.AddScaled(row.PKW, -part, axis.PKW)
		floats.AddScaled(row.QKVAr, -part, axis.QKVAr)
	}
	left := math.Sqrt(dotLoads(row, row))
	px.blur = residualSigmas * left
	if mayAddAxes && len(s.axes) < maxAxes && px.blur > cheapSigmas*w.sigma {
		s.axes, px.perAxis, px.blur = append(s.axes, row.Times(1/left)), append(px.perAxis, left), 0
	}
}

func dotLoads(a, b grid.Load) float64 { return floats.Dot(a.PKW, b.PKW) + floats.Dot(a.QKVAr, b.QKVAr) }

// sort gives each of some samples the verdict that the proxies allow.
func (v *sieve) sort(s *sampler, samples []int, verdicts []verdict) {
	n := len(samples)
	values := v.first[:n]
	for i := range v.proxies {
		px := &v.proxies[i]
		for k := range samples {
			px.changes[k] = px.constant
		}
	}
	add := func(weights func(*proxy) []float64, variable int) {
		for i := range v.proxies {
			if px := &v.proxies[i]; variable < len(weights(px)) {
				floats.AddScaled(px.changes[:n], weights(px)[variable], values)
			}
		}
	}
	for i := range s.factors {
		s.factorStream(i).normals(samples, values, v.second[:])
		add(func(px *proxy) []float64 { return px.perFactor }, i)
	}
	for i := range s.axes {
		s.axisStream(i).normals(samples, values, v.second[:])
		add(func(px *proxy) []float64 { return px.perAxis }, i)
	}
	for i := range s.Groups {
		s.drawThermostats(i, samples, values)
		add(func(px *proxy) []float64 { return px.perGroupKW }, i)
	}

	for k := range verdicts {
		verdicts[k] = passes
		if v.incomplete {
			verdicts[k] = unsure
		}
	}
	for i := range v.proxies {
		px := &v.proxies[i]
		for k, change := range px.changes[:n] {
			if change-px.blur > px.broken {
				verdicts[k] = fails
			} else if !(change+px.blur < px.clear) {
				verdicts[k] = max(verdicts[k], unsure)
			}
		}
	}
}
