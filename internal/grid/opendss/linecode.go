package opendss

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

const lineCodeProperties = `nphases r1 x1 r0 x0 c1 c0 units rmatrix xmatrix cmatrix basefreq normamps (emergamps)
	(faultrate) (pctperm) (repair) kron rg xg rho neutral b1 b0 (seasons) (ratings) (linetype) like`

// perLength holds the constants of a line or a line code, per unit of length, in ohms and nanofarads.
// Its matrices are replaced and never changed, so copies can share them.
type perLength struct {
	phases      int
	bySequences bool // the matrices follow from z1, z0, c1 and c0
	z1, z0      complex128
	c1, c0      float64
	z, c        cmatrix.Dense

	earthOhms   complex128 // the earth's part of z, which matters only at another frequency
	resistivity float64    // of the earth, in ohm metres
}

func defaultPerLength() perLength {
	p := perLength{
		phases: 3, bySequences: true, z1: 0.058 + 0.1206i, z0: 0.1784 + 0.4047i, c1: 3.4, c0: 1.6,
		earthOhms: 0.01805 + 0.155081i, resistivity: 100,
	}
	p.makeMatrices()
	return p
}

func (p *perLength) makeMatrices() {
	p.z = cmatrix.FromSequences(p.phases, p.z1, p.z1, p.z0)
	p.c = cmatrix.FromSequences(p.phases, complex(p.c1, 0), complex(p.c1, 0), complex(p.c0, 0))
}

func (p *perLength) set(a *assignment) {
	nanofaradsPerMicrosiemens := 1000 / (2 * math.Pi * a.object.hertz)
	switch a.property {
	case "r1", "x1":
		p.bySequences, p.z1 = true, withPart(p.z1, a)
	case "r0", "x0":
		p.bySequences, p.z0 = true, withPart(p.z0, a)
	case "c1":
		p.bySequences, p.c1 = true, a.float()
	case "c0":
		p.bySequences, p.c0 = true, a.float()
	case "b1":
		p.bySequences, p.c1 = true, a.float()*nanofaradsPerMicrosiemens
	case "b0":
		p.bySequences, p.c0 = true, a.float()*nanofaradsPerMicrosiemens
	case "rmatrix", "xmatrix":
		p.bySequences, p.z = false, withParts(p.z, a)
	case "cmatrix":
		p.bySequences, p.c = false, a.matrix(p.phases)
	case "rg", "xg":
		p.earthOhms = withPart(p.earthOhms, a)
	case "rho":
		p.resistivity = a.positive()
	default:
		a.refuse()
	}
}

// withParts returns z with its resistances or its reactances assigned, by the property's first letter.
func withParts(z cmatrix.Dense, a *assignment) cmatrix.Dense {
	given := a.matrix(len(z))
	return cmatrix.Of(len(z), func(i, j int) complex128 {
		if a.property[0] == 'r' {
			return complex(real(given[i][j]), imag(z[i][j]))
		}
		return complex(real(z[i][j]), real(given[i][j]))
	})
}

// impedanceAt returns the impedance at another frequency than the one for which it is given.
func (p *perLength) impedanceAt(hertz, givenHertz float64) cmatrix.Dense {
	ratio := hertz / givenHertz
	moreOhms := real(p.earthOhms) * (ratio - 1)
	shallower := imag(p.earthOhms) * math.Log(ratio) / 2 / math.Log(658.5*math.Sqrt(p.resistivity/givenHertz))
	return cmatrix.Of(p.phases, func(i, j int) complex128 {
		return complex(real(p.z[i][j])+moreOhms, (imag(p.z[i][j])-shallower)*ratio)
	})
}

// A lineCode holds constants that many lines share.
type lineCode struct {
	perLength
	amps    float64 // its rating, or 0
	metres  float64 // its unit of length, or 0
	neutral int     // the conductor, from 1, that kron=yes eliminates; 0 once it has
}

func newLineCode(*reader) description { return &lineCode{perLength: defaultPerLength(), neutral: 3} }

func (c *lineCode) copyFrom(other description) {
	from := other.(*lineCode)
	c.perLength, c.neutral, c.amps = from.perLength, from.neutral, from.amps
}

func (c *lineCode) set(a *assignment) {
	switch a.property {
	case "nphases":
		c.phases = a.count()
		c.neutral = c.phases
		c.makeMatrices()
	case "normamps":
		c.amps = a.float()
	case "units":
		c.metres = a.metres()
	case "neutral":
		c.neutral = a.integer(0, c.phases)
	case "kron":
		reducible := !c.bySequences && c.neutral > 0 && c.phases > 1
		if a.yes() && reducible {
			c.z, c.c = c.z.Kron(c.neutral-1), c.c.Without(c.neutral-1)
			c.phases, c.neutral = c.phases-1, 0
		}
	default:
		c.perLength.set(a)
	}
}

func (c *lineCode) finish() {
	if c.bySequences {
		c.makeMatrices()
	}
}
