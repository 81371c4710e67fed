// Package individual estimates the temperature and the mode of each thermostat behind a
// substation from their noisy total power, after Vrettos, Mathieu and Andersson,
// "Control of Thermostatic Loads Using Moving Horizon Estimation of Individual Load
// States".
//
// This package holds the model, the interface and the predictor. The moving-horizon
// estimator and the Bayesian filter are its subpackages.
//
// A step has this order. The thermostat and the command set the mode, from the
// temperature at the step's start. The device then keeps that mode, the room follows it,
// and the meter reads the power of that mode at the step's end.
package individual

import (
	"encoding/json"

	"github.com/gridloop/gridloop/internal/devices/thermal"
)

// Device is what is known of one thermostat and its room. It heats if Room.LiftC is
// positive.
type Device struct {
	Room    thermal.Model `json:"room"`
	RatedKW float64       `json:"rated_kw"`
	LowC    float64       `json:"low_c"`
	HighC   float64       `json:"high_c"`
	// NoiseC is σw, the standard deviation of the room's random change in a step.
	NoiseC float64 `json:"noise_c"`
	// Lockout is the number of steps after a switch for which commands are ignored.
	Lockout int `json:"lockout"`
	// Lag is the number of steps over which a switch reaches the room, in equal parts. The moving
	// horizon needs it to be 0.
	Lag int `json:"lag,omitzero"`
}

// State is a device between two steps.
type State struct {
	TempC float64 `json:"temp_c"`
	// On is the mode of the step that has just ended.
	On bool `json:"on"`
	// Locked is the number of coming steps in which commands are ignored.
	Locked int `json:"locked"`
	// Lagging is the number of coming steps in which the last switch has not fully reached the room.
	Lagging int `json:"lagging,omitzero"`
}

// Input is what acts on the devices in one step.
type Input struct {
	OutdoorC float64 `json:"outdoor_c"`
	// Direction is 1 to start the idle devices whose need is at least Threshold, -1 to
	// stop the running ones whose need is at most Threshold, and 0 for no command.
	Direction int     `json:"direction"`
	Threshold float64 `json:"threshold"`
	// Blocked is each device's probability of not hearing the command, or nil.
	Blocked []float64 `json:"blocked,omitempty"`
}

// Reading is the devices' total power in a step, with the standard deviation σv of its
// error. NoiseKW may be 0.
type Reading struct {
	PowerKW float64 `json:"power_kw"`
	NoiseKW float64 `json:"noise_kw"`
}

// Belief is an estimate of a State.
type Belief struct {
	// On is the probability that the device ran in the step that has just ended.
	On float64
	// IfOn and IfOff describe the device given each mode.
	IfOn, IfOff Guess
}

// Guess is a device's need, with its standard deviation, and the probability that the
// device is not locked out.
type Guess struct{ Need, Spread, Free float64 }

// Estimator follows a fixed list of devices. It is deterministic, its work is bounded by
// counts, and it serves one goroutine. Its whole state survives JSON exactly, into an
// Estimator that was made for the same devices.
type Estimator interface {
	// Set says that device i was in exactly state s before the given steps, the last of
	// which is the last that Step took. With none, s is its state now. The Blocked of
	// these inputs is nil.
	Set(i int, s State, since []Input)
	// Step advances by one step. The reading is nil if there is none.
	Step(Input, *Reading)
	// Beliefs returns one for each device. They are valid until the next call of a method.
	Beliefs() []Belief

	json.Marshaler
	json.Unmarshaler
}

// Need places a temperature in the dead band: the thermostat stops the device at 0 and
// starts it at 1. For a heater it is 1 less the paper's state of charge.
func (d *Device) Need(tempC float64) float64 {
	position := (tempC - d.LowC) / (d.HighC - d.LowC)
	if d.Room.LiftC > 0 {
		return 1 - position
	}
	return position
}

// TempC is the inverse of Need.
func (d *Device) TempC(need float64) float64 {
	if d.Room.LiftC > 0 {
		need = 1 - need
	}
	return d.LowC + need*(d.HighC-d.LowC)
}

// Edges returns the needs at which a step switches the device: it stops at or below the
// first and starts at or above the second. A command narrows the band for a device that
// is free to obey.
func (d *Device) Edges(in Input, free bool) (stop, start float64) {
	switch {
	case !free || in.Direction == 0:
		return 0, 1
	case in.Direction > 0:
		return 0, min(in.Threshold, 1)
	}
	return max(min(in.Threshold, d.lastStop(in.OutdoorC)), 0), 1
}

// lastStop is the need above which a device refuses to stop, because the room would need
// it again within the lockout.
func (d *Device) lastStop(outdoorC float64) float64 {
	const margin = 1.25 // equal to device.RestMargin, which this layer may not import
	middle := (d.LowC + d.HighC) / 2
	drift := d.Need(d.Room.Next(middle, outdoorC, false)) - 0.5
	return 1 - margin*max(drift, 0)*float64(d.Lockout)
}

// Next returns the state after a step without noise. Heard is whether the command
// reaches the device.
func (d *Device) Next(s State, in Input, heard bool) State {
	stop, start := d.Edges(in, heard && s.Locked == 0)
	need := d.Need(s.TempC)
	stops, starts := s.On && need <= stop, !s.On && need >= start
	if stops || starts {
		s.On, s.Locked, s.Lagging = !s.On, d.Lockout, d.Lag
	}
	nextC := d.Room.Next(s.TempC, in.OutdoorC, s.On)
	if s.Lagging > 0 {
		nextC += d.Lingering(float64(s.Lagging)) * (d.Room.Next(s.TempC, in.OutdoorC, !s.On) - nextC)
	}
	s.TempC, s.Locked, s.Lagging = nextC, max(s.Locked-1, 0), max(s.Lagging-1, 0)
	return s
}

// Lingering returns the share of a step's heat that still comes from the mode before the last switch.
// Lagging is the number of steps of the lag that are left when the step begins.
func (d *Device) Lingering(lagging float64) float64 {
	if d.Lag == 0 {
		return 0
	}
	return min(max(lagging-0.5, 0)/float64(d.Lag), 1)
}

// Certain returns the belief that the device is in state s.
func (d *Device) Certain(s State) Belief {
	g := Guess{Need: d.Need(s.TempC)}
	if s.Locked == 0 {
		g.Free = 1
	}
	b := Belief{IfOn: g, IfOff: g}
	if s.On {
		b.On = 1
	}
	return b
}

// Need returns the expected need.
func (b Belief) Need() float64 { return b.On*b.IfOn.Need + (1-b.On)*b.IfOff.Need }

// Hears reports whether device i more likely hears the command than not.
func (in Input) Hears(i int) bool { return in.Blocked == nil || in.Blocked[i] < 0.5 }
