package opendss

import (
	"fmt"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid/conductors"
)

// The limits on iterations and the tolerance are ignored because the solver has stricter ones of its own.
var optionNames = newVocabulary(`(type) element hour sec year frequency stepsize mode (random) number time (class) object
	(circuit) (editor) (tolerance) (maxiterations) h loadmodel loadmult (normvminpu) (normvmaxpu) (emergvminpu) (emergvmaxpu)
	(%mean) (%stddev) (ldcurve) (%growth) (genkw) (genpf) (capkvar) (addtype) allowduplicates (zonelock) (ueweight)
	(lossweight) (ueregs) (lossregs) voltagebases (algorithm) (trapezoidal) (autobuslist) controlmode (tracecontrol) genmult
	(defaultdaily) (defaultyearly) allocationfactors cktmodel (pricesignal) (pricecurve) (terminal) basefrequency
	(harmonics) (maxcontroliter) (bus) datapath (keeplist) (reduceoption) (demandinterval) (%normal) (diverbose) (casename)
	(markercode) (nodewidth) (log) (recorder) (overloadreport) (voltexceptionreport) cfactors (showexport)
	(numallociterations) defaultbasefrequency (markswitches) (switchmarkercode) (daisysize) (marktransformers)
	(transmarkercode) (transmarkersize) (loadshapeclass) earthmodel (querylog) (markcapacitors) (markregulators)
	(markpvsystems) (markstorage) (capmarkercode) (regmarkercode) (pvmarkercode) (storemarkercode) (capmarkersize)
	(regmarkersize) (pvmarkersize) (storemarkersize) (neglectloady) (markfuses) (fusemarkercode) (fusemarkersize)
	(markreclosers) (reclosermarkercode) (reclosermarkersize) (registryupdate) (markrelays) (relaymarkercode)
	(relaymarkersize) (processtime) (totaltime) (steptime) (sampleenergymeters) (miniterations) (dssvisualizationtool)
	(keepload) (zmag) (seasonrating) (seasonsignal) (linetypes) (eventlogdefault) longlinecorrection (showreports)
	(activeactor) (cpu) (parallel) (concatenatereports)`)

// options holds what Set changes.
type options struct {
	loadFactor, generatorFactor float64
	basesKV                     []float64 // line to line
	controlsOff                 bool
	earth                       conductors.EarthModel // of the lines that are defined next
	clock                       clock
}

func defaultOptions() options {
	return options{loadFactor: 1, generatorFactor: 1, clock: clock{mode: snapshot}}
}

// The modes of solution that are modelled.
const snapshot, daily, yearly = "snap", "daily", "yearly"

// A clock says at which time the loads' shapes are read. A snapshot reads none.
type clock struct {
	mode          string
	modeSetAt     place
	hour, seconds float64
	stepS         float64
	steps         int  // that one Solve takes
	unsolved      bool // no Solve has come since the mode or the time was set
}

func (c *clock) hours() float64 { return c.hour + c.seconds/3600 }

// inSeries reports whether a Solve takes several steps.
func (c *clock) inSeries() bool { return c.mode != snapshot && c.steps > 1 }

func (r *reader) setOptions(tokens []token, at place) error {
	index := -1
	for _, t := range tokens {
		var err error
		index, err = optionNames.next(index, t)
		if err != nil {
			return err
		}
		if t.name == "" {
			return fmt.Errorf("the value %.40q has no name", t.text)
		}
		a := assignment{token: t, property: optionNames.names[index], reader: r, at: at}
		if !optionNames.ignored[index] {
			r.setOption(&a)
		}
		if a.err != nil {
			return a.err
		}
	}
	return nil
}

func (r *reader) setOption(a *assignment) {
	switch a.property {
	case "element", "object":
		r.active = a.element()
	case "defaultbasefrequency", "basefrequency":
		r.defaultHertz = a.positive()
		if r.hertz != 0 {
			r.hertz = r.defaultHertz
		}
	case "frequency":
		a.refuseIf(a.float() != r.hertz)
	case "voltagebases":
		r.basesKV = slices.DeleteFunc(a.floats(), func(kv float64) bool { return kv <= 0 })
	case "controlmode":
		mode := a.choice("off", "static", "event", "time", "multirate")
		a.refuseIf(mode != "off" && mode != "static")
		r.controlsOff = mode == "off"
	case "earthmodel":
		r.earth = a.earthModel()
	case "datapath":
		r.changeFolder(a.text, a.at)
	case "allocationfactors", "cfactors":
		a.property = a.property[:len(a.property)-1]
		for _, o := range r.objects {
			if l, ok := o.description.(*load); ok {
				l.set(a)
				l.finish()
			}
		}
	case "year":
		a.refuseIf(a.float() != 0)
	case "loadmodel":
		a.refuseIf(a.choice("powerflow", "admittance") != "powerflow")
	case "cktmodel":
		a.refuseIf(a.choice("multiphase", "positive") != "multiphase")
	case "allowduplicates", "longlinecorrection":
		a.refuseIf(a.yes())
	case "mode":
		r.clock.set(a)
		r.resetControls()
	case "hour", "sec", "time", "stepsize", "h", "number":
		r.clock.set(a)
	default:
		a.store(fields{"loadmult": &r.loadFactor, "genmult": &r.generatorFactor})
	}
}

func (c *clock) set(a *assignment) {
	c.unsolved = true
	switch a.property {
	case "mode":
		*c = clock{modeSetAt: a.at, stepS: 3600, unsolved: true}
		c.mode = a.choice(snapshot, daily, yearly)
		c.steps = map[string]int{daily: 24, yearly: 8760}[c.mode]
	case "number":
		c.steps = a.integer(0, math.MaxInt32)
	case "time":
		time := a.exactly(2)
		c.hour, c.seconds = time[0], time[1]
	case "stepsize", "h":
		word, unitS := a.word(), 1.0
		if word != "" {
			if size, ok := map[byte]float64{'s': 1, 'm': 60, 'h': 3600}[word[len(word)-1]]; ok {
				a.text, unitS = word[:len(word)-1], size
			}
		}
		c.stepS = unitS * a.float()
	default:
		a.store(fields{"hour": &c.hour, "sec": &c.seconds})
	}
}

func (a *assignment) earthModel() conductors.EarthModel {
	models := map[string]conductors.EarthModel{"carson": conductors.Carson, "fullcarson": conductors.FullCarson, "deri": conductors.Deri}
	return models[a.choice("carson", "fullcarson", "deri")]
}
