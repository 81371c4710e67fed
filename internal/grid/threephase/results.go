package threephase

import (
	"math"
	"math/cmplx"
)

// Voltages has the voltage of each node to ground.
type Voltages []complex128

func (v Voltages) at(node int) complex128 {
	if node == Ground {
		return 0
	}
	return v[node]
}

// Unbalance returns a bus's negative-sequence voltage over its positive-sequence voltage, in
// whichever order its phases rotate. It is false unless the bus has three phases with a voltage.
func (v Voltages) Unbalance(bus Bus) (ratio float64, ok bool) {
	var forward, backward complex128
	phases := 0
	for _, p := range bus.Phases {
		if p.Neutral() || v[p.Node] == 0 {
			continue
		}
		phases++
		turn := cmplx.Rect(1, 2*math.Pi/3*float64(p.Number))
		forward += v[p.Node] * turn
		backward += v[p.Node] * cmplx.Conj(turn)
	}
	if phases != 3 {
		return 0, false
	}
	a, b := cmplx.Abs(forward), cmplx.Abs(backward)
	return min(a, b) / max(a, b), true
}

// A Terminal is one end of an element.
type Terminal struct{ Element, Index int }

// currents returns the amperes into each conductor of a terminal.
func (s *Solver) currents(t Terminal, volts Voltages) []complex128 {
	e := &s.circuit.Elements[t.Element]
	currents, nodes := make([]complex128, len(e.Terminals[t.Index])), e.nodes()
	for i := range currents {
		for column, y := range s.admittances[t.Element][t.Index*len(currents)+i] {
			currents[i] += y * volts.at(nodes[column])
		}
	}
	return currents
}

// power returns the kVA into a terminal.
func (s *Solver) power(t Terminal, volts Voltages) (kva complex128) {
	nodes := s.circuit.Elements[t.Element].Terminals[t.Index]
	for i, current := range s.currents(t, volts) {
		kva += volts.at(nodes[i]) * cmplx.Conj(current) / 1000
	}
	return kva
}

// LossKW returns what the series elements consume, the cores of transformers included.
func (s *Solver) LossKW(volts Voltages) (loss float64) {
	for i, e := range s.circuit.Elements {
		if !e.Series {
			continue
		}
		for terminal := range e.Terminals {
			loss += real(s.power(Terminal{i, terminal}, volts))
		}
	}
	return loss
}

// Drawn returns the kVA that the loads of each bus really draw in a solution.
func (s *Solver) Drawn(demand []complex128, volts Voltages) []complex128 {
	c := s.circuit
	drawn := make([]complex128, len(c.Buses))
	for _, p := range s.ports {
		l := &c.Loads[p.load]
		across := volts.at(l.From) - volts.at(l.To)
		drawn[c.Nodes[max(l.From, l.To)]] += cmplx.Conj(l.admittance(demand[p.load], across)) * complex(squared(across)/1000, 0)
	}
	return drawn
}
