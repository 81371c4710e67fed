package threephase

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

// keptLayouts is how many layouts a model caches: enough for the present positions, and those a few moves
// away.
const keptLayouts = 8

// An actuator is what one of the model's controls moves: a winding's tap, a regulator's direction, or a
// capacitor's steps.
type actuator struct {
	element, winding int
	kind             grid.ControlKind
	neutralTap       float64 // at position 0; it is 1 unless the file puts the tap between steps
}

func (m *model) listControls() {
	c := m.circuit
	add := func(v actuator, control grid.Control, terminal []int) {
		if slices.Contains(m.actuators, v) {
			return
		}
		control.ID, control.Kind = c.Elements[v.element].Name, v.kind
		if node := slices.Max(terminal); node != Ground {
			for _, i := range m.byBus[strings.ToLower(c.Buses[c.Nodes[node]].ID)] {
				if slices.Contains(terminal, m.outlets[i].from) {
					control.Buses = append(control.Buses, i)
				}
			}
		}
		m.actuators, m.controls = append(m.actuators, v), append(m.controls, control)
	}
	for _, r := range c.Regulators {
		element := r.Terminal.Element
		e, rest := &c.Elements[element], m.rest.Position(element)
		w, tap := e.Windings[r.TapWinding], rest.Taps[r.TapWinding]
		position := math.Round((tap - 1) / w.TapStep)
		neutral := tap - position*w.TapStep
		steps := func(tap float64) int { return int(math.Round((tap - neutral) / w.TapStep)) }
		control := grid.Control{Min: min(steps(w.MinTap), int(position)), Max: max(steps(w.MaxTap), int(position)), Rest: int(position)}
		add(actuator{element, r.TapWinding, grid.Tap, neutral}, control, e.Terminals[r.Terminal.Index])
		if r.Reversal != Ignore {
			control = grid.Control{Max: 1}
			if rest.Reversed {
				control.Rest = 1
			}
			add(actuator{element: element, kind: grid.Direction}, control, e.Terminals[r.Terminal.Index])
		}
	}
	for _, control := range c.CapacitorControls {
		e := &c.Elements[control.Capacitor]
		steps := grid.Control{Max: len(e.Steps), Rest: m.rest.Position(control.Capacitor).ClosedSteps}
		add(actuator{element: control.Capacitor, kind: grid.Capacitor}, steps, e.Terminals[0])
	}
}

// call turns a control's action into a change of its position.
func (m *model) call(a Action) grid.Call {
	seconds := func(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
	call := grid.Call{Steps: a.Steps, Delay: seconds(a.DelayS), Discharge: seconds(a.DischargeS)}
	kind := grid.Capacitor
	switch {
	case a.Reverse:
		kind = grid.Direction
	case a.TapChange != 0:
		kind, call.Steps = grid.Tap, int(math.Round(a.TapChange/m.circuit.Elements[a.Element].Windings[a.Winding].TapStep))
	}
	call.Control = slices.IndexFunc(m.actuators, func(v actuator) bool {
		return v.element == a.Element && v.kind == kind && v.winding == a.Winding
	})
	return call
}

// A network is the part of a model's equations that no position changes.
type network struct {
	loaded  []bool // by node, whether the circuit has a load there
	pattern *cmatrix.Pattern
	// entries lists, for each outlet, the entries of the matrix that its load adds to: from-from, to-to,
	// from-to and to-from. An outlet to the ground has only the first.
	entries [][]int
	// nominalAmps and nominalSlope are each outlet's current at nominal load, and its change with
	// the conjugate of the voltage.
	nominalAmps, nominalSlope []complex128
}

func (m *model) buildNetwork() {
	c := m.circuit
	var groups [][]int
	for i := range c.Elements {
		groups = append(groups, slices.DeleteFunc(c.Elements[i].nodes(), func(node int) bool { return !m.rest.Live(node) }))
	}
	for _, o := range m.outlets {
		if o.to != m.rest.row(Ground) {
			groups = append(groups, []int{o.from, o.to})
		}
	}
	p := cmatrix.NewPattern(groups, make([]bool, len(c.Nodes)))
	m.pattern = p
	for i := range m.outlets {
		o := &m.outlets[i]
		entries := []int{p.Entry(o.from, o.from)}
		if o.to != m.rest.row(Ground) {
			entries = append(entries, p.Entry(o.to, o.to), p.Entry(o.from, o.to), p.Entry(o.to, o.from))
		}
		amps, slope := drawn(m.nominal.PKW[i], m.nominal.QKVAr[i], o.across(m.volts))
		m.entries, m.nominalAmps, m.nominalSlope = append(m.entries, entries), append(m.nominalAmps, amps), append(m.nominalSlope, slope)
	}
}

// ampsPerKW returns the current of 1 kW at a voltage. That of any other power is this times its conjugate.
func ampsPerKW(volts complex128) complex128 {
	k := 1000 / squared(volts)
	return complex(k*real(volts), k*imag(volts))
}

// drawn returns the current of a constant power, and its change with the conjugate of the voltage.
func drawn(kw, kvar float64, volts complex128) (amps, slope complex128) {
	perKW := ampsPerKW(volts)
	amps = complex(kw, -kvar) * perKW
	return amps, amps * perKW * -0.001
}

// addSlope adds an outlet's load to a Jacobian.
func (n *network) addSlope(jacobian *cmatrix.BlockLU, outlet int, slope complex128) {
	block := cmatrix.BlockOf(0, slope)
	for k, entry := range n.entries[outlet] {
		jacobian.Add(entry, [...]float64{1, 1, -1, -1}[k], block)
	}
}

// A layout is a model's equations for one set of positions. It never changes, so solvers share it.
type layout struct {
	positions []int
	// elements holds the positions and admittances of the circuit's elements. It has no factors, so it can
	// give currents and pending actions, but can't solve.
	elements *Solver
	// unloaded is the admittance matrix. jacobian adds the slopes of the nominal load, and is factored.
	unloaded, jacobian *cmatrix.BlockLU
	// terms[termsFrom[i]:termsFrom[i+1]] give the current of conductor i.
	terms     []term
	termsFrom []int
	// linear is the solution if every outlet's current followed its nominal slope.
	linear []complex128
}

// layoutAt returns the layout for some positions, which are within their ranges.
func (m *model) layoutAt(positions []int) *layout {
	m.mu.Lock()
	defer m.mu.Unlock()
	var l *layout
	if i := slices.IndexFunc(m.layouts, func(l *layout) bool { return slices.Equal(l.positions, positions) }); i >= 0 {
		l = m.layouts[i]
		m.layouts = slices.Delete(m.layouts, i, i+1)
	} else {
		l = m.newLayout(slices.Clone(positions))
	}
	m.layouts = slices.Insert(m.layouts[:min(len(m.layouts), keptLayouts-1)], 0, l)
	return l
}

func (m *model) newLayout(positions []int) *layout {
	c := m.circuit
	l := &layout{
		positions: positions, elements: m.elementsAt(positions), linear: make([]complex128, len(m.volts)),
		unloaded: cmatrix.NewBlockLU(m.pattern), jacobian: cmatrix.NewBlockLU(m.pattern),
	}
	for i := range c.Elements {
		nodes := c.Elements[i].nodes()
		for row, a := range nodes {
			for column, b := range nodes {
				if m.rest.Live(a) && m.rest.Live(b) {
					l.unloaded.Add(m.pattern.Entry(a, b), 1, cmatrix.BlockOf(l.elements.admittances[i][row][column], 0))
				}
			}
		}
	}
	l.listTerms(m.conductors)
	l.jacobian.Set(l.unloaded)
	for i, slope := range m.nominalSlope {
		m.addSlope(l.jacobian, i, slope)
	}
	l.jacobian.Factor()

	// The moved elements draw other currents at the nominal voltages, and the solution shifts to
	// make up for that. Starting from the circuit's own solution keeps its accuracy.
	for k, v := range m.actuators {
		first := !slices.ContainsFunc(m.actuators[:k], func(earlier actuator) bool { return earlier.element == v.element })
		if !first {
			continue
		}
		nodes := c.Elements[v.element].nodes()
		for row, a := range nodes {
			for column, b := range nodes {
				change := l.elements.admittances[v.element][row][column] - m.rest.admittances[v.element][row][column]
				l.linear[m.rest.row(a)] -= change * m.volts[m.rest.row(b)]
			}
		}
	}
	l.jacobian.Solve(l.linear)
	for node, volts := range m.volts {
		l.linear[node] += volts
	}
	l.linear[m.rest.row(Ground)] = 0
	return l
}

// elementsAt returns the circuit's elements with the controls in some positions.
func (m *model) elementsAt(positions []int) *Solver {
	s := &Solver{circuit: m.circuit, positions: slices.Clone(m.rest.positions), admittances: slices.Clone(m.rest.admittances)}
	for i, v := range m.actuators {
		if positions[i] == m.controls[i].Rest {
			continue
		}
		e, p := &m.circuit.Elements[v.element], &s.positions[v.element]
		switch v.kind {
		case grid.Tap:
			p.Taps = slices.Clone(p.Taps)
			p.Taps[v.winding] = v.neutralTap + float64(positions[i])*e.Windings[v.winding].TapStep
		case grid.Capacitor:
			p.ClosedSteps = positions[i]
		case grid.Direction:
			p.Reversed = positions[i] == 1
		}
		s.admittances[v.element] = e.admittance(*p)
	}
	return s
}

// A term is a node's part in a conductor's current, as a share of its rating.
type term struct {
	node    int
	perVolt complex128
}

func (l *layout) listTerms(conductors []conductor) {
	l.termsFrom = []int{0}
	for _, c := range conductors {
		for column, node := range l.elements.circuit.Elements[c.element].nodes() {
			if y := l.elements.admittances[c.element][c.row][column]; y != 0 && node != Ground {
				l.terms = append(l.terms, term{node, y * complex(c.perAmp, 0)})
			}
		}
		l.termsFrom = append(l.termsFrom, len(l.terms))
	}
}

func (l *layout) termsOf(conductor int) []term {
	return l.terms[l.termsFrom[conductor]:l.termsFrom[conductor+1]]
}

// current returns what flows into a conductor at some voltages, as a share of its rating.
func (l *layout) current(conductor int, volts []complex128) (share complex128) {
	for _, t := range l.termsOf(conductor) {
		share += t.perVolt * volts[t.node]
	}
	return share
}

// direction returns z over its magnitude, or 0 if it has none.
func direction(z complex128) complex128 {
	if z == 0 {
		return 0
	}
	return z * complex(1/magnitude(z), 0)
}

// magnitude is cmplx.Abs for numbers of an ordinary size, and several times as fast.
func magnitude(z complex128) float64 { return math.Sqrt(squared(z)) }
