// Package conductors computes a line's impedance and capacitance from its wires, its cables and
// their places. All lengths are in metres, and results are per metre.
package conductors

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

// The magnetic and electric constants, rounded as OpenDSS rounds them.
const (
	mu0      = 12.56637e-7
	epsilon0 = 8.854e-12
)

// A Conductor is a bare wire or a cable, at its place in the line's cross-section.
type Conductor struct {
	X, Height       float64
	OhmsAC, OhmsDC  float64
	GMR             float64 // geometric mean radius
	Radius          float64
	CapacitorRadius float64 // the radius for capacitance, which is larger for a bundle
	Cable           *Cable  // nil for a bare wire
}

// A Cable is the insulation around a conductor, and the grounded screen around that.
type Cable struct {
	Permittivity             float64 // relative
	InnerRadius, OuterRadius float64 // of the insulation
	Screen                   Screen
}

// A Screen is a concentric neutral or a tape shield.
type Screen struct {
	Ohms, GMR float64
	Radius    float64 // to the middle of the strands or the tape
	Strands   int     // 0 for a tape
}

// ConcentricNeutral returns the screen of equal strands that lie just within a cable's diameter.
func ConcentricNeutral(strands int, cableDiameter, strandDiameter, strandGMR, strandOhms float64) Screen {
	k, radius := float64(strands), (cableDiameter-strandDiameter)/2
	return Screen{Ohms: strandOhms / k, GMR: radius * math.Pow(strandGMR*k/radius, 1/k), Radius: radius, Strands: strands}
}

// TapeShield returns the screen of a copper tape whose turns overlap by some percent.
func TapeShield(diameter, thickness, lapPercent float64) Screen {
	const copperOhmMetres = 2.3718e-8
	radius := (diameter - thickness) / 2
	area := math.Pi * diameter * thickness * math.Sqrt(50/(100-lapPercent))
	return Screen{Ohms: copperOhmMetres / area, GMR: radius, Radius: radius}
}

// Constants returns the impedance in ohms and the capacitance in farads of the first kept
// conductors. The others, and all screens, are taken as grounded all along the line.
func Constants(all []Conductor, kept int, earth Earth) (z, c cmatrix.Dense, err error) {
	for i, a := range all {
		for j, b := range all[:i] {
			if distance(a, b) < a.Radius+b.Radius {
				return nil, nil, fmt.Errorf("conductors %d and %d are in the same place", j+1, i+1)
			}
		}
	}
	c, err = capacitance(all)
	if err != nil {
		return nil, nil, err
	}
	z = impedance(all, earth)
	for len(z) > kept {
		z = z.Kron(len(z) - 1)
	}
	for len(c) > kept {
		c = c.Without(len(c) - 1)
	}
	if !z.Finite() || !c.Finite() {
		return nil, nil, errors.New("a radius, a diameter or a resistance of its conductors is missing or impossible")
	}
	return z, c, nil
}

func distance(a, b Conductor) float64 { return math.Hypot(a.X-b.X, a.Height-b.Height) }

// impedance has a row for each conductor, and then one for each screen.
func impedance(all []Conductor, earth Earth) cmatrix.Dense {
	var owners []int // the conductor of each row
	for i := range all {
		owners = append(owners, i)
	}
	for i, c := range all {
		if c.Cable != nil {
			owners = append(owners, i)
		}
	}
	return cmatrix.Of(len(owners), func(i, j int) complex128 {
		i, j = max(i, j), min(i, j)
		a, b := all[owners[i]], all[owners[j]]
		ohms, spacing := 0.0, distance(a, b)
		screenToConductor := i >= len(all) && j < len(all)
		switch {
		case i == j && i < len(all):
			ohms, spacing = earth.resistance(a), a.GMR
		case i == j:
			ohms, spacing = a.Cable.Screen.Ohms, a.Cable.Screen.GMR
		case owners[i] == owners[j]:
			spacing = a.Cable.Screen.Radius
		case screenToConductor && a.Cable.Screen.Strands > 0:
			k := float64(a.Cable.Screen.Strands)
			spacing *= math.Pow(1-math.Pow(a.Cable.Screen.Radius/spacing, k), 1/k)
		}
		return complex(ohms, -earth.Hertz*mu0*math.Log(spacing)) + earth.returnPath(a, b)
	})
}

// capacitance is that of each cable to its own screen. Without cables, it follows from the
// wires' images in the ground.
func capacitance(all []Conductor) (cmatrix.Dense, error) {
	if all[0].Cable != nil {
		c := cmatrix.New(len(all))
		for i, conductor := range all {
			if cable := conductor.Cable; cable != nil {
				c[i][i] = complex(2*math.Pi*epsilon0*cable.Permittivity/math.Log(cable.OuterRadius/cable.InnerRadius), 0)
			}
		}
		return c, nil
	}
	for i, c := range all {
		if c.Cable != nil {
			return nil, errors.New("a cable after a bare wire is not modelled")
		}
		if c.Height <= 0 {
			return nil, fmt.Errorf("conductor %d is a bare wire, and must be above the ground", i+1)
		}
	}
	potentials := cmatrix.Of(len(all), func(i, j int) complex128 {
		a, b := all[i], all[j]
		direct := distance(a, b)
		if i == j {
			direct = a.CapacitorRadius
		}
		return cmplx.Log(complex(math.Hypot(a.X-b.X, a.Height+b.Height)/direct, 0))
	})
	return potentials.Inverse().Scaled(2 * math.Pi * epsilon0), nil
}
