package feederfile

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

const (
	degree = math.Pi / 180

	// voltageFactor is IEC 60909's c, by which pandapower scales a grid's short-circuit impedance.
	voltageFactor = 1.1
	// pandapower fixes the positive-sequence voltage at an ext_grid's bus, as if the source had no
	// impedance in that sequence. Here it gets stiffShare of its short-circuit impedance.
	stiffShare = 1e-7
	// closedSwitchPU stands for the impedance of a branch that has none.
	closedSwitchPU = 1e-8
)

// asymmetricTables are those whose elements make a net unbalanced.
var asymmetricTables = []string{"asymmetric_load", "asymmetric_sgen"}

// A phasedNet makes a three-phase circuit of a net, from the sequence impedances of its elements.
type phasedNet struct {
	threephase.Circuit
	hertz float64
}

func (n *phasedNet) feeder() Feeder { return Feeder{Circuit: &n.Circuit} }

func (n *phasedNet) addBus(bus *netBus) {
	bus.index = len(n.Buses)
	added := threephase.Bus{ID: bus.id, BaseVolts: bus.phaseVolts()}
	for phase, node := range bus.nodes() {
		added.Phases = append(added.Phases, threephase.Phase{Number: phase + 1, Node: node})
		n.Nodes = append(n.Nodes, bus.index)
	}
	n.Buses = append(n.Buses, added)
}

func (bus *netBus) nodes() []int        { return []int{3 * bus.index, 3*bus.index + 1, 3*bus.index + 2} }
func (bus *netBus) phaseVolts() float64 { return 1000 * bus.kv / math.Sqrt(3) }

// name returns what the circuit calls an element, as in "line.4".
func (e *element) name() string { return fmt.Sprintf("%s.%d", e.table, e.index) }

// require refuses an element that lacks any of the values that only an unbalanced power flow reads.
func (e *element) require(columns ...string) {
	missing := slices.DeleteFunc(columns, e.has)
	if len(missing) > 0 {
		e.failf("it lacks %s, which a net with asymmetric loads or generators needs", strings.Join(missing, ", "))
	}
}

func (n *phasedNet) addSource(e *element, bus *netBus) {
	if e.table != "ext_grid" {
		e.failf("a slack generator is not modelled in a net with asymmetric loads or generators; make it an ext_grid")
	}
	e.require("s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max")
	rOverX := e.number("rx_max")
	x := voltageFactor * bus.kv * bus.kv / e.positive("s_sc_max_mva") / math.Hypot(rOverX, 1)
	negative, zero := complex(rOverX*x, x), complex(e.number("r0x0_max"), 1)*complex(x*e.positive("x0x_max"), 0)

	source := threephase.Source{Element: len(n.Elements)}
	for phase := range 3 {
		angle := cell(e, "va_degree", 0.0) - 120*float64(phase)
		source.Volts = append(source.Volts, cmplx.Rect(e.positive("vm_pu")*bus.phaseVolts(), angle*degree))
	}
	n.Sources = append(n.Sources, source)
	y := cmatrix.FromSequences(3, 1/(stiffShare*negative), 1/negative, 1/zero)
	ground := slices.Repeat([]int{threephase.Ground}, 3)
	n.add(e, threephase.Element{Terminals: [][]int{bus.nodes(), ground}, Fixed: cmatrix.Between(y)})
}

func (n *phasedNet) add(e *element, added threephase.Element) {
	if !added.Fixed.Finite() {
		e.failf("one of its impedances is zero or can't be computed")
	}
	added.Name, added.Phases = e.name(), 3
	n.Elements = append(n.Elements, added)
}

// addLoad adds a load to each phase. In a delta, phase a is from a to b.
func (n *phasedNet) addLoad(e *element, bus *netBus, kwPerMW float64) {
	nodes := bus.nodes()
	for phase, letter := range []string{"a", "b", "c"} {
		var mva complex128
		if slices.Contains(asymmetricTables, e.table) {
			mva = complex(e.number("p_"+letter+"_mw"), cell(e, "q_"+letter+"_mvar", 0.0))
		} else {
			mva = complex(e.number("p_mw"), cell(e, "q_mvar", 0.0)) / 3
		}
		if mva == 0 {
			continue
		}
		load := threephase.Load{
			Name: e.name(), From: nodes[phase], To: threephase.Ground, RatedVolts: bus.phaseVolts(),
			KVA: mva * complex(kwPerMW, 0), Response: threephase.Response{MaxPU: math.Inf(1)},
		}
		if cell(e, "type", "") == "delta" {
			load.To, load.RatedVolts = nodes[(phase+1)%3], 1000*bus.kv
		}
		n.Loads = append(n.Loads, load)
	}
}

func (n *phasedNet) addShunt(e *element, bus *netBus, kwPerMW float64) {
	y := complex(cell(e, "p_mw", 0.0), -e.number("q_mvar")) * complex(kwPerMW/pandapowerBaseKVA, 0)
	n.add(e, threephase.Element{Terminals: [][]int{bus.nodes()}, Fixed: inPhases([3]twoPort{{{y}}, {{y}}, {{y}}}, bus)})
}

func (n *phasedNet) addBranch(e *element, s section) {
	s.z = cmp.Or(s.z, closedSwitchPU)
	ratio := cmplx.Rect(s.tap, s.shiftDeg*degree)
	ports := [3]twoPort{piSection(s.z, s.y).behind(ratio), piSection(s.z, s.y).behind(cmplx.Conj(ratio)), n.zeroSequence(e, s)}
	if !s.live[0] || !s.live[1] {
		end := slices.Index(s.live[:], true)
		for i, p := range ports {
			ports[i] = twoPort{{p.seenFrom(end)}}
		}
		n.add(e, threephase.Element{Terminals: [][]int{s.buses[end].nodes()}, Fixed: inPhases(ports, s.buses[end])})
		return
	}
	added := threephase.Element{Series: true, Fixed: inPhases(ports, s.buses[:]...)}
	for end, bus := range s.buses {
		added.Terminals = append(added.Terminals, bus.nodes())
		if s.ratingKVA > 0 {
			added.RatedAmps = append(added.RatedAmps, s.ratingKVA/ratingKVA(bus.kv*cmp.Or(s.ratedPU[end], 1), 1))
		}
	}
	n.add(e, added)
}

// inPhases turns the positive, negative and zero sequence of an element at one bus or two into
// the admittance between their nodes, in siemens.
func inPhases(ports [3]twoPort, buses ...*netBus) cmatrix.Dense {
	y := cmatrix.New(3 * len(buses))
	for i, a := range buses {
		for j, b := range buses {
			block := cmatrix.FromSequences(3, ports[0][i][j], ports[1][i][j], ports[2][i][j])
			for row, values := range block.Scaled(complex(pandapowerBaseKVA/(1000*a.kv*b.kv), 0)) {
				copy(y[3*i+row][3*j:], values)
			}
		}
	}
	return y
}
