package opendss

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const capacitorProperties = "bus1 bus2 phases kvar kv conn cmatrix cuf r xl harm numsteps states" + deliveryProperties

// A capacitor is a bank of steps, to ground or in series.
type capacitor struct {
	connection
	givenAs string // the property that gives its size: kvar, cuf or cmatrix
	matrix  cmatrix.Dense
	steps   []capacitorStep
	opened  bool // by the command Open

	// switched is whether a Solve has set its steps, and switchedTo how many that left closed.
	switched   bool
	switchedTo int
}

type capacitorStep struct {
	kvar, microfarads float64
	ohms, reactorOhms float64 // in series with it
	harmonic          float64 // to which that reactor is tuned, unless 0
	closed            float64 // 1 or 0
}

func newCapacitor(*reader) description {
	return &capacitor{connection: defaultConnection(), givenAs: "kvar", steps: []capacitorStep{{kvar: 1200, closed: 1}}}
}

func (c *capacitor) size() (int, int) { return c.phases, 2 }

func (c *capacitor) copyFrom(other description) {
	*c = *other.(*capacitor)
	c.steps, c.opened = slices.Clone(c.steps), false
}

func (c *capacitor) operate(open bool) { c.opened, c.switched = open, false }

func (c *capacitor) set(a *assignment) {
	if c.connection.set(a) {
		return
	}
	switch a.property {
	case "cmatrix":
		c.givenAs, c.matrix = a.property, a.matrix(c.phases)
		return
	case "numsteps":
		c.divide(a)
		return
	case "kvar", "cuf":
		c.givenAs = a.property
	case "states":
		c.switched = false
	}
	values := a.floats()
	for i, value := range values[:min(len(values), len(c.steps))] {
		s := &c.steps[i]
		byProperty := fields{"kvar": &s.kvar, "cuf": &s.microfarads, "r": &s.ohms, "xl": &s.reactorOhms, "harm": &s.harmonic, "states": &s.closed}
		*byProperty[a.property] = value
	}
}

// divide turns a bank of one step into equal steps.
func (c *capacitor) divide(a *assignment) {
	n, step := a.count(), c.steps[0]
	if n == len(c.steps) {
		return
	}
	if len(c.steps) > 1 {
		a.failf("the capacitor has been divided already")
	}
	if c.givenAs == "kvar" {
		step.kvar, step.ohms, step.reactorOhms = step.kvar/float64(n), step.ohms*float64(n), step.reactorOhms*float64(n)
	}
	step.closed = 1
	c.steps, c.switched = slices.Repeat([]capacitorStep{step}, n), false
}

// admittance returns that of each phase of a step.
func (c *capacitor) admittance(s capacitorStep, hertz float64) cmatrix.Dense {
	perMicrofarad := 2 * math.Pi * hertz * 1e-6
	if c.givenAs == "cmatrix" {
		return c.matrix.Scaled(complex(0, perMicrofarad))
	}
	siemens := s.microfarads * perMicrofarad
	if c.givenAs == "kvar" {
		siemens = 1000 * s.kvar / float64(c.phases) / (c.volts() * c.volts())
	}
	if s.harmonic != 0 {
		s.reactorOhms = 1 / (siemens * s.harmonic * s.harmonic)
	}
	if s.ohms == 0 {
		s.ohms = math.Abs(s.reactorOhms) / 1000
	}
	y := complex(0, siemens)
	return diagonal(c.phases, y/(1+y*complex(s.ohms, s.reactorOhms)))
}

func (c *capacitor) build(b *builder, o *object) error {
	e := b.shuntOrSeries(o, c.connection)
	var closed, open []cmatrix.Dense
	for _, s := range c.steps {
		filtered := s.ohms != 0 || s.reactorOhms != 0 || s.harmonic != 0
		suitsMatrix := !c.delta && !filtered && len(c.matrix) == c.phases
		switch {
		case c.givenAs == "cmatrix" && !suitsMatrix:
			return errors.New("cmatrix is modelled only for a wye of as many phases, without r, xl or harm")
		case c.givenAs == "kvar" && s.kvar != c.steps[0].kvar:
			return errors.New("steps of unequal kvar are not modelled, since OpenDSS gives each the size of the first")
		}
		y := c.terminalAdmittance(c.admittance(s, b.hertz))
		if s.closed == 1 {
			closed = append(closed, y)
		} else {
			open = append(open, y)
		}
	}
	if b.unloaded && !e.Series {
		return nil
	}
	e.Steps, e.Series = slices.Concat(closed, open), false
	switch {
	case c.switched:
		e.Position.ClosedSteps = c.switchedTo
	case !c.opened:
		e.Position.ClosedSteps = len(closed)
	}
	return b.addElement(o, e)
}

// shuntOrSeries returns a capacitor or a reactor with its terminals, and no admittance yet.
func (b *builder) shuntOrSeries(o *object, c connection) threephase.Element {
	if c.delta {
		nodes := b.terminal(o, 0, c.phases, c.conductors())
		return threephase.Element{Phases: c.phases, Terminals: [][]int{nodes}, Fixed: cmatrix.New(len(nodes))}
	}
	from, _, _ := strings.Cut(o.buses[0], ".")
	to, _, _ := strings.Cut(o.buses[1], ".")
	return threephase.Element{
		Phases: c.phases, Terminals: b.twoTerminals(o, c.phases), Series: to != "" && to != from, Fixed: cmatrix.New(2 * c.phases),
	}
}

// terminalAdmittance turns the admittances of the phases into those of the terminals from [builder.shuntOrSeries].
func (c connection) terminalAdmittance(phases cmatrix.Dense) cmatrix.Dense {
	if !c.delta {
		return cmatrix.Between(phases)
	}
	y := cmatrix.New(c.conductors())
	for i := range c.phases {
		j := c.otherEnd(i)
		y[i][i] += phases[i][i]
		y[j][j] += phases[i][i]
		y[i][j] -= phases[i][i]
		y[j][i] -= phases[i][i]
	}
	return y
}
