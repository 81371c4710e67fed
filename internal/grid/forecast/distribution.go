// Package forecast gives the distribution of a feeder's uncontrolled load at the
// next meter reading, either from settings ([Given]) or from the readings so far
// ([Learner]). It is the joint density f(t+1) that Jang, Ozay and Mathieu take as
// known.
package forecast

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
)

// MaxFactors is the most factors that a Distribution has, which keeps the cost of
// a sample linear in the number of buses.
const MaxFactors = 4

// Distribution is a joint normal distribution of the load at every bus:
//
//	load = Mean + Std∘z + Σ_k Factors[k]·w_k
//
// Every element of z (one for P and one for Q at each bus) and every w_k is an
// independent standard normal variable.
type Distribution struct {
	Mean, Std grid.Load
	Factors   []grid.Load
}

// Given returns the distribution around mean in which each bus's P and Q have a
// standard deviation of std times their nominal value, and any two of them have the
// given correlation (negated where the nominal values differ in sign). It requires
// std ≥ 0 and a correlation in [0, 1]. The result shares no memory with the arguments.
func Given(mean, nominal grid.Load, std, correlation float64) Distribution {
	own, shared := std*math.Sqrt(1-correlation), std*math.Sqrt(correlation)
	d := Distribution{
		Mean: mean.Clone(),
		Std:  nominal.Times(own),
	}
	for bus, kw := range d.Std.PKW {
		d.Std.PKW[bus], d.Std.QKVAr[bus] = math.Abs(kw), math.Abs(d.Std.QKVAr[bus])
	}
	if shared > 0 {
		d.Factors = []grid.Load{nominal.Times(shared)}
	}
	return d
}

// split views a vector of every P followed by every Q as a load.
func split(x []float64) grid.Load {
	n := len(x) / 2
	return grid.Load{PKW: x[:n:n], QKVAr: x[n:]}
}
