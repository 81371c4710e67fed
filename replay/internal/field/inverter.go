package field

import (
	"math"
	"time"
)

// Response is how power follows a setpoint that changes once in each step, always at the same
// point of it. The power approaches each setpoint exponentially.
type Response struct {
	// These are the parts of the step before and after the setpoint changes.
	before, after stretch
}

// stretch is a part of a step, with one setpoint.
type stretch struct {
	share float64 // of the step
	// left is the share of the distance to the setpoint that is left at its end, and
	// meanLeft the mean of that over the stretch.
	left, meanLeft float64
}

// NewResponse returns the response with the time constant lag to a setpoint that changes at the
// time offset into each step.
func NewResponse(lag, offset, step time.Duration) Response {
	part := func(length time.Duration) stretch {
		s := stretch{share: float64(length) / float64(step), left: 1}
		if length > 0 {
			lags := float64(length) / float64(lag) // infinite with no lag, which leaves nothing
			s.left, s.meanLeft = math.Exp(-lags), -math.Expm1(-lags)/lags
		}
		return s
	}
	return Response{part(offset), part(step - offset)}
}

// Inverter is the power of a battery, or of a vehicle's on-board charger.
type Inverter struct{ setpointKW, powerKW float64 }

// Step runs through a step in which the setpoint becomes setpointKW, and returns its mean power.
func (v *Inverter) Step(r *Response, setpointKW float64) (meanKW float64) {
	meanKW = v.run(r.before)
	v.setpointKW = setpointKW
	return meanKW + v.run(r.after)
}

// run returns the stretch's part of the step's mean power.
func (v *Inverter) run(s stretch) float64 {
	distance := v.powerKW - v.setpointKW
	v.powerKW = v.setpointKW + distance*s.left
	return s.share * (v.setpointKW + distance*s.meanLeft)
}
