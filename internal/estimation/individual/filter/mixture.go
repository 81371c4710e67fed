package filter

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

// tail is the number of standard deviations at which a normal distribution is taken to end.
const tail = 4.5

// component is one normal distribution in a mixture over a device's need. Countdown is the steps
// until the last switch's lockout and lag have both ended. Single precision halves the saved state.
type component struct{ Weight, Need, Variance, Countdown float32 }

// beyond returns the moments of the part of c whose need is at or past edge, on the upper
// side if side is 1 and the lower if -1. With z = side (μ - edge) / σ, that part has
//
//	probability Φ(z),  mean μ + side σ λ,  variance σ² (1 - λ (λ + z)),  λ = φ(z) / Φ(z).
func (c component) beyond(edge, side float64) moments {
	mean, variance := float64(c.Need), float64(c.Variance)
	spread := math.Sqrt(variance)
	past := side * (mean - edge)
	switch {
	case past >= tail*spread:
		return c.moments()
	case past <= -tail*spread:
		return moments{}
	}
	z := past / spread
	share := math.Erfc(-z/math.Sqrt2) / 2
	lambda := math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi) / share
	return normal(float64(c.Weight)*share, mean+side*spread*lambda, variance*(1-lambda*(lambda+z)), float64(c.Countdown))
}

func (c component) moments() moments {
	return normal(float64(c.Weight), float64(c.Need), float64(c.Variance), float64(c.Countdown))
}

// moments are the sums Σw, Σw x, Σw x² and Σw l over needs x and countdowns l. Adding them
// merges components.
type moments struct{ weight, need, square, countdown float64 }

func normal(weight, mean, variance, countdown float64) moments {
	return moments{weight, weight * mean, weight * (mean*mean + variance), weight * countdown}
}

func (m moments) plus(o moments) moments {
	return moments{m.weight + o.weight, m.need + o.need, m.square + o.square, m.countdown + o.countdown}
}

func (m moments) times(k float64) moments {
	return moments{k * m.weight, k * m.need, k * m.square, k * m.countdown}
}

func (m moments) mean() float64 { return m.need / m.weight }

func (m moments) variance() float64 {
	if v := m.square/m.weight - m.mean()*m.mean(); v > 0 {
		return v
	}
	return 0
}

// mixture is the components of one mode. Its weights sum to that mode's probability.
type mixture []component

func (x mixture) weight() (sum float64) {
	for _, c := range x {
		sum += float64(c.Weight)
	}
	return sum
}

func (x mixture) moments() (sum moments) {
	for _, c := range x {
		sum = sum.plus(c.moments())
	}
	return sum
}

func (x mixture) scale(k float64) {
	for i := range x {
		x[i].Weight = float32(k * float64(x[i].Weight))
	}
}

// guess summarises the mixture of one mode, whose weight must be positive. The thermostat leaves
// that mode when the need passes edge.
//
// The thermostat trims the need at that edge in every step, so a symmetric distribution of
// the same spread would overstate the share q that is about to switch, and bias a
// controller. The spread is therefore at most that of the triangular distribution which
// has q past the edge: d / (√6 (1 - √(2q))), for a mean that is d short of it.
func (x mixture) guess(d *individual.Device, edge, side float64) individual.Guess {
	var free, due float64
	for _, c := range x {
		due += c.beyond(edge, side).weight
		if c.free(d) {
			free += float64(c.Weight)
		}
	}
	m := x.moments()
	spread := math.Sqrt(m.variance())
	short, q := side*(edge-m.mean()), due/m.weight
	if short > 0 && q < 0.5 {
		spread = min(spread, short/(math.Sqrt(6)*(1-math.Sqrt(2*q))))
	}
	return individual.Guess{Need: m.mean(), Spread: spread, Free: free / m.weight}
}
