package forecast

import "math"

// negligible is where a decaying value becomes zero. Left alone it would come to rest
// among the subnormal numbers, whose arithmetic is many times slower.
const negligible = 1e-60

// blend moves a running average towards x by the given share of the way.
func blend(average, x, rate float64) float64 {
	return flushToZero(average + rate*(x-average))
}

func flushToZero(x float64) float64 {
	if math.Abs(x) < negligible {
		return 0
	}
	return x
}

// clamp limits x to [-limit, limit].
func clamp(x, limit float64) float64 {
	if math.Abs(x) > limit {
		return math.Copysign(limit, x)
	}
	return x
}
