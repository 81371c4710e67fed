package threephase

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/prose"
)

// An outlet is a pair of nodes at one bus, across which a voltage is judged and load is drawn. It
// runs from a phase to the ground or the neutral, or to the next phase where the bus has neither.
type outlet struct {
	from, to  int    // rows of a vector of nodes
	phases    [2]int // the second is 0 unless it lies between two
	baseVolts float64
}

func (o *outlet) betweenPhases() bool { return o.phases[1] != 0 }

func (o *outlet) across(v []complex128) complex128 { return v[o.from] - v[o.to] }

// phaseText writes phases as in "1.2", and leaves out any 0.
func phaseText(phases ...int) string {
	var parts []string
	for _, phase := range phases {
		if phase != 0 {
			parts = append(parts, strconv.Itoa(phase))
		}
	}
	return strings.Join(parts, ".")
}

// number returns the OpenDSS number of one of the bus's nodes, or 0 for any other node.
func (b *Bus) number(node int) int {
	for _, p := range b.Phases {
		if p.Node == node {
			return p.Number
		}
	}
	return 0
}

// livePhases returns the phases of a bus that a source reaches, in order.
func (m *model) livePhases(bus *Bus) []Phase {
	// A conductor that is open at both ends is reached through its coupling, but has next to no voltage.
	const inducedPU = 0.2
	phases := slices.DeleteFunc(slices.Clone(bus.Phases), func(p Phase) bool {
		onlyInduced := cmplx.Abs(m.volts[p.Node]) < inducedPU*bus.BaseVolts && !m.loaded[p.Node]
		return p.Neutral() || onlyInduced
	})
	slices.SortFunc(phases, func(a, b Phase) int { return a.Number - b.Number })
	return phases
}

// groundedNodes marks the nodes that conductors, windings and loads join to the ground.
// Capacitance doesn't count, since it can't carry a load's current back.
func (m *model) groundedNodes() []bool {
	c := m.circuit
	sets := make([]int, len(m.volts))
	for i := range sets {
		sets[i] = i
	}
	find := func(row int) int {
		for sets[row] != row {
			sets[row] = sets[sets[row]]
			row = sets[row]
		}
		return row
	}
	join := func(a, b int) { sets[find(m.rest.row(a))] = find(m.rest.row(b)) }
	for i := range c.Elements {
		e := &c.Elements[i]
		nodes := e.nodes()
		for _, w := range e.Windings {
			for _, ends := range w.Ends {
				join(nodes[ends[0]], nodes[ends[1]])
			}
		}
		isCapacitor := !e.Series && len(e.Steps) > 0
		conducts := len(e.Windings) == 0 && len(e.Terminals) == 2 && !isCapacitor
		if conducts {
			for k, node := range e.Terminals[0] {
				join(node, e.Terminals[1][k])
			}
		}
	}
	for _, l := range c.Loads {
		join(l.From, l.To)
	}
	grounded := make([]bool, len(c.Nodes))
	for node := range grounded {
		grounded[node] = find(node) == find(m.rest.row(Ground))
	}
	return grounded
}

func (m *model) listOutlets() {
	c := m.circuit
	m.loaded = make([]bool, len(m.volts))
	for _, p := range m.rest.ports {
		m.loaded[p.from], m.loaded[p.to] = true, true
	}
	grounded := m.groundedNodes()
	for i := range c.Buses {
		bus := &c.Buses[i]
		phases := m.livePhases(bus)
		back := m.rest.row(Ground)
		neutral := slices.IndexFunc(bus.Phases, func(p Phase) bool { return p.Neutral() && m.loaded[p.Node] })
		if neutral >= 0 {
			back = bus.Phases[neutral].Node
		}
		toGround := neutral >= 0 || len(phases) == 1 || slices.ContainsFunc(phases, func(p Phase) bool { return grounded[p.Node] })
		for k, p := range phases {
			next := phases[(k+1)%len(phases)]
			switch {
			case toGround:
				m.addOutlet(bus, outlet{from: p.Node, to: back, phases: [2]int{p.Number}})
			case len(phases) == 3 || k == 0:
				m.addOutlet(bus, outlet{from: p.Node, to: next.Node, phases: [2]int{p.Number, next.Number}})
			}
		}
	}
}

func (m *model) addOutlet(bus *Bus, o outlet) {
	site := grid.Site{Bus: bus.ID, Phase: phaseText(o.phases[:]...)}
	if bus.Location != nil {
		site.X, site.Y, site.Located = bus.Location.X, bus.Location.Y, true
	}
	o.baseVolts, m.sites = bus.BaseVolts, append(m.sites, site)
	id, key := bus.ID+"."+site.Phase, strings.ToLower(bus.ID)
	m.index[strings.ToLower(id)], m.byBus[key] = len(m.outlets), append(m.byBus[key], len(m.outlets))
	m.outlets, m.ids = append(m.outlets, o), append(m.ids, id)
}

// findBases gives each outlet its own base voltage. A bus's base is right for a phase of a symmetrical wye.
// The legs of a centre-tapped service or of a grounded delta are at other ratios to it, which are read from
// the solution with no load and neutral regulators.
func (m *model) findBases() {
	const tolerance = 0.03
	root3 := math.Sqrt(3)
	idle := m.circuit.idleVoltages()
	for i := range m.outlets {
		o := &m.outlets[i]
		ratio := 1.0
		if o.betweenPhases() {
			ratio = root3
		}
		if idle != nil {
			pu := cmplx.Abs(o.across(idle)) / o.baseVolts
			for _, other := range []float64{0.5, 1 / root3, root3 / 2, 1, 1.5, root3, 2} {
				if math.Abs(pu/other-1) < tolerance {
					ratio = other
				}
			}
		}
		o.baseVolts *= ratio
		m.sites[i].BaseVolts = o.baseVolts
	}
}

// idleVoltages solves the circuit with its sources at 1 p.u., neutral regulators, and no load or
// shunt capacitor. The result has an entry for the ground. It is nil if there is no solution.
func (c *Circuit) idleVoltages() []complex128 {
	idle := c.WithSourceVoltage(1)
	idle.Loads, idle.Elements = nil, slices.Clone(c.Elements)
	for i := range idle.Elements {
		if e := &idle.Elements[i]; !e.Series {
			e.Position.ClosedSteps = 0
		}
	}
	for _, r := range c.Regulators {
		p := &idle.Elements[r.Terminal.Element].Position
		p.Taps = slices.Clone(p.Taps)
		p.Taps[r.TapWinding] = 1
	}
	s, err := NewSolver(idle)
	if err != nil {
		return nil
	}
	return s.linear
}

// findNominalLoad gives each outlet the power that goes with the current of the circuit's loads, so
// that the nominal load has the circuit's own solution.
func (m *model) findNominalLoad() {
	c := m.circuit
	m.nominal = grid.NewLoad(len(m.outlets))
	services := map[grid.Service]int{}
	for _, p := range m.rest.ports {
		l := &c.Loads[p.load]
		bus := &c.Buses[c.Nodes[max(l.From, l.To)]]
		across := m.volts[p.from] - m.volts[p.to]
		amps := l.admittance(l.KVA, across) * across
		for _, i := range m.byBus[strings.ToLower(bus.ID)] {
			o := &m.outlets[i]
			kva := complex(o.carries(p.from, p.to)/1000, 0) * o.across(m.volts) * cmplx.Conj(amps)
			m.nominal.PKW[i] += real(kva)
			m.nominal.QKVAr[i] += imag(kva)
		}

		phases := slices.DeleteFunc([]int{bus.number(l.From), bus.number(l.To)}, func(n int) bool { return Phase{Number: n}.Neutral() })
		slices.Sort(phases)
		place := grid.Service{Bus: bus.ID, Phase: phaseText(phases...)}
		if own := m.byBus[strings.ToLower(bus.ID)]; m.centreTapped(own) {
			place.Phase = m.sites[own[0]].Phase + "." + m.sites[own[1]].Phase
		}
		if _, listed := services[place]; !listed {
			services[place], m.services = len(m.services), append(m.services, place)
		}
		m.services[services[place]].KW += real(across*cmplx.Conj(amps)) / 1000
	}
}

// centreTapped reports whether a bus's outlets are the two opposed legs of a service. That counts as one
// place, since a house's large appliances lie across both.
func (m *model) centreTapped(outlets []int) bool {
	const opposed = -0.9 // the cosine of the angle between them
	if len(outlets) != 2 {
		return false
	}
	first, second := m.outlets[outlets[0]].across(m.volts), m.outlets[outlets[1]].across(m.volts)
	return along(direction(first), direction(second)) < opposed
}

// carries returns 1 if a current from one node to another flows through the outlet, -1 if it flows
// the other way, and otherwise 0.
func (o *outlet) carries(from, to int) float64 {
	switch anyReturn := !o.betweenPhases(); {
	case from == o.from && (anyReturn || to == o.to):
		return 1
	case to == o.from && (anyReturn || from == o.to):
		return -1
	}
	return 0
}

func (m *model) Connect(bus, phase string) (grid.Connection, error) {
	own := m.byBus[strings.ToLower(bus)]
	if len(own) == 0 {
		if i, ok := m.Index(bus); ok && phase == "" {
			return grid.At(i), nil
		}
		return nil, fmt.Errorf("the feeder has no bus %q, or no source reaches it", bus)
	}
	if phase == "" {
		return m.likeNominalLoad(own), nil
	}
	nodes, ok := m.nodesOf(own, phase)
	switch {
	case !ok:
		return nil, fmt.Errorf("bus %s has no phase %.20q; it has %s", bus, phase, m.phasesOf(own))
	case len(nodes) == 3:
		return evenly(own), nil
	case len(nodes) == 2:
		return m.between(own, nodes[0], nodes[1]), nil
	case m.outlets[own[0]].betweenPhases():
		return nil, fmt.Errorf("bus %s has no ground, so nothing is on phase %s alone; it has %s", bus, phase, m.phasesOf(own))
	}
	return m.between(own, nodes[0], m.outlets[own[0]].to), nil
}

func (m *model) phasesOf(outlets []int) string {
	var phases []string
	for _, i := range outlets {
		phases = append(phases, m.sites[i].Phase)
	}
	return prose.List(phases, len(phases))
}

// nodesOf returns the nodes that a text such as "1.2" names among the outlets of one bus.
func (m *model) nodesOf(outlets []int, phases string) (nodes []int, ok bool) {
	for text := range strings.SplitSeq(phases, ".") {
		number, _ := strconv.Atoi(text)
		node := Ground
		for _, i := range outlets {
			switch o := &m.outlets[i]; number {
			case 0:
			case o.phases[0]:
				node = o.from
			case o.phases[1]:
				node = o.to
			}
		}
		if node == Ground || slices.Contains(nodes, node) {
			return nil, false
		}
		nodes = append(nodes, node)
	}
	return nodes, true
}

// between connects a load across two nodes. Each outlet that its current flows through takes the
// share that it has of the load's voltage, at nominal load.
func (m *model) between(outlets []int, from, to int) grid.Connection {
	var c grid.Connection
	for _, i := range outlets {
		o := &m.outlets[i]
		if way := o.carries(from, to); way != 0 {
			c = append(c, grid.Share{Bus: i, Part: complex(way, 0) * o.across(m.volts) / (m.volts[from] - m.volts[to])})
		}
	}
	if len(c) == 1 {
		c[0].Part = 1
	}
	return c
}

func evenly(outlets []int) grid.Connection {
	c := make(grid.Connection, len(outlets))
	for k, i := range outlets {
		c[k] = grid.Share{Bus: i, Part: complex(1/float64(len(outlets)), 0)}
	}
	return c
}

// likeNominalLoad spreads a load as the nominal load of some outlets is spread. It does so evenly if
// they have none, or if generation cancels much of it.
func (m *model) likeNominalLoad(outlets []int) grid.Connection {
	var c grid.Connection
	var total complex128
	var gross float64
	for _, i := range outlets {
		if kva := complex(m.nominal.PKW[i], m.nominal.QKVAr[i]); kva != 0 {
			c, total, gross = append(c, grid.Share{Bus: i, Part: kva}), total+kva, gross+cmplx.Abs(kva)
		}
	}
	if cmplx.Abs(total) <= gross/2 {
		return evenly(outlets)
	}
	for k := range c {
		c[k].Part /= total
	}
	return c
}
