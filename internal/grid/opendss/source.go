package opendss

import (
	"errors"
	"math"
	"math/cmplx"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const sourceProperties = `bus1 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 (scantype)
	sequence bus2 z1 z0 z2 puz1 puz0 puz2 basemva yearly daily duty model puzideal` + conversionProperties

// A source is a Vsource: a voltage behind an impedance, which may be given in four ways.
type source struct {
	phases                   int
	kv, pu, angle, hertz     float64
	rotation                 float64 // 1 for the positive sequence, -1 for the negative and 0 for the zero
	shapes                   shapes
	givenAs                  impedanceForm
	mva3, mva1, amps3, amps1 float64 // of a short circuit on three phases, and on one
	xOverR1, xOverR0         float64
	z1, z2, z0               complex128 // in ohms
	pu1, pu2, pu0            complex128 // on baseMVA
	baseMVA                  float64
	given2, given0           bool // z1 no longer sets z2, or z0
	ideal                    bool
	idealPU                  complex128
}

type impedanceForm int

const (
	asMVA impedanceForm = iota
	asAmps
	asOhms
	asPerUnit
)

func newSource(r *reader) description {
	s := &source{
		phases: 3, kv: 115, pu: 1, hertz: r.defaultHertz, rotation: 1,
		mva3: 2000, mva1: 2100, xOverR1: 4, xOverR0: 3, baseMVA: 100, idealPU: complex(1e-6, 1e-3),
	}
	s.finish()
	return s
}

func (s *source) copyFrom(other description) { *s = *other.(*source) }
func (s *source) size() (int, int)           { return s.phases, 2 }

func (s *source) set(a *assignment) {
	switch a.property {
	case "phases":
		s.phases = a.count()
	case "basekv":
		s.kv = a.positive()
	case "sequence":
		s.rotation = map[string]float64{"pos": 1, "neg": -1}[a.choice("pos", "neg", "zero")]
	case "model":
		s.ideal = a.choice("thevenin", "ideal") == "ideal"
	case "puzideal":
		s.idealPU = a.impedance()
	case "yearly", "daily", "duty":
		s.shapes.set(a)
	case "mvasc3", "mvasc1":
		s.givenAs = asMVA
		a.store(fields{"mvasc3": &s.mva3, "mvasc1": &s.mva1})
	case "isc3", "isc1":
		s.givenAs = asAmps
		a.store(fields{"isc3": &s.amps3, "isc1": &s.amps1})
	case "r1", "x1":
		s.givenAs, s.z1 = asOhms, withPart(s.z1, a)
		s.z2 = withPart(s.z2, a)
	case "r0", "x0":
		s.givenAs, s.z0 = asOhms, withPart(s.z0, a)
	case "z1", "z2", "z0":
		s.givenAs = asOhms
		s.setSequence(a, &s.z1, &s.z2, &s.z0)
	case "puz1", "puz2", "puz0":
		s.setSequence(a, &s.pu1, &s.pu2, &s.pu0)
		if a.property == "puz1" {
			s.givenAs = asPerUnit
		}
	default:
		a.store(fields{"pu": &s.pu, "angle": &s.angle, "frequency": &s.hertz, "x1r1": &s.xOverR1, "x0r0": &s.xOverR0, "basemva": &s.baseMVA})
	}
}

// withPart returns z with its resistance or its reactance assigned, by the property's first letter.
func withPart(z complex128, a *assignment) complex128 {
	if a.property[0] == 'r' {
		return complex(a.float(), imag(z))
	}
	return complex(real(z), a.float())
}

// setSequence assigns the sequence that ends the property's name. The positive one stands in for those not given.
func (s *source) setSequence(a *assignment, positive, negative, zero *complex128) {
	z := a.impedance()
	switch a.property[len(a.property)-1] {
	case '2':
		*negative, s.given2 = z, true
	case '0':
		*zero, s.given0 = z, true
	default:
		*positive = z
		if !s.given2 {
			*negative = z
		}
		if !s.given0 {
			*zero = z
		}
	}
}

// finish makes the other forms of the impedance agree with the one that was given.
func (s *source) finish() {
	phaseKV := s.kv / math.Sqrt(3)
	if s.phases == 1 {
		phaseKV = s.kv
	}
	mvaPerAmp3, mvaPerAmp1 := math.Sqrt(3)*s.kv/1000, s.kv*s.kv/phaseKV/1000
	if s.givenAs == asPerUnit {
		base := complex(s.kv*s.kv/s.baseMVA, 0)
		s.z1, s.z2, s.z0 = s.pu1*base, s.pu2*base, s.pu0*base
	}
	switch s.givenAs {
	case asOhms, asPerUnit:
		if s.phases == 1 {
			s.z2, s.z0 = s.z1, s.z1
		}
		s.mva3, s.mva1 = s.kv*s.kv/cmplx.Abs(s.z1), 3*s.kv*s.kv/cmplx.Abs(2*s.z1+s.z0)
	case asAmps:
		s.mva3, s.mva1 = s.amps3*mvaPerAmp3, s.amps1*mvaPerAmp1
	}
	s.amps3, s.amps1 = s.mva3/mvaPerAmp3, s.mva1/mvaPerAmp1
	if s.givenAs == asOhms || s.givenAs == asPerUnit {
		return
	}
	s.z1 = cmplx.Rect(s.kv*s.kv/s.mva3, math.Atan(s.xOverR1))
	s.z2 = s.z1
	// R0 is the larger root of |2·Z1 + R0·(1 + j·X0/R0)| = 3·kV²/MVAsc1.
	loop := 3 * s.kv * s.kv / s.mva1
	a, half := 1+s.xOverR0*s.xOverR0, 2*(real(s.z1)+imag(s.z1)*s.xOverR0)
	c := 4*real(s.z1*cmplx.Conj(s.z1)) - loop*loop
	r0 := (math.Sqrt(half*half-a*c) - half) / a
	s.z0 = complex(r0, r0*s.xOverR0)
}

func (s *source) build(b *builder, o *object) error {
	if s.hertz != b.hertz {
		return b.wrongFrequency(s.hertz)
	}
	if s.shapes.at(b.clock) != nil {
		return errors.New("a shape of a source's voltage is not modelled")
	}
	if o.buses[0] == "" && o.name == "vsource.source" {
		o.buses[0] = "sourcebus"
	}
	z := cmatrix.FromSequences(s.phases, s.z1, s.z2, s.z0)
	if s.ideal {
		z = diagonal(s.phases, s.idealPU*complex(s.kv*s.kv/s.baseMVA, 0))
	}
	magnitude := 1000 * s.kv * s.pu
	if s.phases > 1 {
		magnitude /= 2 * math.Sin(math.Pi/float64(s.phases))
	}
	added := threephase.Source{Element: len(b.circuit.Elements)}
	for phase := range s.phases {
		angle := s.angle - s.rotation*360*float64(phase)/float64(s.phases)
		added.Volts = append(added.Volts, cmplx.Rect(magnitude, angle*degree))
	}
	b.circuit.Sources = append(b.circuit.Sources, added)
	return b.addElement(o, threephase.Element{Terminals: b.twoTerminals(o, s.phases), Phases: s.phases, Fixed: cmatrix.Between(z.Inverse())})
}

// twoTerminals returns the terminals of an element whose second is on the ground unless it has a bus2.
func (b *builder) twoTerminals(o *object, phases int) [][]int {
	first := b.terminal(o, 0, phases, phases)
	if o.buses[1] != "" {
		return [][]int{first, b.terminal(o, 1, phases, phases)}
	}
	second := make([]int, phases)
	for i := range second {
		second[i] = threephase.Ground
		if o.open[conductor{1, i}] && first[i] != threephase.Ground {
			second[i] = b.newNode(b.circuit.Nodes[first[i]])
		}
	}
	return [][]int{first, second}
}

func diagonal(n int, value complex128) cmatrix.Dense {
	m := cmatrix.New(n)
	for i := range m {
		m[i][i] = value
	}
	return m
}
