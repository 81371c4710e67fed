// Package swing is the frequency of a single area with a governor and secondary control.
// In per unit of the area's size and nominal frequency, under a surplus of power p,
//
//	2H dΔ/dt = m + p - DΔ
//	Tg dm/dt = s - Δ/R - m
//	Ts ds/dt = -(D + 1/R) Δ
//
// where Δ is the frequency's deviation, m the change in generation and s its set point.
package swing

import (
	"math"
	"time"
)

// atRest is the per-unit deviation below which an area has settled. Without it the
// state would decay into denormal numbers, which are slow.
const atRest = 1e-15

// Area is at its nominal frequency until it is advanced. Set the exported fields first.
type Area struct {
	NominalHz, SizeKW float64
	InertiaS          float64       // H
	Damping           float64       // D
	Droop             float64       // R
	GovernorLag       time.Duration // Tg
	Restore           time.Duration // Ts

	deviation, generation, setpoint float64
}

// Advance runs the area for h under a surplus of generation over load, and returns the
// frequency's deviation in Hz. The method is semi-implicit Euler, so h must be short
// beside the governor's lag.
func (a *Area) Advance(h time.Duration, surplusKW float64) float64 {
	dt, surplus := h.Seconds(), surplusKW/a.SizeKW
	if math.Abs(a.deviation)+math.Abs(a.generation+surplus)+math.Abs(a.setpoint+surplus) < atRest {
		return 0
	}
	a.deviation += dt * (a.generation + surplus - a.Damping*a.deviation) / (2 * a.InertiaS)
	a.setpoint -= dt * (a.Damping + 1/a.Droop) * a.deviation / a.Restore.Seconds()
	a.generation += dt * (a.setpoint - a.deviation/a.Droop - a.generation) / a.GovernorLag.Seconds()
	return a.deviation * a.NominalHz
}
