// Package deferral designs the H2 controller of deferrable loads, after Bliman, Paganini and
// Ferragut, "A macroscopic view of demand-side grid regulation through fluid queueing models and
// H2 control".
//
// Of the loads present, n are flexible and draw a share u of their rating p0, the service level.
// The other m are urgent and draw all of it. Their power p0 (nu + m) is to follow p* (1 + θρ): a
// positive ρ asks for more consumption, which is the opposite of PJM's sign. Time is in seconds.
package deferral

import (
	"fmt"
	"math"

	"github.com/gridloop/gridloop/internal/estimation/spectrum"
)

// NominalLevel is u*, the service level that leaves equal room in both directions.
const NominalLevel = 0.5

// Problem describes the loads and the service. Every number must be positive.
type Problem struct {
	// ArrivalsPerS is λ.
	ArrivalsPerS float64
	// ServiceS is τ, the mean time to serve a load at its rating, and LaxityS is L, the mean
	// time to spare.
	ServiceS, LaxityS float64
	// RatedKW is p0.
	RatedKW float64
	// Theta is the capacity as a share of the mean power. Unset, it is MaxTheta.
	Theta float64
	// Weight is k1 in units of 1/(p0 n*).
	Weight float64
	// Spectrum describes ρ.
	Spectrum spectrum.Filter
}

// Equilibrium is where the loads settle at the nominal level.
type Equilibrium struct {
	// Flexible is n*, Urgent is m*, and PowerKW is p*.
	Flexible, Urgent, PowerKW float64
}

// Equilibrium returns n* = λ/ν, m* = n* (1 − u*) τ/L and p* = λ p0 τ.
func (p Problem) Equilibrium() Equilibrium {
	n := p.ArrivalsPerS / p.turnover()
	return Equilibrium{
		Flexible: n,
		Urgent:   n * (1 - NominalLevel) * p.ServiceS / p.LaxityS,
		PowerKW:  p.ArrivalsPerS * p.RatedKW * p.ServiceS,
	}
}

// MaxTheta returns L/(L + τ), the largest θ that the equilibrium can give in both directions.
func (p Problem) MaxTheta() float64 { return p.LaxityS / (p.LaxityS + p.ServiceS) }

// turnover returns ν = u*/τ + (1 − u*)/L, the rate at which a load ceases to be flexible.
func (p Problem) turnover() float64 { return NominalLevel/p.ServiceS + (1-NominalLevel)/p.LaxityS }

func (p Problem) validate() error {
	for _, f := range []struct {
		name  string
		value float64
	}{
		{"arrival rate", p.ArrivalsPerS}, {"service time", p.ServiceS}, {"laxity", p.LaxityS},
		{"rating", p.RatedKW}, {"theta", p.Theta}, {"weight", p.Weight},
		{"gain", p.Spectrum.Gain}, {"cutoff", p.Spectrum.Cutoff}, {"damping", p.Spectrum.Damping},
	} {
		if !(f.value > 0) || math.IsInf(f.value, 0) {
			return fmt.Errorf("deferral: the %s is %g, but must be positive and finite", f.name, f.value)
		}
	}
	return nil
}
