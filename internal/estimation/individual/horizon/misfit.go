package horizon

import "math"

// maxWorth caps, during the search, how much switching one device can lower the cost of one
// step's reading. With an exact reading the weight m1 is so large that it would justify any
// temperature, and absurd sequences would crowd out the plausible ones.
const maxWorth = 20

// residual is each step's reading less the power of the estimated modes, in kW.
type residual [Length]float64

// misfit is the cost of the residual r: the objective's m1, m3 and m6 terms at the best meter
// noise v. That is Σ each |r| + |Σ mean r|.
type misfit struct{ each, mean [Length]float64 }

func newMisfit(p *Problem) (f misfit) {
	w, noisy := p.Weights, 0.0
	for k, s := range p.Steps {
		switch r := s.Reading; {
		case r == nil:
		case w.Exact(*r):
			f.each[k] = w.Output
		default:
			f.each[k], f.mean[k] = w.Meter/r.NoiseKW, w.MeterMean/r.NoiseKW
			noisy++
		}
	}
	for k := range f.mean {
		f.mean[k] /= max(noisy, 1)
	}
	return f
}

func (f *misfit) of(r *residual) float64 {
	var each, mean float64
	for k, kW := range r {
		each += f.each[k] * math.Abs(kW)
		mean += f.mean[k] * kW
	}
	return each + math.Abs(mean)
}

// tempered returns f scaled down in the steps where ratedKW is worth more than maxWorth.
func (f misfit) tempered(ratedKW float64) misfit {
	for k := range f.each {
		if worth := f.each[k] * ratedKW; worth > maxWorth {
			f.each[k] *= maxWorth / worth
			f.mean[k] *= maxWorth / worth
		}
	}
	return f
}

// change returns what a device adds to the residual by going from one sequence to another.
func change(from, to modes, ratedKW float64) (r residual) {
	for k := range r {
		r[k] = float64(from.in(k)-to.in(k)) * ratedKW
	}
	return r
}

func (r *residual) add(other *residual) {
	for k := range r {
		r[k] += other[k]
	}
}
