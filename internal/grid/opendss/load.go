package opendss

import (
	"errors"
	"math"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const loadProperties = `phases bus1 kv kw pf model yearly daily duty (growth) conn kvar rneut (xneut) status (class) vminpu vmaxpu
	(vminnorm) (vminemerg) xfkva allocationfactor kva (%mean) (%stddev) cvrwatts cvrvars kwh kwhdays cfactor cvrcurve (numcust)
	zipv (%seriesrl) (relweight) vlowpu (puxharm) (xrharm)` + conversionProperties

// loadModels has the models by their numbers, less 1.
var loadModels = []threephase.Model{
	threephase.ConstantPower, threephase.ConstantImpedance, threephase.MotorLike, threephase.Exponential,
	threephase.ConstantCurrent, threephase.FixedVars, threephase.FixedReactance, threephase.Polynomial,
}

// A load consumes power, which may be given in five ways. The one that was used last holds.
type load struct {
	connection
	threephase.Response
	givenAs           string // kw, kvar, kva, xfkva or kwh
	kw, kvar, kva, pf float64
	pfGiven           bool // more recently than kvar

	transformerKVA, allocation float64
	kwh, days, peakFactor      float64

	status                          string
	shapes                          shapes
	hasShares, hasCurve, hasNeutral bool // zipv, cvrcurve and rneut were given
}

func newLoad(*reader) description {
	l := &load{
		connection: defaultConnection(), givenAs: "kw", kw: 10, pf: 0.88, allocation: 0.5, days: 30, peakFactor: 4, status: "variable",
		Response: threephase.Response{LowPU: 0.5, MinPU: 0.95, MaxPU: 1.05, ExponentP: 1, ExponentQ: 2},
	}
	l.finish()
	return l
}

func (l *load) size() (int, int)           { return l.phases, 1 }
func (l *load) copyFrom(other description) { *l = *other.(*load) }

func (l *load) set(a *assignment) {
	if l.connection.set(a) {
		return
	}
	switch a.property {
	case "kw":
		l.givenAs, l.kw = "kw", a.float()
	case "kvar":
		l.givenAs, l.kvar, l.pfGiven = "kvar", a.float(), false
	case "kva":
		l.givenAs, l.kva = "kva", a.float()
	case "pf":
		l.pf, l.pfGiven = a.powerFactor(), true
	case "xfkva", "allocationfactor":
		a.store(fields{"xfkva": &l.transformerKVA, "allocationfactor": &l.allocation})
		l.givenAs = "xfkva"
		if l.transformerKVA > 0 {
			l.kw = l.transformerKVA * l.allocation * math.Abs(l.pf)
		}
	case "kwh", "kwhdays", "cfactor":
		a.store(fields{"kwh": &l.kwh, "kwhdays": &l.days, "cfactor": &l.peakFactor})
		l.givenAs, l.kw = "kwh", l.kwh/(24*l.days)*l.peakFactor
	case "model":
		l.Model = loadModels[a.integer(1, len(loadModels))-1]
	case "zipv":
		values := a.exactly(7)
		l.SharesP, l.SharesQ, l.CutoffPU, l.hasShares = [3]float64(values), [3]float64(values[3:]), values[6], true
	case "status":
		l.status = a.choice("variable", "fixed", "exempt")
	case "rneut":
		l.hasNeutral = a.float() >= 0
	case "cvrcurve":
		l.hasCurve = !a.none()
	case "yearly", "daily", "duty":
		if peak, ok := l.shapes.setForPeak(a); ok {
			l.givenAs, l.kw, l.kvar = "kvar", real(peak), imag(peak)
			if l.pfGiven {
				l.givenAs = "kw"
			}
		}
	default:
		a.store(fields{"vminpu": &l.MinPU, "vmaxpu": &l.MaxPU, "vlowpu": &l.LowPU, "cvrwatts": &l.ExponentP, "cvrvars": &l.ExponentQ})
	}
}

// kvarAt returns the reactive power that goes with a real power. It has the other sign if pf is negative.
func kvarAt(kw, pf float64) float64 { return kw * math.Copysign(math.Sqrt(1/(pf*pf)-1), pf) }

// powerFactorOf is the reverse of [kvarAt]. It returns otherwise if there is no real power.
func powerFactorOf(kw, kvar, otherwise float64) float64 {
	if kw == 0 {
		return otherwise
	}
	pf := math.Abs(kw) / math.Hypot(kw, kvar)
	if kw*kvar < 0 {
		return -pf
	}
	return pf
}

func (l *load) finish() {
	if l.givenAs == "kva" {
		l.kw = l.kva * math.Abs(l.pf)
	}
	if l.givenAs == "kvar" {
		l.pf = powerFactorOf(l.kw, l.kvar, l.pf)
	} else {
		l.kvar = kvarAt(l.kw, l.pf)
	}
	l.kva = math.Hypot(l.kw, l.kvar)
}

// power returns the load's kVA at the model's time and multiplier.
func (l *load) power(m *model) (complex128, error) {
	if l.status == "fixed" {
		return complex(l.kw, l.kvar), nil
	}
	factor := m.loadFactor
	if l.status == "exempt" && m.clock.mode != yearly {
		factor = 1
	}
	shape := l.shapes.at(m.clock)
	p, q, err := shape.at(m.clock.hours())
	kw, kvar := l.kw*factor*p, l.kvar*factor*q
	if shape != nil && shape.actual {
		kw, kvar = p, q
		if q == 0 && l.pfGiven {
			kvar = kvarAt(kw, l.pf)
		}
	}
	if l.Model == threephase.FixedVars || l.Model == threephase.FixedReactance {
		kvar = l.kvar
	}
	return complex(kw, kvar), err
}

func (l *load) build(b *builder, o *object) error {
	_, numbers := b.parseBus(o.buses[0], l.phases, l.conductors())
	switch {
	case l.Model == threephase.Polynomial && !l.hasShares:
		return errors.New("model 8 needs zipv")
	case l.hasCurve && l.Model == threephase.Exponential && b.clock.mode == yearly:
		return errors.New("cvrcurve is not modelled")
	case l.hasNeutral && !l.delta && numbers[l.phases] != 0:
		return errors.New("rneut on a load is not modelled; ground its neutral through a reactor")
	}
	kva, err := l.power(b.model)
	if err != nil {
		return err
	}
	return b.addLoads(o, l.connection, kva, l.Response)
}

// addLoads divides the power of a load or a generator equally among its phases.
func (b *builder) addLoads(o *object, c connection, kva complex128, response threephase.Response) error {
	if !finite.All(real(kva), imag(kva)) {
		return errors.New("its power is not a finite number")
	}
	if response.MaxPU <= 0 || response.MinPU > response.MaxPU {
		return errors.New("vmaxpu must be positive, and no less than vminpu")
	}
	nodes := b.terminal(o, 0, c.phases, c.conductors())
	if b.unloaded {
		return nil
	}
	for phase := range c.phases {
		b.circuit.Loads = append(b.circuit.Loads, threephase.Load{
			Name: o.name, From: nodes[phase], To: nodes[c.otherEnd(phase)],
			RatedVolts: c.volts(), KVA: kva / complex(float64(c.phases), 0), Response: response,
		})
	}
	return nil
}
