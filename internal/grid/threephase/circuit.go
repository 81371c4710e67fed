// Package threephase solves the power flow of an unbalanced network, which may have loops. A [Circuit]
// describes the network, and there are two ways to solve it:
//   - A [Solver] does as OpenDSS does, with loads that depend on voltage and controls that act.
//   - [NewModel] gives the handlers a [grid.Model]. Its loads are constant powers, as meters report them,
//     and it is solved by Newton's method (flow.go), which also gives sensitivities (tangent.go).
//
// The Solver's method is fixed-point current injection. The nodal admittance matrix Y holds every element,
// and each load's admittance at its nominal power and rated voltage. Y is factored once. Each iteration
// then solves
//
//	Y·V = Isource + Icorrection(V)
//
// where the correction is what a load's admittance in Y draws, less what the load really draws.
// Only a move of a tap or a capacitor needs new factors. Nodes without load are eliminated first where that
// is cheap, so an iteration visits little more than the loads and the junctions between them.
//
// Voltages are in volts to ground, admittances in siemens, and power in kVA, positive when consumed.
package threephase

import (
	"slices"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

// Ground stands for the earth wherever a node is expected.
const Ground = -1

// A Circuit describes a network. Solvers never change it, so they can share one.
type Circuit struct {
	Buses []Bus
	// Nodes are numbered from 0. Each entry is the index of the node's bus. The loose end of an
	// open conductor is a node too, which its bus doesn't list.
	Nodes    []int
	Elements []Element
	Sources  []Source
	Loads    []Load

	Regulators        []Regulator
	CapacitorControls []CapacitorControl
	Protections       []Protection
}

// A Bus is a place with a node for each conductor.
type Bus struct {
	ID        string
	Phases    []Phase
	BaseVolts float64 // 1 p.u. from any of its nodes to ground
	Location  *Point  // nil if it is not known
}

// A Phase is a node of a bus.
type Phase struct {
	Number int // 1 to 3 are phases, or the legs of a service; higher ones are neutrals
	Node   int
}

// Neutral reports whether the node is a neutral.
func (p Phase) Neutral() bool { return p.Number > 3 }

// A Point is a place on the feeder's map, in any unit.
type Point struct{ X, Y float64 }

// An Element is a linear part of the network, such as a line, a transformer or a capacitor.
type Element struct {
	Name      string
	Terminals [][]int // each terminal's nodes, phases first
	Phases    int
	Series    bool // it carries power from bus to bus, so what it consumes is a loss
	// RatedAmps has the rated current of a phase conductor at each terminal. It is nil without a rating.
	RatedAmps []float64

	// Fixed and each of Steps have a row for each node of Terminals in turn.
	Fixed cmatrix.Dense   // the admittance that no position changes
	Steps []cmatrix.Dense // what each step of a capacitor adds when it is closed

	Windings []Winding
	Coupling cmatrix.Dense // the admittance between one phase's windings, if each were rated at 1 V

	Position Position // the one that a new solver starts from
}

// A Winding is one side of a transformer.
type Winding struct {
	RatedVolts float64
	Ends       [][2]int // for each phase, the rows of Fixed between which it lies

	MinTap, MaxTap, TapStep float64
}

// A Position is the part of an element's state that a control can change.
type Position struct {
	Taps        []float64 // each winding's voltage over its rated one
	Reversed    bool      // the regulator takes power to flow backwards
	ClosedSteps int       // how many of Steps are closed, from the first
}

// A Source is a set of voltages behind an element with two terminals, its impedance.
type Source struct {
	Element int
	Volts   []complex128 // for each conductor, from the second terminal to the first
}

// nodes returns the node of each row of the element's admittance.
func (e *Element) nodes() []int { return slices.Concat(e.Terminals...) }

// admittance returns the element's admittance matrix in a position.
func (e *Element) admittance(p Position) cmatrix.Dense {
	y := e.Fixed.Clone()
	for _, step := range e.Steps[:p.ClosedSteps] {
		y = y.Plus(step)
	}
	for i, a := range e.Windings {
		for j, b := range e.Windings {
			coupling := e.Coupling[i][j] / complex(a.RatedVolts*p.Taps[i]*b.RatedVolts*p.Taps[j], 0)
			for phase, rows := range a.Ends {
				columns := b.Ends[phase]
				y[rows[0]][columns[0]] += coupling
				y[rows[1]][columns[1]] += coupling
				y[rows[0]][columns[1]] -= coupling
				y[rows[1]][columns[0]] -= coupling
			}
		}
	}
	return y
}

// Demand returns the nominal power of each load.
func (c *Circuit) Demand() []complex128 {
	demand := make([]complex128, len(c.Loads))
	for i, l := range c.Loads {
		demand[i] = l.KVA
	}
	return demand
}
