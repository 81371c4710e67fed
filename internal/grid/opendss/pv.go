package opendss

import (
	"errors"
	"math"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

// The last two are older names of %pmpp and kvarmax.
const pvProperties = `phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin %cutout effcurve p-tcurve (%r) (%x)
	model vminpu vmaxpu balanced limitcurrent yearly daily duty tyearly tdaily (tduty) (class) (usermodel) (userdata)
	(debugtrace) varfollowinverter (dutystart) wattpriority pfpriority %pminnovars %pminkvarmax kvarmax kvarmaxabs (kvdc) (kp)
	(pitol) (safevoltage) (safemode) (dynamiceq) (dynout) controlmode (amplimit) (amplimitgain)` + conversionProperties + " pctpmpp kvarlimit"

// A pv is an array of panels behind an inverter.
type pv struct {
	connection
	threephase.Response
	irradiance, peakKW, limitPercent, celsius float64
	efficiency, byTemperature                 *curve
	shapes                                    shapes
	hasTemperatureShape                       bool

	kva, pf, kvar               float64
	holdsKVAr                   bool // rather than the power factor
	maxKVAr, maxAbsorbedKVAr    float64
	absorbedGiven               bool
	cutInPercent, cutOutPercent float64
	off, varsFollow             bool
	wattsFirst, pfFirst         bool // what it keeps at its limit, instead of the reactive power
}

func newPV(*reader) description {
	return &pv{
		connection: defaultConnection(), Response: threephase.Response{MinPU: 0.9, MaxPU: 1.1},
		irradiance: 1, peakKW: 500, limitPercent: 100, celsius: 25, kva: 500, pf: 1,
		maxKVAr: math.Inf(1), maxAbsorbedKVAr: math.Inf(1), cutInPercent: 20, cutOutPercent: 20,
	}
}

func (p *pv) size() (int, int)           { return p.phases, 1 }
func (p *pv) copyFrom(other description) { *p = *other.(*pv) }

func (p *pv) set(a *assignment) {
	if p.connection.set(a) {
		return
	}
	switch a.property {
	case "pf":
		p.pf, p.holdsKVAr = a.powerFactor(), false
	case "kvar":
		p.kvar, p.holdsKVAr = a.float(), true
	case "kva":
		p.kva = a.positive()
	case "kvarmax", "kvarlimit":
		p.maxKVAr = math.Abs(a.float())
		if !p.absorbedGiven {
			p.maxAbsorbedKVAr = p.maxKVAr
		}
	case "kvarmaxabs":
		p.maxAbsorbedKVAr, p.absorbedGiven = math.Abs(a.float()), true
	case "effcurve":
		p.efficiency, _ = lookUp[*curve](a, "xycurve")
	case "p-tcurve":
		p.byTemperature, _ = lookUp[*curve](a, "xycurve")
	case "model":
		number := a.integer(1, 3)
		a.refuseIf(number == 3)
		p.Model = generatorModels[number]
	case "yearly", "daily", "duty":
		p.shapes.set(a)
	case "tyearly", "tdaily":
		p.hasTemperatureShape = !a.none()
	case "varfollowinverter":
		p.varsFollow = a.yes()
	case "wattpriority":
		p.wattsFirst = a.yes()
	case "pfpriority":
		p.pfFirst = a.yes()
	case "balanced", "limitcurrent":
		a.refuseIf(a.yes())
	case "%pminnovars", "%pminkvarmax":
		a.refuseIf(a.float() > 0)
	case "controlmode":
		a.refuseIf(a.choice("gfl", "gfm") != "gfl")
	default:
		a.store(fields{
			"irradiance": &p.irradiance, "pmpp": &p.peakKW, "%pmpp": &p.limitPercent, "pctpmpp": &p.limitPercent, "temperature": &p.celsius,
			"%cutin": &p.cutInPercent, "%cutout": &p.cutOutPercent, "vminpu": &p.MinPU, "vmaxpu": &p.MaxPU,
		})
	}
}

func (p *pv) panelKW(sun float64) float64 {
	return sun * p.irradiance * p.peakKW * p.byTemperature.at(p.celsius)
}

// staysOff reports whether the panels' power is too little to keep the inverter on, or to start it.
func (p *pv) staysOff(panelKW float64) bool {
	if p.off {
		return panelKW < p.cutInPercent/100*p.kva
	}
	return panelKW < p.cutOutPercent/100*p.kva
}

func (p *pv) finish() {
	p.off = p.staysOff(p.panelKW(1))
}

// output returns what the inverter makes of the panels' power.
func (p *pv) output(panelKW float64) (kw, kvar float64) {
	off := p.staysOff(panelKW)
	if off && p.varsFollow {
		return 0, 0
	}
	if !off {
		kw = min(panelKW*p.efficiency.at(panelKW/p.kva), p.peakKW*p.limitPercent/100)
	}
	wanted := kvarAt(kw, p.pf)
	if p.holdsKVAr {
		wanted = p.kvar
	}
	kvar = max(min(wanted, p.maxKVAr, p.kva), -p.maxAbsorbedKVAr, -p.kva)
	if p.pfFirst && !p.holdsKVAr && kvar != wanted {
		kw *= kvar / wanted
	}
	switch kva := math.Hypot(kw, kvar); {
	case kva <= p.kva:
		return kw, kvar
	case p.pfFirst:
		return kw * p.kva / kva, kvar * p.kva / kva
	case p.wattsFirst:
		kw = min(kw, p.kva)
		return kw, math.Copysign(math.Sqrt(p.kva*p.kva-kw*kw), kvar)
	}
	return math.Sqrt(p.kva*p.kva - kvar*kvar), kvar
}

func (p *pv) build(b *builder, o *object) error {
	if p.hasTemperatureShape && p.byTemperature != nil && b.clock.mode != snapshot {
		return errors.New("a shape of temperatures is not modelled")
	}
	sun, _, err := p.shapes.at(b.clock).at(b.clock.hours())
	if err != nil {
		return err
	}
	return b.addLoads(o, p.connection, -complex(p.output(p.panelKW(sun))), p.Response)
}
