package opendss

import (
	"errors"
	"fmt"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const generatorProperties = `phases bus1 kv kw pf kvar model vminpu vmaxpu yearly daily duty dispmode dispvalue conn status
	(class) (vpu) (maxkvar) (minkvar) (pvfactor) (forceon) (kva) (mva) (xd) (xdp) (xdpp) (h) (d) (usermodel) (userdata)
	(shaftmodel) (shaftdata) (dutystart) (debugtrace) balanced (xrdp) (usefuel) (fuelkwh) (%fuel) (%reserve) (refuel)
	(dynamiceq) (dynout)` + conversionProperties

// generatorModels has the models by their numbers. Model 3 holds a voltage, and model 6 is a user's program.
var generatorModels = map[int]threephase.Model{
	1: threephase.ConstantPower, 2: threephase.ConstantImpedance, 4: threephase.FixedVars,
	5: threephase.FixedReactance, 7: threephase.CurrentLimited,
}

var errBalanced = errors.New("balanced=yes is not modelled")

// A generator makes a given power.
type generator struct {
	connection
	threephase.Response
	model        int
	kw, kvar, pf float64
	fixed        bool // no shape or multiplier applies
	shapes       shapes
	balanced     bool

	// Unless its dispatch is the default, it runs only above a load or a price.
	dispatched bool
	runsAbove  float64
}

func newGenerator(*reader) description {
	return &generator{
		connection: defaultConnection(), Response: threephase.Response{MinPU: 0.9, MaxPU: 1.1},
		model: 1, kw: 1000, kvar: 60, pf: 0.88,
	}
}

func (g *generator) size() (int, int)           { return g.phases, 1 }
func (g *generator) copyFrom(other description) { *g = *other.(*generator) }

func (g *generator) set(a *assignment) {
	if g.connection.set(a) {
		return
	}
	switch a.property {
	case "kw":
		g.kw = a.float()
		g.kvar = kvarAt(g.kw, g.pf)
	case "pf":
		g.pf = a.powerFactor()
		g.kvar = kvarAt(g.kw, g.pf)
	case "kvar":
		g.kvar = a.float()
		g.pf = powerFactorOf(g.kw, g.kvar, g.pf)
	case "model":
		g.model = a.integer(1, 7)
	case "status":
		g.fixed = a.choice("variable", "fixed") == "fixed"
	case "dispmode":
		g.dispatched = a.choice("default", "loadlevel", "price") != "default"
	case "balanced":
		g.balanced = a.yes()
	case "yearly", "daily", "duty":
		if peak, ok := g.shapes.setForPeak(a); ok {
			g.kw, g.kvar = real(peak), imag(peak)
			g.pf = powerFactorOf(g.kw, g.kvar, g.pf)
		}
	default:
		a.store(fields{"vminpu": &g.MinPU, "vmaxpu": &g.MaxPU, "dispvalue": &g.runsAbove})
	}
}

func (g *generator) build(b *builder, o *object) error {
	response := g.Response
	var modelled bool
	response.Model, modelled = generatorModels[g.model]
	switch {
	case !modelled:
		return fmt.Errorf("model=%d is not modelled; use model=1 with the generator's kW and kvar", g.model)
	case g.dispatched && g.runsAbove > 0:
		return errors.New("dispatch by load or price is not modelled; use dispmode=default")
	case g.balanced && g.phases == 3 && response.Model == threephase.CurrentLimited: // the other models ignore it
		return errBalanced
	}
	kw, kvar := g.kw, g.kvar
	if !g.fixed {
		shape := g.shapes.at(b.clock)
		if b.clock.mode == yearly { // unlike a load, it doesn't fall back on its daily shape
			shape = g.shapes.yearly
		}
		p, q, err := shape.at(b.clock.hours())
		if err != nil {
			return err
		}
		kw, kvar = kw*p*b.generatorFactor, kvar*q*b.generatorFactor
		if shape != nil && shape.actual {
			kw, kvar = p, q
		}
	}
	if response.Model == threephase.FixedVars || response.Model == threephase.FixedReactance {
		kvar = g.kvar
	}
	return b.addGeneration(o, g.connection, complex(kw, kvar), response)
}

// addGeneration adds a generator or an inverter. It copies a quirk of OpenDSS: where that treats one in
// delta as an impedance, it divides the admittance by three, even on a single phase, whose rating is
// between lines already.
func (b *builder) addGeneration(o *object, c connection, kva complex128, response threephase.Response) error {
	if c.delta && c.phases == 1 {
		switch response.Model {
		case threephase.ConstantImpedance:
			kva /= 3
		case threephase.ConstantPower:
			response.Model = threephase.ThirdOutside
		}
	}
	return b.addLoads(o, c, -kva, response)
}
