package threephase

import (
	"math"
	"math/cmplx"
)

// tapShare is the part of the needed steps that a regulator makes at once, so that regulators in
// series don't overshoot together.
const tapShare = 0.7

// A Regulator moves a transformer's tap to hold a voltage. Its settings are in volts on the
// secondary of its potential transformer.
type Regulator struct {
	Name       string
	Terminal   Terminal // the winding that it measures
	TapWinding int      // the winding that it moves
	Sensor     Sensor   // not Average
	PTRatio    float64
	CTAmps     float64 // the current at which the compensator's volts apply

	// Remote has, for each phase, the nodes between which it measures instead of at the winding.
	Remote        [][2]int
	RemotePTRatio float64

	Forward    Setting
	LimitVolts float64 // the most that it allows at the winding, unless 0

	DelayS      float64
	InverseTime bool // the delay shrinks as the error grows
	MaxSteps    int  // in one action; 0 holds the tap

	Reversal     Reversal
	Backward     Setting
	ReverseKW    float64 // the flow against its direction at which it turns
	ReverseDelay float64 // in seconds
	// ReverseToNeutral moves the tap to 1 while power flows backwards.
	ReverseToNeutral bool
}

// A Setting is a regulator's target for one direction of power.
type Setting struct {
	Volts, BandVolts float64
	Compensator      complex128 // the line-drop compensator's R+jX, in volts
	CompensatorZ     float64    // a drop in magnitude only, which replaces it unless 0
}

// A Reversal is what a regulator does when power flows backwards.
type Reversal int

// The kinds of reversal.
const (
	Ignore       Reversal = iota
	TurnAround            // it regulates its other side, by the Backward setting
	Cogeneration          // it regulates the same side, by the Backward setting
)

// pending returns the moves that the regulator wants in a solution: a reversal, a change of tap, both or none.
func (r *Regulator) pending(s *Solver, volts Voltages) []Action {
	if r.MaxSteps == 0 {
		return nil
	}
	var actions []Action
	e, position := &s.circuit.Elements[r.Terminal.Element], s.positions[r.Terminal.Element]
	if r.Reversal != Ignore && r.Remote == nil {
		againstKW := real(s.power(r.Terminal, volts))
		if position.Reversed {
			againstKW = -againstKW
		}
		if againstKW > r.ReverseKW {
			actions = append(actions, Action{Control: r.Name, Element: r.Terminal.Element, DelayS: r.ReverseDelay, Reverse: true})
		}
	}

	winding, tap := e.Windings[r.TapWinding], position.Taps[r.TapWinding]
	change, delay := 1-tap, r.DelayS
	toNeutral := position.Reversed && r.ReverseToNeutral
	if !toNeutral {
		change, delay = r.neededChange(s, volts)
	}
	change = math.RoundToEven(change/winding.TapStep) * winding.TapStep
	const rounding = 1e-9
	raises := change > 0 && tap < winding.MaxTap-rounding
	lowers := change < 0 && tap > winding.MinTap+rounding
	if !raises && !lowers {
		return actions
	}
	steps := min(max(math.Trunc(tapShare*math.Abs(change)/winding.TapStep), 1), float64(r.MaxSteps))
	return append(actions, Action{
		Control: r.Name, Element: r.Terminal.Element, DelayS: delay,
		Winding: r.TapWinding, TapChange: math.Copysign(steps*winding.TapStep, change),
	})
}

// neededChange returns the change of tap that would meet the setting, or 0 within the band.
func (r *Regulator) neededChange(s *Solver, volts Voltages) (change, delayS float64) {
	e, position := &s.circuit.Elements[r.Terminal.Element], s.positions[r.Terminal.Element]
	setting, turned := r.Forward, position.Reversed && r.Reversal == TurnAround
	if position.Reversed {
		setting = r.Backward
	}
	sensed, local := r.measure(s, volts, setting)
	if turned {
		sensed /= position.Taps[r.TapWinding]
	}
	boost := setting.Volts - sensed
	delayS = r.DelayS
	if r.InverseTime {
		delayS /= min(10, 2*math.Abs(boost)/setting.BandVolts)
	}
	switch {
	case r.LimitVolts > 0 && local > r.LimitVolts:
		boost = r.LimitVolts - local
	case math.Abs(boost) <= setting.BandVolts/2:
		return 0, 0
	}
	if turned || r.TapWinding != r.Terminal.Index {
		boost = -boost
	}
	return boost * r.PTRatio / e.Windings[r.Terminal.Index].RatedVolts, delayS
}

// measure returns the voltage that the regulator holds, and the one at its winding.
func (r *Regulator) measure(s *Solver, volts Voltages, setting Setting) (sensed, local float64) {
	e := &s.circuit.Elements[r.Terminal.Element]
	var atWinding []complex128
	nodes := e.nodes()
	for _, ends := range e.Windings[r.Terminal.Index].Ends {
		atWinding = append(atWinding, (volts.at(nodes[ends[0]])-volts.at(nodes[ends[1]]))/complex(r.PTRatio, 0))
	}
	if r.Remote != nil {
		return r.Sensor.magnitude(volts.across(r.Remote)) / r.RemotePTRatio, cmplx.Abs(atWinding[0])
	}
	phase := r.Sensor.pick(atWinding)
	local = cmplx.Abs(atWinding[phase])
	inward := s.currents(r.Terminal, volts)[phase] / complex(r.CTAmps, 0)
	if setting.CompensatorZ != 0 {
		return math.Abs(local - setting.CompensatorZ*cmplx.Abs(inward)), local
	}
	return cmplx.Abs(atWinding[phase] + setting.Compensator*inward), local
}
