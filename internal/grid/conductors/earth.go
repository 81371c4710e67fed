package conductors

import (
	"math"
	"math/cmplx"
)

// Earth is the ground through which current returns.
type Earth struct {
	Model     EarthModel
	OhmMetres float64
	Hertz     float64
}

// An EarthModel is an approximation of the return path.
type EarthModel int

// The models.
const (
	Deri       EarthModel = iota // a perfect conductor at a complex depth, with skin effect in the wires
	Carson                       // the first terms of Carson's series
	FullCarson                   // Carson's series to the fourth power
)

// returnPath returns what the earth adds to the impedance between two conductors, or of one.
func (e Earth) returnPath(a, b Conductor) complex128 {
	omegaMu := 2 * math.Pi * e.Hertz * mu0
	heights, apart := math.Abs(a.Height)+math.Abs(b.Height), a.X-b.X
	switch e.Model {
	case Carson:
		depth := 658.5 * math.Sqrt(e.OhmMetres/e.Hertz)
		return complex(omegaMu/8, omegaMu/(2*math.Pi)*math.Log(depth))
	case FullCarson:
		toImage := math.Hypot(heights, apart)
		series := carsonSeries(toImage*math.Sqrt(omegaMu/e.OhmMetres), math.Acos(heights/toImage))
		return complex(omegaMu/math.Pi, 0) * (series + complex(0, math.Log(toImage)/2))
	}
	down := complex(heights, 0) + 2/cmplx.Sqrt(complex(0, omegaMu/e.OhmMetres))
	return complex(0, omegaMu/(2*math.Pi)) * cmplx.Log(cmplx.Sqrt(down*down+complex(apart*apart, 0)))
}

// carsonSeries returns Carson's P+jQ for his parameters k and θ.
func carsonSeries(k, theta float64) complex128 {
	const (
		b1, b2 = math.Sqrt2 / 6, 1.0 / 16
		b3, b4 = b1 / 15, b2 / 24
		c2     = 1.3659315
		c4     = c2 + 1.0/4 + 1.0/6
	)
	cosine := func(n float64) float64 { return math.Pow(k, n) * math.Cos(n*theta) }
	logarithmic := func(n, c float64) float64 {
		return (c-math.Log(k))*cosine(n) + math.Pow(k, n)*theta*math.Sin(n*theta)
	}
	p := math.Pi/8 - b1*cosine(1) + b2*logarithmic(2, c2) + b3*cosine(3) - math.Pi/4*b4*cosine(4)
	q := math.Log(1.85138/k)/2 + b1*cosine(1) - math.Pi/4*b2*cosine(2) + b3*cosine(3) - b4*logarithmic(4, c4)
	return complex(p, q)
}

// resistance returns a conductor's own resistance. Deri's model derives it from the resistance to
// direct current, as that of a solid round wire.
func (e Earth) resistance(c Conductor) float64 {
	if e.Model != Deri {
		return c.OhmsAC
	}
	if c.OhmsDC == 0 {
		return 0
	}
	alpha := (1 + 1i) * complex(math.Sqrt(e.Hertz*mu0/c.OhmsDC), 0)
	return real(alpha*besselRatio(alpha)) * c.OhmsDC / 2
}

// besselRatio returns I0(x)/I1(x), from the power series of both.
func besselRatio(x complex128) complex128 {
	const nearlyOneAbove, terms = 35, 60
	if cmplx.Abs(x) > nearlyOneAbove {
		return 1
	}
	var i0, i1 complex128
	term := complex(1, 0)
	for n := 1.0; n <= terms; n++ {
		i0 += term
		i1 += term * x / complex(2*n, 0)
		term *= x * x / complex(4*n*n, 0)
	}
	return i0 / i1
}
