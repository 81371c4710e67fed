package response

import "math"

// noise is the two sources of error in a reading, which are learned from the errors themselves.
// The errors' size gives the sum of the two. An error of the meter is gone by the next reading, unlike
// a change of the power, so errors that alternate in sign show the meter's part.
type noise struct {
	// Wander is the variance of the power's own change in a second, and Meter that of a reading's
	// error. Both are in kW².
	Wander float64 `json:"wander"`
	Meter  float64 `json:"meter"`
	// Last is the last error, in standard deviations.
	Last float64 `json:"last"`
}

// leastMeterKW is the error of a meter that is said to have none.
const leastMeterKW = 0.01

func newNoise(f Fleet) noise {
	n := noise{Wander: f.Wander}
	n.bound(f)
	return n
}

// bound keeps the meter's error at least as stated. It keeps the power's own change at least a
// tenth of that, so that the filter never stops following the readings.
func (n *noise) bound(f Fleet) {
	leastKW := max(f.MeterKW, leastMeterKW)
	n.Meter = max(n.Meter, leastKW*leastKW)
	n.Wander = max(n.Wander, 0.1*n.Meter/f.Step.Seconds())
}

// learn takes in an error of prediction, which was expected to have the variance.
func (n *noise) learn(f Fleet, err, variance float64) {
	z := min(max(err/math.Sqrt(variance), -jumpSigmas), jumpSigmas)
	n.Wander *= math.Exp(noiseRate * (z*z - 1))
	n.Meter -= noiseRate / 4 * z * n.Last * variance
	n.Last = z
	n.bound(f)
}

// driftVariance returns the variance of the drift. Only devices that cycle by themselves, such as
// thermostats, have a drift.
func (n *noise) driftVariance(f Fleet) float64 {
	if f.GrainKW == 0 {
		return 0
	}
	return driftShare * driftShare * n.Wander
}
