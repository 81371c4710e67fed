package feederfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/radial"
)

// pandapowerBaseKVA is arbitrary: the file's values are all in physical units.
const pandapowerBaseKVA = 1000

// A netBuilder makes a feeder of the elements that are in service. kwPerMW has an element's sign and scaling.
type netBuilder interface {
	// addBus also sets the bus's index.
	addBus(bus *netBus)
	addSource(e *element, bus *netBus)
	addLoad(e *element, bus *netBus, kwPerMW float64)
	addShunt(e *element, bus *netBus, kwPerMW float64)
	// addBranch takes a branch that is live at one end or both. With one, it is a shunt there.
	addBranch(e *element, s section)
	feeder() Feeder
}

// A pandapowerNet reads pandapower's element tables, and passes what is in service to a builder.
type pandapowerNet struct {
	builder netBuilder
	hertz   float64
	buses   map[int]*netBus
	opened  map[terminal]bool

	asReleased bool // see OpenAsFirstReleased
}

type netBus struct {
	id        string
	kv        float64
	inService bool
	index     int // among the buses, if it is in service
}

// A terminal is one end of a line or transformer.
type terminal struct {
	table   string
	element int
	bus     string
}

func readPandapower(text string, asReleased bool) (Feeder, error) {
	fields, err := netFields(text)
	if err != nil {
		return Feeder{}, err
	}
	if !asReleased {
		if err := cmp.Or(checkVersion(fields), checkOptions(fields["user_pf_options"])); err != nil {
			return Feeder{}, err
		}
	}
	tables, err := elementTables(fields)
	if err != nil {
		return Feeder{}, err
	}
	n := pandapowerNet{buses: map[int]*netBus{}, opened: map[terminal]bool{}, asReleased: asReleased}
	n.hertz, err = frequency(fields["f_hz"])
	if err != nil {
		return Feeder{}, err
	}
	n.builder = &balancedNet{radial.Network{BaseKVA: pandapowerBaseKVA}}
	for _, name := range asymmetricTables {
		if slices.ContainsFunc(tables[name], (*element).inService) {
			n.builder = &phasedNet{hertz: n.hertz}
		}
	}
	for _, t := range []struct {
		name string
		add  func(*element)
	}{
		{"bus", n.addBus}, {"switch", n.addSwitch}, {"line", n.addLine}, {"trafo", n.addTransformer},
		{"ext_grid", n.addSource}, {"gen", n.addGenerator}, {"shunt", n.addShunt},
		{"load", n.addLoad}, {"storage", n.addLoad}, {"sgen", n.addLoad},
		{"asymmetric_load", n.addLoad}, {"asymmetric_sgen", n.addLoad},
	} {
		for _, e := range tables[t.name] {
			if e.inService() || t.name == "bus" {
				t.add(e)
			}
			if e.err != nil {
				return Feeder{}, e.err
			}
		}
		delete(tables, t.name)
	}
	// The tables that are left are not modelled. Those whose elements carry power have a column in_service.
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if slices.ContainsFunc(tables[name], func(e *element) bool { return e.hasColumn("in_service") && e.inService() }) {
			return Feeder{}, fmt.Errorf("the table %q is not modelled; replace its elements or take them out of service", name)
		}
	}
	return n.builder.feeder(), nil
}

// netFields returns the attributes of the net that a file holds.
func netFields(text string) (map[string]json.RawMessage, error) {
	notNet := errors.New("this JSON is not a pandapower net; save one with pandapower.to_json")
	net, err := decodeJSON[pythonObject](text)
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, err
	}
	if err != nil || net.Class != "pandapowerNet" {
		// pandapower 1 saved the attributes with nothing around them.
		bare, _ := decodeJSON[map[string]json.RawMessage](text)
		if bare["bus"] != nil && bare["ext_grid"] != nil {
			return nil, cmp.Or(checkVersion(bare), notNet)
		}
		return nil, notNet
	}
	fields, err := decodeJSON[map[string]json.RawMessage](net.contents())
	if err != nil {
		return nil, notNet
	}
	return fields, nil
}

// elementTables returns the data frames, less those that a plain power flow doesn't read.
func elementTables(fields map[string]json.RawMessage) (map[string][]*element, error) {
	tables := map[string][]*element{}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		var o pythonObject
		err := json.Unmarshal(fields[name], &o)
		isFrame := err == nil && strings.HasSuffix(o.Class, "DataFrame")
		unused := strings.HasPrefix(name, "res_") || strings.HasSuffix(name, "_geodata") || name == "controller" || name == "protection"
		if !isFrame || unused {
			continue
		}
		tables[name], err = decodeFrame(name, o)
		if err != nil {
			return nil, err
		}
	}
	return tables, nil
}

// frequency reads f_hz.
func frequency(field json.RawMessage) (float64, error) {
	hertz, err := strconv.ParseFloat(unwrap(field), 64)
	if err != nil || hertz <= 0 {
		return 0, errors.New("the net's f_hz is not a positive number")
	}
	return hertz, nil
}

func (n *pandapowerNet) addBus(e *element) {
	if n.buses[e.index] != nil {
		e.failf("it is listed twice")
	}
	bus := &netBus{id: strconv.Itoa(e.index), kv: e.positive("vn_kv"), inService: e.inService()}
	n.buses[e.index] = bus
	if bus.inService {
		n.builder.addBus(bus)
	}
}

// bus returns the bus that a column refers to. After a fault it is one that is out of service.
func (n *pandapowerNet) bus(e *element, col string) *netBus {
	index := e.number(col)
	if bus := n.buses[int(index)]; bus != nil && e.err == nil {
		return bus
	}
	e.failf("%s is %g, and there is no such bus", col, index)
	return &netBus{}
}

func (n *pandapowerNet) addSource(e *element) {
	if bus := n.bus(e, "bus"); bus.inService {
		n.builder.addSource(e, bus)
	}
}

func (n *pandapowerNet) addGenerator(e *element) {
	if cell(e, "slack", false) {
		n.addSource(e)
	} else if bus := n.bus(e, "bus"); bus.inService {
		e.failf("bus %s is voltage-controlled, which is not modelled; make its generator an sgen", bus.id)
	}
}

// addLoad adds a load, a store or a static generator.
func (n *pandapowerNet) addLoad(e *element) {
	bus := n.bus(e, "bus")
	if !bus.inService {
		return
	}
	for _, col := range []string{
		"const_z_percent", "const_z_p_percent", "const_z_q_percent",
		"const_i_percent", "const_i_p_percent", "const_i_q_percent",
	} {
		if cell(e, col, 0.0) != 0 {
			e.failf("%s is not 0, and only constant power is modelled", col)
		}
	}
	scale := 1000 * cell(e, "scaling", 1.0)
	if strings.HasSuffix(e.table, "sgen") {
		scale = -scale
	}
	n.builder.addLoad(e, bus, scale)
}

func (n *pandapowerNet) addShunt(e *element) {
	bus := n.bus(e, "bus")
	if !bus.inService {
		return
	}
	if cell(e, "step_dependency_table", false) {
		e.failf("step_dependency_table is not modelled")
	}
	ratio := bus.kv / cell(e, "vn_kv", bus.kv)
	scale := 1000 * cell(e, "step", 1.0) * ratio * ratio
	n.builder.addShunt(e, bus, scale)
}
