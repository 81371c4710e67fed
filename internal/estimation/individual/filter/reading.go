package filter

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

const (
	// outlierSigmas is the error, in standard deviations, beyond which a reading is an outlier. An outlier
	// is taken to be that much noisier, so the further off it is, the less it counts.
	outlierSigmas = 4
	// mostShared is the most of the total's variance that the devices' errors may cancel.
	mostShared = 0.95
)

// total describes the sum of the devices' powers as if they were independent.
type total struct {
	meanKW   float64
	variance float64 // S = Σ sᵢ, with sᵢ = Pᵢ² pᵢ (1 - pᵢ)
	squares  float64 // Σ sᵢ²
	sharedKW float64 // Σ uᵢ
}

// gather fills the terms from the tracks and returns their total.
func (f *filter) gather() (sum total) {
	for i := range f.tracks {
		t := term{ratedKW: f.devices[i].RatedKW, on: f.tracks[i].running()}
		f.terms[i] = t
		sum.meanKW += t.ratedKW * t.on
		sum.variance += t.variance()
		sum.squares += t.variance() * t.variance()
		sum.sharedKW += f.tracks[i].SharedKW
	}
	return sum
}

// observe weighs each device's modes by a reading whose error has variance R.
//
// The total's variance is V = S - (Σu)², less than the S of independent devices. Taking R
// to be R S / V gives the factored update the right gain V / (V + R); without that, it
// would learn again from every reading what the last had already told it.
func (f *filter) observe(r individual.Reading) {
	prior := f.gather()
	if prior.variance == 0 {
		return
	}
	variance := max(prior.variance-prior.sharedKW*prior.sharedKW, (1-mostShared)*prior.variance)
	missKW := r.PowerKW - prior.meanKW
	noise := max(r.NoiseKW*r.NoiseKW, missKW*missKW/(outlierSigmas*outlierSigmas)-variance)

	likelihoods(f.terms, missKW, prior.variance, noise*prior.variance/variance)
	for i := range f.tracks {
		f.tracks[i].weigh(f.terms[i].likelihood)
	}
	f.share(variance * noise / (variance + noise))
}

// share sets each u in proportion to its device's variance, so that the total has the
// given variance. Only covariances between different devices can cancel, which bounds
// (Σu)² by S - Σs²/S.
func (f *filter) share(variance float64) {
	sum := f.gather()
	var perVariance float64
	if sum.variance > 0 {
		cancelled := min(sum.variance-variance, mostShared*(sum.variance-sum.squares/sum.variance))
		perVariance = math.Sqrt(max(cancelled, 0)) / sum.variance
	}
	for i := range f.tracks {
		f.tracks[i].SharedKW = perVariance * f.terms[i].variance()
	}
}
