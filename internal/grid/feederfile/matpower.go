package feederfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/gridloop/gridloop/internal/grid/feederfile/mscript"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

// The columns that a power flow reads, from 0.
const (
	busNumber, busType, busPD, busQD, busGS, busBS, busVM, busBaseKV = 0, 1, 2, 3, 4, 5, 7, 9

	genBus, genPG, genQG, genVG, genStatus = 0, 1, 2, 5, 7

	branchFrom, branchTo, branchR, branchX, branchB, branchRateA, branchTap, branchShift, branchStatus = 0, 1, 2, 3, 4, 5, 8, 9, 10
)

// The types of bus.
const (
	loadBus = 1 + iota
	controlledBus
	referenceBus
	isolatedBus
)

// A matpowerCase turns the tables of a case into a network.
type matpowerCase struct {
	radial.Network
	buses map[string]*caseBus
}

type caseBus struct {
	kind   float64
	index  int  // in Buses, unless it is isolated
	source int  // in Sources, if it is a reference bus
	held   bool // a generator has set its voltage
}

func readMatpower(text string, asReleased bool) (radial.Network, error) {
	w, err := mscript.Run(text, matpowerLibrary())
	if err != nil {
		return radial.Network{}, err
	}
	// Version 1 of the format returns its tables one by one.
	prefix := "mpc."
	if len(w.Outputs) == 1 {
		prefix = w.Outputs[0] + "."
	} else if len(w.Outputs) > 1 {
		prefix = ""
	}
	if dc := w.Variables[prefix+"dcline"]; dc.Rows > 0 {
		return radial.Network{}, errorAt(dc.Line(0), "DC lines (%sdcline) are not modelled", prefix)
	}
	c := matpowerCase{buses: map[string]*caseBus{}}
	for _, t := range []struct {
		name    string
		columns []int // ascending
		add     func(caseRow) error
	}{
		{"baseMVA", []int{0}, c.setBase},
		{"bus", []int{busNumber, busType, busPD, busQD, busGS, busBS, busVM}, c.addBus},
		{"gen", []int{genBus, genPG, genQG, genVG, genStatus}, c.addGenerator},
		{"branch", []int{branchFrom, branchTo, branchR, branchX, branchB, branchTap, branchStatus}, c.addBranch},
	} {
		if err := eachRow(w, prefix+t.name, t.columns, t.add); err != nil {
			return radial.Network{}, err
		}
	}
	if len(c.Sources) == 0 {
		return radial.Network{}, errors.New("the case has no source: no bus is of type 3")
	}
	if asReleased {
		return c.Network, nil
	}
	// MATPOWER makes a reference bus with no generator in service a load bus.
	first := c.Sources[0].Bus
	c.Sources = slices.DeleteFunc(c.Sources, func(s radial.Source) bool { return !c.buses[s.Bus].held })
	if len(c.Sources) == 0 {
		return radial.Network{}, fmt.Errorf("the case has no source: bus %s is of type 3, but has no generator in service", first)
	}
	return c.Network, nil
}

// A caseRow is one row of a case's table.
type caseRow struct {
	table mscript.Value
	index int
}

func (r caseRow) at(col int) float64 { return r.table.At(r.index, col) }
func (r caseRow) id(col int) string  { return strconv.FormatFloat(r.at(col), 'f', -1, 64) }

// eachRow passes the rows of a table to add, once it has seen that the columns hold numbers.
func eachRow(w mscript.Workspace, name string, columns []int, add func(caseRow) error) error {
	t, ok := w.Variables[name]
	if !ok || t.Kind != mscript.Numeric {
		return fmt.Errorf("this is not a whole MATPOWER case: it gives no numbers for %s", name)
	}
	if need := columns[len(columns)-1] + 1; t.Rows > 0 && t.Cols < need {
		return errorAt(t.Line(0), "%s has %d columns, and needs at least %d", name, t.Cols, need)
	}
	for i := range t.Rows {
		for _, col := range columns {
			if x := t.At(i, col); math.IsNaN(x) || math.IsInf(x, 0) {
				return errorAt(t.Line(i), "%s(%d, %d) is %g, not a finite number", name, i+1, col+1, x)
			}
		}
		if err := add(caseRow{t, i}); err != nil {
			return errorAt(t.Line(i), "%w", err)
		}
	}
	return nil
}

func (c *matpowerCase) setBase(r caseRow) error {
	if r.table.Rows*r.table.Cols != 1 || r.at(0) <= 0 {
		return errors.New("baseMVA must be one positive number")
	}
	c.BaseKVA = 1000 * r.at(0)
	return nil
}

func (c *matpowerCase) addBus(r caseRow) error {
	id := r.id(busNumber)
	if c.buses[id] != nil {
		return fmt.Errorf("bus %s is listed twice", id)
	}
	bus := &caseBus{kind: r.at(busType), index: len(c.Buses), source: len(c.Sources)}
	c.buses[id] = bus
	switch bus.kind {
	case loadBus, controlledBus:
	case referenceBus:
		c.Sources = append(c.Sources, radial.Source{Bus: id, VoltagePU: r.at(busVM)})
	case isolatedBus:
		return nil
	default:
		return fmt.Errorf("bus %s has type %g, and the types are 1 to 4", id, bus.kind)
	}
	c.Buses = append(c.Buses, radial.Bus{
		ID: id, PKW: 1000 * r.at(busPD), QKVAr: 1000 * r.at(busQD),
		ShuntKW: 1000 * r.at(busGS), ShuntKVAr: -1000 * r.at(busBS),
	})
	if r.table.Cols > busBaseKV && r.at(busBaseKV) > 0 {
		c.Buses[bus.index].NominalKV = r.at(busBaseKV)
	}
	return nil
}

func (c *matpowerCase) addGenerator(r caseRow) error {
	id := r.id(genBus)
	switch bus := c.buses[id]; {
	case bus == nil:
		return fmt.Errorf("a generator is at bus %s, which does not exist", id)
	case r.at(genStatus) <= 0:
	case bus.kind == loadBus:
		c.Buses[bus.index].PKW -= 1000 * r.at(genPG)
		c.Buses[bus.index].QKVAr -= 1000 * r.at(genQG)
	case bus.kind == controlledBus:
		return fmt.Errorf("bus %s is voltage-controlled (type 2), which is not modelled; make it type 1 to hold its generator at Pg and Qg", id)
	case bus.kind == referenceBus:
		source := &c.Sources[bus.source]
		if bus.held && source.VoltagePU != r.at(genVG) {
			return fmt.Errorf("the generators at bus %s hold different voltages", id)
		}
		source.VoltagePU, bus.held = r.at(genVG), true
	}
	return nil
}

func (c *matpowerCase) addBranch(r caseRow) error {
	b := radial.Branch{
		From: r.id(branchFrom), To: r.id(branchTo),
		R: r.at(branchR), X: r.at(branchX), B: r.at(branchB), Tap: r.at(branchTap),
		ShiftDeg: r.at(branchShift), Open: r.at(branchStatus) == 0,
	}
	if rating := r.at(branchRateA); !math.IsInf(rating, 1) {
		b.RatingKVA = 1000 * rating
	}
	for _, id := range []string{b.From, b.To} {
		bus := c.buses[id]
		if bus == nil {
			return fmt.Errorf("a branch ends at bus %s, which does not exist", id)
		}
		b.Open = b.Open || bus.kind == isolatedBus
	}
	c.Branches = append(c.Branches, b)
	return nil
}
