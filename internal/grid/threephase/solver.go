package threephase

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
)

// DefaultTolerance is a new solver's [Solver.Tolerance].
const DefaultTolerance = 1e-9

// A Solver holds a circuit's positions and the factors of its matrix. It is for one goroutine.
// Nodes that no source reaches have no voltage, and their loads draw nothing.
type Solver struct {
	// Tolerance ends the iteration when no load's voltage changes by more, in p.u. of its rating.
	Tolerance float64

	circuit     *Circuit
	positions   []Position
	admittances []cmatrix.Dense // of each element in its position
	live        []bool          // for each node, whether a source reaches it
	ports       []port
	factors     *cmatrix.LU

	// linear is the solution when each load is just its admittance in the matrix. Like every
	// vector of nodes inside the solver it has one more entry at the end, for the ground.
	linear []complex128
	block  block
}

// A port is a load that a source reaches.
type port struct {
	load     int
	from, to int // its rows in a vector of nodes
	inMatrix complex128
	start    complex128 // the voltage across it from which iterations start
}

// NewSolver factors a circuit's matrix.
func NewSolver(c *Circuit) (*Solver, error) {
	s := &Solver{Tolerance: DefaultTolerance, circuit: c}
	for i := range c.Elements {
		e := &c.Elements[i]
		position := e.Position
		position.Taps = slices.Clone(position.Taps)
		s.positions = append(s.positions, position)
		s.admittances = append(s.admittances, e.admittance(position))
	}
	if err := s.arrange(); err != nil {
		return nil, err
	}
	return s, nil
}

// arrange finds the nodes and loads that have a supply, and orders and factors their matrix.
func (s *Solver) arrange() error {
	s.live, s.ports = s.reached(), nil
	for i, l := range s.circuit.Loads {
		if l.From != l.To && !s.dead(l.From) && !s.dead(l.To) {
			s.ports = append(s.ports, port{load: i, from: s.row(l.From), to: s.row(l.To), inMatrix: l.inMatrix()})
		}
	}
	s.factors = cmatrix.NewLU(s.pattern())
	if err := s.factor(); err != nil {
		return err
	}
	s.startFrom(s.linear)
	return nil
}

// Position returns where an element's taps or steps are. The caller must not change it.
func (s *Solver) Position(element int) Position { return s.positions[element] }

// Live reports whether a source reaches a node.
func (s *Solver) Live(node int) bool { return node != Ground && s.live[node] }

// reached marks the nodes that admittances join to a source.
func (s *Solver) reached() []bool {
	c := s.circuit
	neighbours := make([][]int, len(c.Nodes))
	join := func(a, b int) {
		if a != Ground && b != Ground {
			neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
		}
	}
	for i := range c.Elements {
		nodes := c.Elements[i].nodes()
		for row, a := range nodes {
			for column, b := range nodes[:row] {
				if s.admittances[i][row][column] != 0 {
					join(a, b)
				}
			}
		}
	}
	for _, l := range c.Loads {
		if l.inMatrix() != 0 {
			join(l.From, l.To)
		}
	}

	live := make([]bool, len(c.Nodes))
	var queue []int
	for _, source := range c.Sources {
		queue = append(queue, c.Elements[source.Element].nodes()...)
	}
	for len(queue) > 0 {
		node := queue[0]
		queue = queue[1:]
		if node != Ground && !live[node] {
			live[node] = true
			queue = append(queue, neighbours[node]...)
		}
	}
	return live
}

func (s *Solver) dead(node int) bool { return node != Ground && !s.live[node] }

// row returns the place of a node, or of the ground, in a vector of nodes.
func (s *Solver) row(node int) int {
	if node == Ground {
		return len(s.circuit.Nodes)
	}
	return node
}

// pattern finds the order of elimination. The nodes with a load or a source are its ports.
func (s *Solver) pattern() *cmatrix.Pattern {
	c := s.circuit
	liveOf := func(nodes ...int) []int { return slices.DeleteFunc(nodes, func(n int) bool { return !s.Live(n) }) }
	var groups [][]int
	for i := range c.Elements {
		groups = append(groups, liveOf(c.Elements[i].nodes()...))
	}
	isPort := make([]bool, len(c.Nodes))
	for _, p := range s.ports {
		ends := liveOf(c.Loads[p.load].From, c.Loads[p.load].To)
		groups = append(groups, ends)
		for _, node := range ends {
			isPort[node] = true
		}
	}
	for _, source := range c.Sources {
		for _, node := range groups[source.Element] {
			isPort[node] = true
		}
	}
	return cmatrix.NewPattern(groups, isPort)
}

// factor builds and factors the matrix for the present positions, and finds the linear solution.
func (s *Solver) factor() error {
	c := s.circuit
	s.factors.Reset()
	for i := range c.Elements {
		s.stamp(c.Elements[i].nodes(), s.admittances[i])
	}
	for _, p := range s.ports {
		l, y := &c.Loads[p.load], p.inMatrix
		s.stamp([]int{l.From, l.To}, cmatrix.Dense{{y, -y}, {-y, y}})
	}
	for node, live := range s.live {
		if !live {
			s.factors.Add(node, node, 1)
		}
	}
	if node, ok := s.factors.Factor(); !ok {
		return fmt.Errorf("bus %s has a conductor with no path to ground, so its voltage is undetermined", c.Buses[c.Nodes[node]].ID)
	}

	s.linear = make([]complex128, len(c.Nodes)+1)
	for _, source := range c.Sources {
		y := s.admittances[source.Element]
		for row, node := range c.Elements[source.Element].nodes() {
			for column, volts := range source.Volts {
				s.linear[s.row(node)] += y[row][column] * volts
			}
		}
	}
	s.linear[s.row(Ground)] = 0
	s.factors.SolvePorts(s.linear, 1)
	s.factors.SolveRest(s.linear, 1)
	return nil
}

func (s *Solver) stamp(nodes []int, y cmatrix.Dense) {
	for row, a := range nodes {
		for column, b := range nodes {
			if s.Live(a) && s.Live(b) {
				s.factors.Add(a, b, y[row][column])
			}
		}
	}
}

// startFrom makes later iterations start from a solution.
func (s *Solver) startFrom(volts Voltages) {
	for i, p := range s.ports {
		l := &s.circuit.Loads[p.load]
		s.ports[i].start = volts.at(l.From) - volts.at(l.To)
	}
}
