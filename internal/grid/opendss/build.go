package opendss

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/cmatrix"
	"github.com/gridloop/gridloop/internal/grid/threephase"
)

// A part is an object that adds to the network.
type part interface {
	build(b *builder, o *object) error
}

// A connected part has terminals.
type connected interface {
	size() (phases, terminals int)
}

// A control is an object that acts on parts, and so is added after all of them.
type control interface {
	attach(b *builder, o *object) error
}

// A builder turns the objects, as they now are, into a circuit.
type builder struct {
	*model
	circuit threephase.Circuit
	// unloaded leaves out loads and shunts, as OpenDSS does when it finds the voltage bases.
	unloaded bool

	busIndex     map[string]int
	elementIndex map[*object]int
	err          error // the first fault in the buses of the present object
}

func (m *model) build(unloaded bool) (*builder, error) {
	if m.hertz == 0 {
		return nil, errors.New(`this comes before any "New Circuit"; give the model's master file`)
	}
	b := &builder{model: m, unloaded: unloaded, busIndex: map[string]int{}, elementIndex: map[*object]int{}}
	for _, o := range m.objects {
		if p, ok := o.description.(part); ok && !o.disabled {
			if o.refusal != nil {
				return nil, o.refusal
			}
			if err := b.add(p, o); err != nil {
				return nil, o.fault(err)
			}
		}
	}
	if len(b.circuit.Sources) == 0 {
		return nil, errors.New("every source is disabled")
	}
	if unloaded || m.controlsOff {
		return b, nil
	}
	for _, o := range m.objects {
		if c, ok := o.description.(control); ok && !o.disabled {
			if o.refusal != nil {
				return nil, o.refusal
			}
			if err := c.attach(b, o); err != nil {
				return nil, o.fault(err)
			}
		}
	}
	return b, nil
}

func (o *object) fault(err error) error { return o.definedAt.wrap(fmt.Errorf("%s: %w", o.name, err)) }

func (b *builder) add(p part, o *object) error {
	if _, isLine := p.(*line); !isLine && o.hertz != b.hertz {
		return b.wrongFrequency(o.hertz)
	}
	if err := p.build(b, o); err != nil {
		return err
	}
	return b.err
}

func (b *builder) wrongFrequency(hertz float64) error {
	return fmt.Errorf("it is for %g Hz in a circuit of %g Hz; Set DefaultBaseFrequency before New Circuit", hertz, b.hertz)
}

// addElement adds an element whose admittances are complete.
func (b *builder) addElement(o *object, e threephase.Element) error {
	for _, y := range append([]cmatrix.Dense{e.Fixed, e.Coupling}, e.Steps...) {
		if !y.Finite() {
			return errors.New("its impedance is zero or can't be computed; check its ratings, impedances and length")
		}
	}
	e.Name = o.name
	b.elementIndex[o] = len(b.circuit.Elements)
	b.circuit.Elements = append(b.circuit.Elements, e)
	return nil
}

// terminal returns the nodes of one of an object's terminals. An open conductor ends in a node of its own.
func (b *builder) terminal(o *object, index, phases, conductors int) []int {
	if o.buses[index] == "" && b.err == nil {
		b.err = fmt.Errorf("terminal %d has no bus", index+1)
	}
	bus, numbers := b.parseBus(o.buses[index], phases, conductors)
	nodes := make([]int, conductors)
	for i, number := range numbers {
		nodes[i] = b.node(bus, number)
		if o.open[conductor{index, i}] {
			nodes[i] = b.newNode(b.bus(bus))
		}
	}
	return nodes
}

// parseBus reads "bus.3.1". Phases that it doesn't list are on 1, 2, 3, and other conductors on the ground.
func (b *builder) parseBus(text string, phases, conductors int) (bus string, numbers []int) {
	parts := strings.Split(strings.TrimSuffix(text, "."), ".")
	numbers = make([]int, conductors)
	for i := range phases {
		numbers[i] = i + 1
	}
	for i, part := range parts[1:] {
		number, err := strconv.Atoi(part)
		if (err != nil || number < 0) && b.err == nil {
			b.err = fmt.Errorf("in the bus %.60q, %.20q is not the number of a node", text, part)
		}
		if i < conductors {
			numbers[i] = number
		}
	}
	return parts[0], numbers
}

func (b *builder) bus(id string) int {
	index, ok := b.busIndex[id]
	if !ok {
		index = len(b.circuit.Buses)
		b.busIndex[id] = index
		b.circuit.Buses = append(b.circuit.Buses, threephase.Bus{ID: id})
	}
	return index
}

func (b *builder) node(id string, number int) int {
	if number == 0 {
		return threephase.Ground
	}
	index := b.bus(id)
	bus := &b.circuit.Buses[index]
	for _, p := range bus.Phases {
		if p.Number == number {
			return p.Node
		}
	}
	node := b.newNode(index)
	bus.Phases = append(bus.Phases, threephase.Phase{Number: number, Node: node})
	return node
}

func (b *builder) newNode(bus int) int {
	b.circuit.Nodes = append(b.circuit.Nodes, bus)
	return len(b.circuit.Nodes) - 1
}

// terminalOf returns a terminal, from 0, of the element that a control measures.
func (b *builder) terminalOf(o *object, index int) (threephase.Terminal, error) {
	if o == nil {
		return threephase.Terminal{}, errors.New("it names no element")
	}
	element, ok := b.elementIndex[o]
	if !ok {
		return threephase.Terminal{}, fmt.Errorf("it measures %s, which is not a line, transformer, reactor or capacitor in service", o.name)
	}
	if index >= len(b.circuit.Elements[element].Terminals) || o.class.name == "vsource" {
		return threephase.Terminal{}, fmt.Errorf("it can't measure terminal %d of %s", index+1, o.name)
	}
	return threephase.Terminal{Element: element, Index: index}, nil
}

// A connection is how the phases of a load, a capacitor or a winding are joined, with their rating.
type connection struct {
	phases int
	delta  bool
	kv     float64
}

func defaultConnection() connection { return connection{phases: 3, kv: 12.47} }

// set applies an assignment, if it is to one of the connection's properties.
func (c *connection) set(a *assignment) bool {
	switch a.property {
	case "phases":
		c.phases = a.count()
	case "conn":
		c.delta = a.delta()
	case "kv":
		c.kv = a.positive()
	default:
		return false
	}
	return true
}

// volts returns the rated voltage across one phase. With two or three phases, kV is line to line.
func (c connection) volts() float64 {
	if !c.delta && (c.phases == 2 || c.phases == 3) {
		return 1000 * c.kv / math.Sqrt(3)
	}
	return 1000 * c.kv
}

// conductors counts those of a terminal that has both ends of each phase.
func (c connection) conductors() int {
	if c.delta && c.phases > 2 {
		return c.phases
	}
	return c.phases + 1
}

// otherEnd returns the conductor at which a phase ends, having started at its own.
func (c connection) otherEnd(phase int) int {
	if c.delta {
		return (phase + 1) % c.conductors()
	}
	return c.phases
}
