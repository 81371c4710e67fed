package threephase

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/gridloop/gridloop/internal/prose"
)

// maxControlRounds is far more than controls need, unless they undo each other's moves.
const maxControlRounds = 200

// An Action is a move that a control makes if its cause lasts for DelayS.
type Action struct {
	Control string
	Element int
	DelayS  float64

	Winding   int
	TapChange float64 // of that winding, in p.u.
	Reverse   bool    // the regulator changes its direction

	Steps int // 1 closes a step of a capacitor, and -1 opens one
	// DischargeS is added to the delay of closing a capacitor that has just opened.
	DischargeS float64
}

// Pending returns what the controls want to do about a solution.
func (s *Solver) Pending(volts Voltages) []Action {
	var actions []Action
	for i := range s.circuit.Regulators {
		actions = append(actions, s.circuit.Regulators[i].pending(s, volts)...)
	}
	for i := range s.circuit.CapacitorControls {
		actions = append(actions, s.circuit.CapacitorControls[i].pending(s, volts)...)
	}
	return actions
}

// Apply moves taps and capacitors as far as their ranges allow, and factors the matrix anew.
// After an error the solver is of no use.
func (s *Solver) Apply(actions []Action) error {
	for _, a := range actions {
		e, p := &s.circuit.Elements[a.Element], &s.positions[a.Element]
		if a.TapChange != 0 {
			w := e.Windings[a.Winding]
			p.Taps[a.Winding] = min(max(p.Taps[a.Winding]+a.TapChange, w.MinTap), w.MaxTap)
		}
		p.Reversed = p.Reversed != a.Reverse
		p.ClosedSteps = min(max(p.ClosedSteps+a.Steps, 0), len(e.Steps))
		s.admittances[a.Element] = e.admittance(*p)
	}
	// A capacitor may be all that joins some nodes to the rest, such as its own floating neutral.
	switched := slices.ContainsFunc(actions, func(a Action) bool { return a.Steps != 0 })
	if switched && !slices.Equal(s.reached(), s.live) {
		return s.arrange()
	}
	return s.factor()
}

// Settle lets the controls act until they rest, and returns the last solution. In each round
// only the actions with the shortest delay are made. Several sets of taps may be within their
// bands, and this order decides among them.
func (s *Solver) Settle(demand []complex128) (Voltages, error) {
	opened := map[int]bool{}
	var actions []Action
	for range maxControlRounds {
		volts, err := s.SolveFrom(demand)
		if err != nil {
			return nil, err
		}
		actions = s.Pending(volts)
		if len(actions) == 0 {
			return volts, s.checkProtections(volts)
		}
		for i, a := range actions {
			if opened[a.Element] {
				actions[i].DelayS += a.DischargeS
			}
		}
		first := slices.MinFunc(actions, func(a, b Action) int { return cmp.Compare(a.DelayS, b.DelayS) })
		actions = slices.DeleteFunc(actions, func(a Action) bool { return a.DelayS > first.DelayS })
		if err := s.Apply(actions); err != nil {
			return nil, err
		}
		for _, a := range actions {
			if a.Steps < 0 && s.positions[a.Element].ClosedSteps == 0 {
				opened[a.Element] = true
			}
		}
	}
	var names []string
	for _, a := range actions {
		names = append(names, a.Control)
	}
	return nil, fmt.Errorf("the controls never come to rest: after %d rounds, moves are still made by %s", maxControlRounds, prose.List(names, 4))
}

// A Sensor says which phase a control measures. It is the phase's index, from 0, or one of the constants
// below.
type Sensor int

// The sensors that look at every phase.
const (
	Highest Sensor = -1 - iota
	Lowest
	Average
)

// pick returns the phase that a sensor other than Average measures.
func (s Sensor) pick(values []complex128) int {
	bySize := func(a, b complex128) int { return cmp.Compare(squared(a), squared(b)) }
	switch s {
	case Highest:
		return slices.Index(values, slices.MaxFunc(values, bySize))
	case Lowest:
		return slices.Index(values, slices.MinFunc(values, bySize))
	}
	return int(s)
}

func (s Sensor) magnitude(values []complex128) (mean float64) {
	if s != Average {
		return cmplx.Abs(values[s.pick(values)])
	}
	for _, v := range values {
		mean += cmplx.Abs(v) / float64(len(values))
	}
	return mean
}

// across returns the voltage between each pair of nodes.
func (v Voltages) across(pairs [][2]int) []complex128 {
	values := make([]complex128, len(pairs))
	for i, pair := range pairs {
		values[i] = v.at(pair[0]) - v.at(pair[1])
	}
	return values
}

// A Protection is a fuse, relay or recloser. Its operation is not modelled, so a solution in
// which it would operate is an error.
type Protection struct {
	Name                  string
	Terminal              Terminal
	PhaseAmps, GroundAmps float64 // at which it picks up; infinite if it never does
	Reverse               bool    // it may also pick up whenever power leaves the terminal
}

func (s *Solver) checkProtections(volts Voltages) error {
	for _, p := range s.circuit.Protections {
		if kw := real(s.power(p.Terminal, volts)); p.Reverse && kw < 0 {
			return fmt.Errorf("%s carries %.3g kW backwards, but tripping is not modelled; open its switch or disable it", p.Name, -kw)
		}
		currents := s.currents(p.Terminal, volts)[:s.circuit.Elements[p.Terminal.Element].Phases]
		var residual complex128
		for _, current := range currents {
			residual += current
		}
		amps, limit := Highest.magnitude(currents), p.PhaseAmps
		if amps < limit {
			amps, limit = cmplx.Abs(residual), p.GroundAmps
		}
		if amps >= limit {
			return fmt.Errorf("%s carries %.0f A and picks up at %g A, but tripping is not modelled; correct its rating or disable it", p.Name, amps, limit)
		}
	}
	return nil
}
