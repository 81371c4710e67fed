package forecast

import "math"

const (
	// fewReadings widens the variance by 1 + fewReadings/readings for the error of its
	// own estimate, as Student's t does.
	fewReadings = 6
	// surgeRate is the weight of the newest reading in the surge.
	surgeRate = 0.2

	// The margin is tuned so that sums fall outside ±tailZ standard deviations at most
	// tailShare of the time; a normal variable does so 2% of the time. The sums are the
	// feeder's total and those of tailParts runs of consecutive buses.
	tailZ, tailShare, tailParts = 2.326, 0.015, 8
	// tailGain is the margin's step, and maxMargin its limit.
	tailGain, maxMargin = 0.2, 1
)

// caution widens the distribution for what a slowly learned normal model misses.
// It never narrows it.
type caution struct {
	// Surge is the ratio of the last few squared errors to their long-run mean. It
	// answers a rise in volatility before the variances have caught up.
	Surge float64 `json:"surge"`
	// Margin is the share added to every standard deviation for heavy tails. It is a
	// quantile tracked by stochastic approximation: up on a miss, slowly down otherwise.
	Margin float64 `json:"margin"`
}

// multiplier returns the factor on every standard deviation.
func (c *caution) multiplier(readings int) float64 {
	return (1 + c.Margin) * math.Sqrt(max(c.Surge, 1)*(1+fewReadings/float64(max(readings, 1))))
}

func (c *caution) observeSurge(ratio float64) {
	c.Surge = blend(c.Surge, ratio, surgeRate)
}

// observeMisses compares the workspace's errors with its forecast.
func (c *caution) observeMisses(w *workspace) {
	var sums, misses float64
	check := func(lo, hi int) {
		if err, std := w.sum(lo, hi); std > 0 {
			sums++
			if math.Abs(err) > tailZ*std {
				misses++
			}
		}
	}
	n := len(w.err) / 2
	check(0, n)
	for part := range tailParts {
		check(part*n/tailParts, (part+1)*n/tailParts)
	}
	c.Margin = min(max(c.Margin+tailGain*(misses/max(sums, 1)-tailShare), 0), maxMargin)
}
