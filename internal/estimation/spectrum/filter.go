// Package spectrum fits a second-order filter on white noise to a regulation signal as it arrives.
package spectrum

import "math"

// Filter is κω²/(s² + 2ζωs + ω²), driven by unit white noise.
type Filter struct {
	// Gain is κ, Cutoff is ω in rad/s, and Damping is ζ.
	Gain, Cutoff, Damping float64
}

// Published returns the fit to RegD by Bliman, Paganini and Ferragut.
func Published() Filter { return Filter{Gain: 3, Cutoff: 0.0165, Damping: 0.4} }

// Variance returns σ² = κ²ω/(4ζ), that of the output.
func (f Filter) Variance() float64 { return f.Gain * f.Gain * f.Cutoff / (4 * f.Damping) }

// correlation returns the output's autocorrelation at a lag of h seconds,
//
//	exp(−ζωh) (cos βωh + ζ/β sin βωh),  β = √(1 − ζ²),
//
// or its continuation to ζ ≥ 1.
func (f Filter) correlation(h float64) float64 {
	zeta, x := f.Damping, f.Cutoff*h
	decay, beta := math.Exp(-zeta*x), math.Sqrt(math.Abs(1-zeta*zeta))
	switch {
	case beta == 0:
		return decay * (1 + x)
	case zeta < 1:
		return decay * (math.Cos(beta*x) + zeta/beta*math.Sin(beta*x))
	default:
		return decay * (math.Cosh(beta*x) + zeta/beta*math.Sinh(beta*x))
	}
}
