package modelerror

import "math"

const (
	// leastNoisePU is the least scatter that a meter's readings are taken to have, and firstNoisePU
	// what is assumed until they have shown theirs.
	leastNoisePU, firstNoisePU = 1e-4, 1e-3
	// noiseMemory is how many readings the scatter is averaged over.
	noiseMemory = 50
	// From one reading to the next the error may drift by this much, and its slope by that.
	driftPU, slopeDrift = 1e-4, 1e-3
	// driftShare of the scatter may be drift too, as when some of the load has no meter.
	driftShare = 0.1
	// firstLevelPU and firstSlope are the standard deviations of a track before its first reading.
	firstLevelPU, firstSlope = 0.02, 0.2
	// A reading shows that the network has changed if it misses the track by leastJumpPU, and by more than
	// jumpSigmas of the noise plus the track's own plausible error.
	jumpSigmas, leastJumpPU = 5, 0.002
	// jumpNoise is what a jump multiplies the variance of a reading by.
	jumpNoise = 1.2
)

// A Track follows the model's error at one voltage meter, as a straight line in the computed drop:
//
//	measured − computed = LevelPU + Slope × drop
//
// It is a Kalman filter on those two numbers. It averages the meter's noise, and tells what the error
// is at a load that the meter hasn't reported on yet. The zero value has had no reading.
type Track struct {
	Readings int     `json:"readings"` // up to noiseMemory
	LevelPU  float64 `json:"level_pu"`
	Slope    float64 `json:"slope"`
	// Covariance holds the level's variance, the covariance, and the slope's variance.
	Covariance [3]float64 `json:"covariance"`
	// Noise is the variance of a reading.
	Noise float64 `json:"noise"`
}

// At returns the error at a computed drop, and its variance.
func (t *Track) At(dropPU float64) (errorPU, variance float64) {
	c := &t.Covariance
	return t.LevelPU + t.Slope*dropPU, max(c[0]+dropPU*(2*c[1]+dropPU*c[2]), 0)
}

// Observe takes in a reading's error. If that is far from the track, the track starts again from it,
// and the jump is returned. Otherwise the result is 0.
func (t *Track) Observe(dropPU, errorPU float64) (jumpPU float64) {
	c := &t.Covariance
	if t.Readings == 0 {
		t.Noise = firstNoisePU * firstNoisePU
		t.forget()
	}
	c[0] += max(driftPU*driftPU, driftShare*t.Noise)
	c[2] += slopeDrift * slopeDrift
	expected, variance := t.At(dropPU)
	miss := errorPU - expected
	bound := max(jumpSigmas*math.Sqrt(t.Noise)+plausibleSigmas*math.Sqrt(variance), leastJumpPU)
	switch {
	case t.Readings == 0:
	case math.Abs(miss) > bound:
		// A jump adds only a little to the noise, so that it doesn't hide the next one. A meter that keeps
		// jumping is still found to be noisy.
		jumpPU = miss
		t.Noise *= jumpNoise
		t.forget()
	default:
		sample := miss * miss * t.Noise / (variance + t.Noise) // the noise's share of the miss
		t.Noise = max(t.Noise+(sample-t.Noise)/float64(t.Readings+1), leastNoisePU*leastNoisePU)
	}
	t.Readings = min(t.Readings+1, noiseMemory)

	withLevel, withSlope := c[0]+dropPU*c[1], c[1]+dropPU*c[2]
	total := withLevel + dropPU*withSlope + t.Noise
	t.LevelPU += miss * withLevel / total
	t.Slope += miss * withSlope / total
	c[0] -= withLevel * withLevel / total
	c[1] -= withLevel * withSlope / total
	c[2] -= withSlope * withSlope / total
	return jumpPU
}

func (t *Track) forget() {
	t.Covariance = [3]float64{firstLevelPU * firstLevelPU, 0, firstSlope * firstSlope}
}
