package opendss

import (
	"errors"
	"math"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

const reactorProperties = "bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve lcurve lmh" + deliveryProperties

// A reactor is an impedance, to ground or in series.
type reactor struct {
	connection
	givenAs      string // kvar, z, matrix or sequences
	kvar         float64
	z            complex128
	parallelOhms float64 // across z, unless 0
	matrix       cmatrix.Dense
	z1           complex128
	z2, z0       *complex128 // nil for the same as z1
}

func newReactor(*reader) description {
	return &reactor{connection: defaultConnection(), givenAs: "kvar", kvar: 100}
}

func (r *reactor) size() (int, int)           { return r.phases, 2 }
func (r *reactor) copyFrom(other description) { *r = *other.(*reactor) }

func (r *reactor) set(a *assignment) {
	if r.connection.set(a) {
		return
	}
	switch a.property {
	case "kvar":
		r.givenAs, r.kvar = "kvar", a.float()
	case "r":
		r.z = withPart(r.z, a)
	case "x":
		r.givenAs, r.z = "z", withPart(r.z, a)
	case "z":
		r.givenAs, r.z = "z", a.impedance()
	case "lmh":
		r.givenAs, r.z = "z", complex(real(r.z), 2*math.Pi*a.object.hertz*a.float()/1000)
	case "rmatrix", "xmatrix":
		if len(r.matrix) != r.phases {
			r.matrix = cmatrix.New(r.phases)
		}
		r.givenAs, r.matrix = "matrix", withParts(r.matrix, a)
	case "z1":
		r.givenAs, r.z1 = "sequences", a.impedance()
	case "z2":
		r.z2 = new(a.impedance())
	case "z0":
		r.z0 = new(a.impedance())
	case "parallel":
		a.refuseIf(a.yes())
	default:
		a.store(fields{"rp": &r.parallelOhms})
	}
}

// admittance returns that of the phases.
func (r *reactor) admittance() cmatrix.Dense {
	z := r.z
	switch r.givenAs {
	case "matrix":
		return r.matrix.Inverse()
	case "sequences":
		z2, z0 := r.z1, r.z1
		if r.z2 != nil && r.phases > 1 {
			z2 = *r.z2
		}
		if r.z0 != nil && r.phases > 1 {
			z0 = *r.z0
		}
		return cmatrix.FromSequences(r.phases, r.z1, z2, z0).Inverse()
	case "kvar":
		z = complex(real(z), r.volts()*r.volts()*float64(r.phases)/(1000*r.kvar))
	}
	y := 1 / z
	if r.parallelOhms != 0 {
		y += complex(1/r.parallelOhms, 0)
	}
	return diagonal(r.phases, y)
}

func (r *reactor) build(b *builder, o *object) error {
	coupled := r.givenAs == "matrix" || r.givenAs == "sequences"
	coupledDelta := coupled && r.delta
	wrongSize := r.givenAs == "matrix" && len(r.matrix) != r.phases
	if coupledDelta || wrongSize {
		return errors.New("matrices and sequences are modelled only for a wye of as many phases")
	}
	e := b.shuntOrSeries(o, r.connection)
	if b.unloaded && o.buses[1] == "" {
		return nil
	}
	e.Fixed = r.terminalAdmittance(r.admittance())
	return b.addElement(o, e)
}
