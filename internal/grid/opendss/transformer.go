package opendss

import (
	"errors"
	"slices"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const (
	transformerProperties = `phases windings wdg bus conn kv kva tap %r rneut xneut buses conns kvs kvas taps xhl xht xlt
		xscarray (thermal) (n) (m) (flrise) (hsrise) %loadloss %noloadloss normhkva (emerghkva) (sub) maxtap mintap numtaps
		(subname) %imag ppm_antifloat %rs (bank) xfmrcode (xrconst) x12 x13 x23 leadlag (wdgcurrents) (core) (rdcohms)
		(seasons) (ratings)` + deliveryProperties
	transformerCodeProperties = `phases windings wdg conn kv kva tap %r rneut xneut conns kvs kvas taps xhl xht xlt xscarray
		(thermal) (n) (m) (flrise) (hsrise) %loadloss %noloadloss normhkva (emerghkva) maxtap mintap numtaps %imag
		ppm_antifloat %rs x12 x13 x23 (rdcohms) (seasons) (ratings) like`

	solidGround = 1e6 // siemens
)

// A transformerCode is all of a transformer but its buses. Percentages are on the first winding's kVA.
type transformerCode struct {
	phases   int
	windings []winding
	active   int // the winding that wdg= chose, from 0

	// reactances has a percentage for each pair of windings: 1-2, 1-3, and on to 2-3.
	// It may be longer than the windings need.
	reactances []float64

	corePercent, magnetisingPercent float64
	antifloatPPM                    float64
	normalKVA                       float64 // the first winding's rating, or 0 for the default
}

type winding struct {
	delta              bool
	kv, kva, percentR  float64
	neutralR, neutralX float64 // a negative resistance leaves the neutral to its bus
	tap                float64
	minTap, maxTap     float64
	taps               float64
}

var defaultWinding = winding{kv: 12.47, kva: 1000, percentR: 0.2, neutralR: -1, tap: 1, minTap: 0.9, maxTap: 1.1, taps: 32}

func (w winding) tapStep() float64 { return (w.maxTap - w.minTap) / w.taps }

func defaultTransformerCode() transformerCode {
	return transformerCode{phases: 3, windings: []winding{defaultWinding, defaultWinding}, reactances: []float64{7, 35, 30}, antifloatPPM: 1}
}

func newTransformerCode(*reader) description { return new(defaultTransformerCode()) }

func (t *transformerCode) copyFrom(other description) {
	*t = *other.(*transformerCode)
	t.windings, t.reactances, t.active = slices.Clone(t.windings), slices.Clone(t.reactances), 0
}

func (t *transformerCode) pairs() int { return len(t.windings) * (len(t.windings) - 1) / 2 }

func (t *transformerCode) set(a *assignment) {
	switch a.property {
	case "phases":
		t.phases = a.count()
	case "windings":
		t.windings, t.active = slices.Repeat([]winding{defaultWinding}, a.integer(2, maxCount)), 0
		for len(t.reactances) < t.pairs() {
			t.reactances = append(t.reactances, 30)
		}
	case "wdg":
		t.active = a.integer(1, len(t.windings)) - 1
	case "kva":
		kva := a.positive()
		if t.active == 0 {
			t.normalKVA = 0
		}
		for i := range t.windings {
			if i == t.active || t.active == 0 || len(t.windings) == 2 {
				t.windings[i].kva = kva
			}
		}
	case "buses", "conns", "kvs", "kvas", "taps", "%rs":
		a.each(len(t.windings), func(i int, item *assignment) {
			item.property = a.property[:len(a.property)-1]
			if a.property == "buses" {
				item.property = "bus"
			}
			t.setWinding(i, item)
		})
		t.active = len(t.windings) - 1
	case "normhkva":
		t.normalKVA = a.float()
	case "%loadloss":
		t.windings[0].percentR = a.float() / 2
		t.windings[1].percentR = t.windings[0].percentR
	case "xscarray":
		copy(t.reactances, a.exactly(t.pairs()))
	case "xhl", "x12", "xht", "x13", "xlt", "x23":
		if len(t.windings) > 3 {
			a.failf("with more than three windings OpenDSS ignores it; use xscarray")
		}
		t.reactances[slices.Index([]string{"xhl", "x12", "xht", "x13", "xlt", "x23"}, a.property)/2] = a.float()
	case "%noloadloss", "%imag", "ppm_antifloat":
		a.store(fields{"%noloadloss": &t.corePercent, "%imag": &t.magnetisingPercent, "ppm_antifloat": &t.antifloatPPM})
	default:
		t.setWinding(t.active, a)
	}
}

func (t *transformerCode) setWinding(index int, a *assignment) {
	w := &t.windings[index]
	switch a.property {
	case "bus":
		a.object.buses[index] = a.word()
	case "conn":
		w.delta = a.delta()
	case "kv":
		w.kv = a.positive()
	case "kva":
		w.kva = a.positive()
	case "tap":
		w.tap = a.positive()
	default:
		a.store(fields{"%r": &w.percentR, "rneut": &w.neutralR, "xneut": &w.neutralX, "mintap": &w.minTap, "maxtap": &w.maxTap, "numtaps": &w.taps})
	}
}

// coupling returns the admittance between one phase's windings, in per unit.
func (t *transformerCode) coupling() cmatrix.Dense {
	n := len(t.windings)
	shortCircuit, pair := cmatrix.New(n), 0
	for i := range n {
		for j := i + 1; j < n; j++ {
			z := complex(t.windings[i].percentR+t.windings[j].percentR, t.reactances[pair]) / 100
			shortCircuit[i][j], shortCircuit[j][i] = z, z
			pair++
		}
	}
	// The impedances of the other windings as seen from the first, and then their inverse with
	// the first winding's row and column added, so that the currents sum to zero.
	others := cmatrix.Of(n-1, func(i, j int) complex128 {
		return (shortCircuit[0][i+1] + shortCircuit[0][j+1] - shortCircuit[i+1][j+1]) / 2
	})
	y := cmatrix.New(n)
	for i, row := range others.Inverse() {
		for j, value := range row {
			y[i+1][j+1] = value
			y[0][j+1] -= value
			y[i+1][0] -= value
			y[0][0] += value
		}
	}
	return y
}

// A transformer has two windings or more, on each of its phases.
type transformer struct {
	transformerCode
	lowSideLeads bool // by 30°, where one side is a delta and the other a wye
	reversed     bool // the last Solve left its regulator turned around
}

func newTransformer(*reader) description {
	return &transformer{transformerCode: defaultTransformerCode()}
}

func (t *transformer) size() (int, int) { return t.phases, len(t.windings) }

// copyFrom copies only the properties that OpenDSS's like= copies.
func (t *transformer) copyFrom(other description) {
	own := t.transformerCode
	t.transformerCode.copyFrom(&other.(*transformer).transformerCode)
	t.magnetisingPercent, t.antifloatPPM = own.magnetisingPercent, own.antifloatPPM
}

func (t *transformer) set(a *assignment) {
	switch a.property {
	case "xfmrcode":
		if code, ok := lookUp[*transformerCode](a, "xfmrcode"); ok {
			t.transformerCode.copyFrom(code)
		}
	case "leadlag":
		shift := a.choice("lag", "ansi", "lead", "euro")
		t.lowSideLeads = shift == "lead" || shift == "euro"
	default:
		t.transformerCode.set(a)
	}
}

func (t *transformer) moveTo(p threephase.Position) {
	for i, tap := range p.Taps {
		t.windings[i].tap = tap
	}
	t.reversed = p.Reversed
}

// otherEnd returns the conductor at which a phase of a winding ends, having started at its own.
// Which way the deltas go round decides the shift between the first two windings.
func (t *transformer) otherEnd(w winding, phase int) int {
	if !w.delta || t.phases == 1 {
		return t.phases
	}
	high, low := t.windings[0], t.windings[1]
	if high.kv < low.kv {
		high, low = low, high
	}
	corners := max(t.phases, 3)
	backwards := high.delta != low.delta && high.delta != t.lowSideLeads
	if backwards {
		return (phase + corners - 1) % corners
	}
	return (phase + 1) % corners
}

func (t *transformer) build(b *builder, o *object) error {
	conductors, phaseVA := t.phases+1, 1000*t.windings[0].kva/float64(t.phases)
	coupling := t.coupling()
	if !b.unloaded {
		coupling[1][1] += complex(t.corePercent, -t.magnetisingPercent) / 100
	}
	e := threephase.Element{
		Phases: t.phases, Series: true, RatedAmps: t.ratedAmps(), Position: threephase.Position{Reversed: t.reversed},
		Fixed: cmatrix.New(conductors * len(t.windings)), Coupling: coupling.Scaled(complex(phaseVA, 0)),
	}
	for i, w := range t.windings {
		if w.minTap <= 0 {
			return errors.New("mintap is not positive")
		}
		volts, first := connection{t.phases, w.delta, w.kv}.volts(), i*conductors
		added := threephase.Winding{RatedVolts: volts, MinTap: w.minTap, MaxTap: w.maxTap, TapStep: w.tapStep()}
		// A tiny reactor at each end of a winding keeps one without a ground from floating.
		antifloat := complex(0, -t.antifloatPPM*1e-6*phaseVA/(2*volts*volts))
		for phase := range t.phases {
			start, end := first+phase, first+t.otherEnd(w, phase)
			added.Ends = append(added.Ends, [2]int{start, end})
			e.Fixed[start][start] += antifloat
			e.Fixed[end][end] += antifloat
		}
		e.Fixed[first+t.phases][first+t.phases] += w.neutralAdmittance(antifloat)
		e.Windings, e.Position.Taps = append(e.Windings, added), append(e.Position.Taps, w.tap)
		e.Terminals = append(e.Terminals, b.terminal(o, i, t.phases, conductors))
	}
	return b.addElement(o, e)
}

func (w winding) neutralAdmittance(antifloat complex128) complex128 {
	switch {
	case w.delta:
		return 0
	case w.neutralR < 0:
		return antifloat
	case w.neutralR == 0 && w.neutralX == 0:
		return solidGround
	}
	return 1 / complex(w.neutralR, w.neutralX)
}
