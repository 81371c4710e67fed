// Package radial solves the AC power flow of balanced feeders without loops.
//
// It uses the branch flow equations, which are exact on a tree. With P + jQ
// the power that a bus receives through the impedance r + jx from its parent,
// v its squared voltage and ℓ the squared current,
//
//	ℓ = (P² + Q²) / v
//	v = v_parent − 2(rP + xQ) − (r² + x²)ℓ
//	P = p + gv + Σ_children (P + rℓ)
//	Q = q − bv + Σ_children (Q + xℓ)
//
// where p + jq is the bus's load and g + jb its shunt admittance. Angles do not
// appear, so a phase shift changes nothing. Taps vanish too, once impedances
// and voltages are referred to the source's side of every transformer.
//
// The solver sweeps: a backward pass sums power and losses towards the source, and a forward pass updates the
// squared voltages. That takes no square root, and one division for each bus. Samples are swept in blocks without
// allocating, and one that has no solution leaves the others valid. Sensitivities are the exact derivatives of the
// same equations, and take time linear in the buses.
package radial

import (
	"errors"
	"fmt"

	"github.com/gridloop/gridloop/internal/finite"
)

// A Network is one or more radial feeders, each with its own source.
type Network struct {
	BaseKVA  float64 // the three-phase base of the per-unit values
	Buses    []Bus
	Branches []Branch
	Sources  []Source
}

// A Bus is a node, with what it consumes.
type Bus struct {
	ID                 string
	NominalKV          float64 // line to line; 0 if not known
	PKW, QKVAr         float64 // at any voltage
	ShuntKW, ShuntKVAr float64 // at 1 p.u.; a capacitor's kvar are negative
}

// A Branch is a π section behind an ideal transformer at its From end.
type Branch struct {
	ID        string // default "From-To"
	From, To  string
	R, X      float64 // series impedance in p.u.
	G, B      float64 // shunt admittance in p.u., half at each end; charging is positive B
	Tap       float64 // From's voltage over the section's; default 1
	ShiftDeg  float64 // by which the section lags From; it matters only between parallel branches
	RatingKVA float64 // 0 if it has none
	Open      bool

	// The rated current of each end is that of RatingKVA at this voltage, in p.u. of its bus; default 1.
	FromRatedPU, ToRatedPU float64
}

// A Source holds a bus at a voltage.
type Source struct {
	Bus       string
	VoltagePU float64
}

func (b Branch) id() string {
	if b.ID != "" {
		return b.ID
	}
	return b.From + "-" + b.To
}

// check refuses values that no feeder has. The topology is left to [spanningTree].
func (n Network) check() error {
	switch {
	case len(n.Buses) == 0:
		return errors.New("the feeder has no buses")
	case len(n.Sources) == 0:
		return errors.New("the feeder has no source")
	case !finite.All(n.BaseKVA) || n.BaseKVA <= 0:
		return fmt.Errorf("the base power is %g kVA, and must be positive", n.BaseKVA)
	}
	for _, b := range n.Buses {
		if !finite.All(b.PKW, b.QKVAr, b.ShuntKW, b.ShuntKVAr) {
			return fmt.Errorf("bus %s has a load or shunt that is not a finite number", b.ID)
		}
	}
	for _, b := range n.Branches {
		switch {
		case b.Open:
		case !finite.All(b.R, b.X, b.G, b.B, b.Tap, b.RatingKVA, b.FromRatedPU, b.ToRatedPU):
			return fmt.Errorf("branch %s has a value that is not a finite number", b.id())
		case b.Tap < 0 || b.RatingKVA < 0:
			return fmt.Errorf("branch %s has a negative tap or rating", b.id())
		}
	}
	for _, s := range n.Sources {
		if !(s.VoltagePU >= 0.5 && s.VoltagePU <= 1.5) {
			return fmt.Errorf("the source at bus %s has %g p.u., and must have from 0.5 to 1.5", s.Bus, s.VoltagePU)
		}
	}
	return nil
}
