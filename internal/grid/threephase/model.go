package threephase

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"sync"

	"github.com/gridloop/gridloop/internal/grid"
)

// A model is a circuit as the handlers see it. What [grid.Model] calls a bus is here an [outlet]: one phase
// of a physical bus. Each draws constant power, since that is what a meter reports. The circuit's own
// loads, which depend on voltage, give only the nominal load: what each outlet carries once the controls
// have come to rest.
type model struct {
	circuit *Circuit
	rest    *Solver  // with the controls at rest; it is only read
	volts   Voltages // the nominal solution, with one more entry for the ground

	outlets  []outlet
	sites    []grid.Site
	ids      []string
	index    map[string]int
	byBus    map[string][]int // the outlets of each of the circuit's buses
	parents  []int
	nominal  grid.Load
	services []grid.Service

	lines      []grid.Line
	conductors []conductor // by line

	threePhaseIDs []string
	phaseNodes    []phaseNodes // by three-phase bus

	controls  []grid.Control
	actuators []actuator // by control

	network
	// layouts caches those of the positions that were used last, since a feeder's solvers all ask for the
	// same ones.
	mu      sync.Mutex
	layouts []*layout
}

// NewModel lets a circuit's controls come to rest at its nominal load, and prepares it for the
// handlers. Unless sourceVoltagePU is 0, it replaces the voltage of every source.
func NewModel(c *Circuit, sourceVoltagePU float64) (grid.Model, error) {
	if sourceVoltagePU != 0 {
		c = c.WithSourceVoltage(sourceVoltagePU)
	}
	rest, err := NewSolver(c)
	if err != nil {
		return nil, err
	}
	volts, err := rest.Settle(c.Demand())
	if err != nil {
		return nil, err
	}
	m := &model{circuit: c, rest: rest, volts: append(volts, 0), index: map[string]int{}, byBus: map[string][]int{}}
	m.listOutlets()
	m.findBases()
	m.findParents()
	m.findNominalLoad()
	m.listLines()
	m.listThreePhaseBuses()
	m.listControls()
	m.buildNetwork()
	return m, nil
}

// WithSourceVoltage returns a copy of the circuit in which each source has a voltage, in p.u. of its bus.
func (c *Circuit) WithSourceVoltage(pu float64) *Circuit {
	copied := *c
	copied.Sources = slices.Clone(c.Sources)
	for i, source := range c.Sources {
		scale := complex(pu/c.sourcePU(source), 0)
		copied.Sources[i].Volts = slices.Clone(source.Volts)
		for phase := range source.Volts {
			copied.Sources[i].Volts[phase] *= scale
		}
	}
	return &copied
}

func (c *Circuit) sourcePU(source Source) float64 {
	node := slices.Max(c.Elements[source.Element].Terminals[0])
	if node == Ground || source.Volts[0] == 0 {
		return 1
	}
	return cmplx.Abs(source.Volts[0]) / c.Buses[c.Nodes[node]].BaseVolts
}

func (m *model) Buses() []string           { return m.ids }
func (m *model) Lines() []grid.Line        { return m.lines }
func (m *model) Nominal() grid.Load        { return m.nominal }
func (m *model) Parent(bus int) int        { return m.parents[bus] }
func (m *model) Site(bus int) grid.Site    { return m.sites[bus] }
func (m *model) Services() []grid.Service  { return m.services }
func (m *model) ThreePhaseBuses() []string { return m.threePhaseIDs }
func (m *model) Controls() []grid.Control  { return m.controls }

// Index takes any case, and the bare name of a bus that has only one outlet.
func (m *model) Index(bus string) (int, bool) {
	if i, ok := m.index[bus]; ok {
		return i, true
	}
	bus = strings.ToLower(bus)
	if own := m.byBus[bus]; len(own) == 1 {
		return own[0], true
	}
	i, ok := m.index[bus]
	return i, ok
}

func (m *model) NominalKV(bus int) float64 {
	o := &m.outlets[bus]
	if o.betweenPhases() {
		return o.baseVolts / 1000
	}
	return o.baseVolts * math.Sqrt(3) / 1000
}

// findParents follows each conductor outwards from the sources. An outlet's parent is the nearest
// other one on the way back.
func (m *model) findParents() {
	c := m.circuit
	neighbours := make([][]int, len(c.Nodes))
	for i := range c.Elements {
		for _, pair := range c.Elements[i].powerPaths() {
			if a, b := pair[0], pair[1]; a != Ground && b != Ground {
				neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
			}
		}
	}
	const unreached = -2
	own, above := slices.Repeat([]int{-1}, len(c.Nodes)), slices.Repeat([]int{unreached}, len(c.Nodes))
	for i, o := range m.outlets {
		own[o.from] = i
	}
	var queue []int
	for _, source := range c.Sources {
		for _, node := range c.Elements[source.Element].Terminals[0] {
			if node != Ground {
				above[node], queue = -1, append(queue, node)
			}
		}
	}
	for ; len(queue) > 0; queue = queue[1:] {
		node := queue[0]
		nearest := own[node]
		if nearest < 0 {
			nearest = above[node]
		}
		for _, next := range neighbours[node] {
			if above[next] == unreached {
				above[next], queue = nearest, append(queue, next)
			}
		}
	}
	// An outlet that only mutual coupling feeds gets a source as its parent. Without a parent it would be
	// taken for a source itself.
	root := max(slices.IndexFunc(m.outlets, func(o outlet) bool { return above[o.from] == -1 }), 0)
	for i, o := range m.outlets {
		parent := above[o.from]
		if parent == unreached {
			parent = root
		}
		if parent == i {
			parent = -1
		}
		m.parents = append(m.parents, parent)
	}
}

// powerPaths returns the pairs of nodes between which an element carries power: the two ends of
// each conductor, or the ends of two windings on one core.
func (e *Element) powerPaths() (pairs [][2]int) {
	if !e.Series {
		return nil
	}
	if len(e.Windings) == 0 {
		for i, node := range e.Terminals[0] {
			pairs = append(pairs, [2]int{node, e.Terminals[len(e.Terminals)-1][i]})
		}
		return pairs
	}
	nodes := e.nodes()
	// Pairs of first ends are listed first, so that a phase's parent is the same phase on the other side,
	// if there is one.
	for _, ends := range [][2]int{{0, 0}, {0, 1}, {1, 0}, {1, 1}} {
		for _, w := range e.Windings[1:] {
			for phase, rows := range w.Ends {
				pairs = append(pairs, [2]int{nodes[e.Windings[0].Ends[phase][ends[0]]], nodes[rows[ends[1]]]})
			}
		}
	}
	return pairs
}

// A conductor is one phase of a rated element, at its first terminal.
type conductor struct {
	element, row int
	perAmp       float64
}

func (m *model) listLines() {
	c := m.circuit
	for i := range c.Elements {
		e := &c.Elements[i]
		if !e.Series || len(e.RatedAmps) == 0 || !(e.RatedAmps[0] > 0) {
			continue
		}
		for row, node := range e.Terminals[0][:e.Phases] {
			if !m.rest.Live(node) {
				continue
			}
			bus := &c.Buses[c.Nodes[node]]
			phase := cmp.Or(bus.number(node), row+1) // an open conductor's end has no number
			m.lines = append(m.lines, grid.Line{ID: e.Name, Phase: phaseText(phase), RatingKVA: e.RatedAmps[0] * bus.BaseVolts / 1000})
			m.conductors = append(m.conductors, conductor{element: i, row: row, perAmp: 1 / e.RatedAmps[0]})
		}
	}
}

// phaseNodes are a bus's three nodes, in the order in which their voltages lag.
type phaseNodes [3]int

var (
	lead = cmplx.Rect(1, 2*math.Pi/3)
	lag  = cmplx.Conj(lead)
)

// sequences returns three times the positive- and the negative-sequence part of some voltages.
func (s phaseNodes) sequences(v []complex128) (positive, negative complex128) {
	a, b, c := v[s[0]], v[s[1]], v[s[2]]
	return a + lead*b + lag*c, a + lag*b + lead*c
}

func (m *model) listThreePhaseBuses() {
	// A bus may have three nodes that are fed from fewer phases. Its unbalance is then near 1, which is no
	// violation, so it is left out.
	const notThreePhase = 0.3
	for i := range m.circuit.Buses {
		bus := &m.circuit.Buses[i]
		phases := m.livePhases(bus)
		if len(phases) != 3 {
			continue
		}
		s := phaseNodes{phases[0].Node, phases[1].Node, phases[2].Node}
		positive, negative := s.sequences(m.volts)
		if squared(negative) > squared(positive) { // the phases rotate the other way
			s[1], s[2] = s[2], s[1]
			positive, negative = s.sequences(m.volts)
		}
		if cmplx.Abs(negative) < notThreePhase*cmplx.Abs(positive) {
			m.threePhaseIDs, m.phaseNodes = append(m.threePhaseIDs, bus.ID), append(m.phaseNodes, s)
		}
	}
}
