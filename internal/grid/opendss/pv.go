package opendss

import (
	"errors"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

// The last two are older names of %pmpp and kvarmax.
const pvProperties = `phases bus1 kv irradiance pmpp %pmpp temperature pf conn kvar kva %cutin %cutout effcurve p-tcurve (%r) (%x)
	model vminpu vmaxpu balanced limitcurrent yearly daily duty tyearly tdaily (tduty) (class) (usermodel) (userdata)
	(debugtrace) varfollowinverter dutystart wattpriority pfpriority %pminnovars %pminkvarmax kvarmax kvarmaxabs` +
	inverterDynamics + conversionProperties + " pctpmpp kvarlimit"

// A pv is an array of panels behind an inverter.
type pv struct {
	inverter
	panels
	limitPercent float64 // of peakKW
}

type panels struct {
	irradiance, peakKW, celsius float64
	byTemperature               *curve
	sun, temperatures           shapes
	startHours                  float64 // by which its yearly sun is ahead
}

func newPV(*reader) description {
	p := &pv{inverter: newInverter(500), panels: panels{irradiance: 1, peakKW: 500, celsius: 25}, limitPercent: 100}
	p.cutInPercent, p.cutOutPercent = 20, 20
	return p
}

func (p *pv) size() (int, int) { return p.phases, 1 }

func (p *pv) copyFrom(other description) {
	from := other.(*pv)
	p.inverter.copyFrom(&from.inverter)
	p.panels = from.panels
}

func (p *pv) set(a *assignment) {
	switch a.property {
	case "p-tcurve":
		p.byTemperature, _ = lookUp[*curve](a, "xycurve")
	case "yearly", "daily", "duty":
		p.sun.set(a)
	case "tyearly":
		p.temperatures.yearly = a.shape("tshape")
	case "tdaily":
		p.temperatures.daily = a.shape("tshape")
	case "%pmpp", "pctpmpp":
		p.limitPercent = a.float()
	case "irradiance", "pmpp", "temperature", "dutystart":
		a.store(fields{"irradiance": &p.irradiance, "pmpp": &p.peakKW, "temperature": &p.celsius, "dutystart": &p.startHours})
	default:
		p.inverter.set(a)
	}
}

// kw returns the panels' power at the clock's time.
func (p *panels) kw(c clock) (float64, error) {
	hours := c.hours()
	if c.mode == yearly && p.sun.yearly != nil {
		hours += p.startHours
	}
	sun, _, err := p.sun.at(c).at(hours)
	celsius := p.celsius
	if shape := p.temperatures.at(c); shape != nil && p.byTemperature != nil && err == nil {
		celsius, _, err = shape.at(c.hours())
	}
	return sun * p.irradiance * p.peakKW * p.byTemperature.at(celsius), err
}

func (p *pv) finish() {
	kw, _ := p.kw(clock{mode: snapshot}) // a snapshot reads no shape, so it can't fail
	p.off = kw < p.thresholdKW()
}

func (p *pv) build(b *builder, o *object) error {
	panelKW, err := p.kw(b.clock)
	if err != nil {
		return err
	}
	if err := p.check(); err != nil {
		return err
	}
	percent := 100 * panelKW / p.kva
	if b.clock.inSeries() && percent >= p.cutOutPercent && percent < p.cutInPercent {
		return errors.New("its power is between %cutout and %cutin, which is not modelled in a time series")
	}
	now, kw := p.inverter, 0.0
	now.off = panelKW < p.thresholdKW()
	if !now.off {
		kw = min(panelKW*p.efficiency.at(panelKW/p.kva), p.peakKW*p.limitPercent/100)
	}
	if p.limitsCurrent && p.Model == threephase.ConstantPower {
		now.Model = threephase.CurrentLimited
	}
	return b.addGeneration(o, p.connection, now.output(kw, p.peakKW), now.Response)
}
