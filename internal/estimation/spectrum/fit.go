package spectrum

import "math"

const (
	// These bounds ensure that a controller can be designed for the fit, even if the signal is
	// constant or saturated.
	minCutoff, maxCutoff   = 0.002, 0.15
	minDamping, maxDamping = 0.1, 2
	minPower               = 1e-4
	// The search moves ω and ζ by a factor of exp(stride), from firstStride down to strideTol.
	firstStride, strideTol = 0.25, 1e-3
)

// Filter returns the filter that has the signal's power, and whose autocorrelation is nearest to
// the signal's in least squares. It is found by a compass search from the published filter.
func (e *Estimator) Filter() Filter {
	best := Published()
	if e.Readings == 0 {
		return best
	}
	power := max(e.Power, minPower)
	least := e.misfit(best, power)
	for stride := firstStride; stride > strideTol; {
		from, up, down := best, math.Exp(stride), math.Exp(-stride)
		for _, by := range [][2]float64{{up, 1}, {down, 1}, {1, up}, {1, down}} {
			f := Filter{
				Cutoff:  min(max(from.Cutoff*by[0], minCutoff), maxCutoff),
				Damping: min(max(from.Damping*by[1], minDamping), maxDamping),
			}
			if misfit := e.misfit(f, power); misfit < least {
				best, least = f, misfit
			}
		}
		if best == from {
			stride /= 2
		}
	}
	best.Gain = math.Sqrt(4 * best.Damping * power / best.Cutoff)
	return best
}

func (e *Estimator) misfit(f Filter, power float64) float64 {
	var sum float64
	for k, v := range e.Variogram {
		d := f.correlation(lagS(k)) - (1 - v/power)
		sum += d * d
	}
	return sum
}
