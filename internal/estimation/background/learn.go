package background

import "math"

const (
	// cautiousShare is the noise before any is seen, as a share of the substation's load.
	cautiousShare = 0.05
	minNoise      = 1e-6 // kW²
	// usualRatio and ratioSpread make the log-normal prior of Wander / Noise.
	usualRatio  = 0.01
	ratioSpread = 2.5
)

// Prior is what is known before any sample.
type Prior struct {
	// LoadKW is the size of the substation's load.
	LoadKW float64
	// NoiseKW is the noise's standard deviation, or 0 to learn it.
	NoiseKW float64
}

// noise returns the noise's variance, given n squares that each estimate it. The cautious
// guess counts as four of them at first, and fades so that a quiet load is seen as one.
func (p Prior) noise(sum, n float64) float64 {
	if p.NoiseKW > 0 {
		return max(p.NoiseKW*p.NoiseKW, minNoise)
	}
	guess, weight := cautiousShare*p.LoadKW, 40/(10+n)
	return max((weight*guess*guess+sum)/(weight+n), minNoise)
}

// Pinned returns a filter whose level stays at 0, for the errors of a forecast. It learns
// their size from the sure samples.
func Pinned(samples []Sample, p Prior) Filter {
	var sum, n float64
	for _, s := range samples {
		if s.reliable() {
			sum, n = sum+s.LoadKW*s.LoadKW, n+1
		}
	}
	return Filter{Noise: p.noise(sum, n), Known: true}
}

// Learn returns the filter that best explains the samples that are Sure, in its state after the
// last sample. The samples must be those of consecutive steps.
//
// A step's change has the variance 2 Noise + Wander, which leaves only their ratio to be
// searched for.
func Learn(samples []Sample, p Prior) Filter {
	var squares, n float64
	for i := 1; i < len(samples); i++ {
		if a, b := samples[i-1], samples[i]; a.reliable() && b.reliable() {
			squares, n = squares+(b.LoadKW-a.LoadKW)*(b.LoadKW-a.LoadKW), n+1
		}
	}
	var best Filter
	least := math.Inf(1)
	for z := -6.0; z <= 8; z++ {
		ratio := usualRatio * math.Exp(z)
		noise := p.noise(squares/(2+ratio), n)
		f := Filter{Noise: noise, Wander: ratio * noise}
		cost := f.run(samples) + z*z/(ratioSpread*ratioSpread)
		if cost < least {
			best, least = f, cost
		}
	}
	return best
}

// run steps the filter through the samples. It returns the deviance of the reliable ones: -2 times
// their log-likelihood, but for a constant.
func (f *Filter) run(samples []Sample) (deviance float64) {
	for _, s := range samples {
		if f.Known && s.reliable() {
			miss, variance := s.LoadKW-f.LevelKW, f.Variance+f.Wander+f.errorOf(s)
			deviance += miss*miss/variance + math.Log(variance)
		}
		f.Step(s)
	}
	return deviance
}
