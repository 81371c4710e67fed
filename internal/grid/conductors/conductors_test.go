package conductors_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/gridloop/gridloop/internal/grid/conductors"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

const inch, foot, mile = 0.0254, 0.3048, 1609.344

var carson = conductors.Earth{Model: conductors.Carson, OhmMetres: 100, Hertz: 60}

func wire(xFeet, heightFeet, ohmsPerMile, gmrFeet, diameterInches float64) conductors.Conductor {
	radius := diameterInches * inch / 2
	return conductors.Conductor{
		X: xFeet * foot, Height: heightFeet * foot, OhmsAC: ohmsPerMile / mile, OhmsDC: ohmsPerMile / mile,
		GMR: gmrFeet * foot, Radius: radius, CapacitorRadius: radius,
	}
}

func near(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	within := cmplx.Abs(got-want) <= tolerance
	if !within {
		t.Errorf("%s: got %.5g, want %.5g", what, got, want)
	}
}

// byCarson is the textbook form of Carson's equations at 60 Hz and 100 Ω·m, in ohms per mile.
func byCarson(ohms, feet float64) complex128 {
	return complex(ohms+0.0953, 0.12134*(math.Log(1/feet)+7.93402))
}

func TestEarthModelsAgreeOnAWire(t *testing.T) {
	for model, tolerance := range map[conductors.EarthModel]float64{conductors.Carson: 2e-4, conductors.FullCarson: 0.005, conductors.Deri: 0.015} {
		earth := carson
		earth.Model = model
		z, c, err := conductors.Constants([]conductors.Conductor{wire(0, 30, 0.3, 0.02, 0.6)}, 1, earth)
		must.Do(t, err)
		near(t, "ohms per mile", z[0][0]*mile, byCarson(0.3, 0.02), tolerance)
		near(t, "pF per metre", c[0][0]*1e12, complex(55.63/math.Log(2*30*12/0.3), 0), 1e-3)
	}
}

func TestAScreenCarriesTheReturnCurrent(t *testing.T) {
	const strandsRadius, tapeRadius = (1.3 - 0.06) / 24, (0.9 - 0.005) / 24 // in feet
	for name, c := range map[string]struct {
		screen             conductors.Screen
		ohms, gmr, spacing float64
	}{
		"strands": {
			conductors.ConcentricNeutral(10, 1.3*inch, 0.06*inch, 0.002*foot, 15/mile),
			1.5, math.Pow(0.002*10*math.Pow(strandsRadius, 9), 0.1), strandsRadius,
		},
		"tape": {conductors.TapeShield(0.9*inch, 0.005*inch, 50), 18.83 / (0.9 * 5), tapeRadius, tapeRadius},
	} {
		cable := wire(0, -4, 0.4, 0.017, 0.5)
		cable.Cable = &conductors.Cable{Permittivity: 2.3, InnerRadius: 0.3 * inch, OuterRadius: 0.42 * inch, Screen: c.screen}
		z, capacitance, err := conductors.Constants([]conductors.Conductor{cable}, 1, carson)
		must.Do(t, err)
		mutual := byCarson(0, c.spacing)
		near(t, name, z[0][0]*mile, byCarson(0.4, 0.017)-mutual*mutual/byCarson(c.ohms, c.gmr), 5e-4)
		near(t, name, capacitance[0][0]*1e12, complex(55.63*2.3/math.Log(1.4), 0), 0.02)
	}
}

func TestImpossibleLinesAreRefused(t *testing.T) {
	for name, all := range map[string][]conductors.Conductor{
		"touching":  {wire(0, 30, 1, 0.02, 0.6), wire(0.01, 30, 1, 0.02, 0.6)},
		"buried":    {wire(0, -3, 1, 0.02, 0.6)},
		"no radius": {wire(0, 30, 1, 0, 0)},
	} {
		if _, _, err := conductors.Constants(all, 1, carson); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
