// Package background follows a substation's uncontrolled load: a level that wanders, with
// noise that is new in every reading.
package background

import "math"

// persistence is the number of steps for which an error in the devices' power lasts. It
// inflates their variance, because the filter expects white noise.
const persistence = 8

// Sample is what a step's reading leaves after the devices' power is taken off.
type Sample struct {
	// Read is false for a step without a reading.
	Read   bool
	LoadKW float64
	// Doubt is the variance of the devices' power, in kW².
	Doubt float64
	// Sure is whether that power was mostly reported, not estimated.
	Sure bool
}

// reliable reports whether the load's noise can be learned from s.
func (s Sample) reliable() bool { return s.Read && s.Sure }

// Filter is the Kalman filter of the local-level model. Its state survives JSON exactly.
type Filter struct {
	// Noise is the variance of a reading about the level, and Wander that of the level's
	// change in a step, in kW².
	Noise  float64 `json:"noise"`
	Wander float64 `json:"wander"`

	// Known is whether there is a level yet.
	Known    bool    `json:"known"`
	LevelKW  float64 `json:"level_kw"`
	Variance float64 `json:"variance"`
}

// Step advances by one step. The more the devices' power is in doubt, the less the level
// follows the sample.
func (f *Filter) Step(s Sample) {
	f.Variance += f.Wander
	switch r := f.errorOf(s); {
	case !s.Read:
	case !f.Known:
		f.Known, f.LevelKW, f.Variance = true, s.LoadKW, r
	default:
		gain := f.Variance / (f.Variance + r)
		f.LevelKW += gain * (s.LoadKW - f.LevelKW)
		f.Variance *= 1 - gain
	}
}

func (f *Filter) errorOf(s Sample) float64 { return f.Noise + persistence*s.Doubt }

// ErrorKW returns the standard deviation to allow for the next step's load about the level.
func (f *Filter) ErrorKW() float64 { return math.Sqrt(f.Noise + f.Wander + f.Variance) }
