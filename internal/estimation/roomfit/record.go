package roomfit

import (
	"math"
	"time"
)

// wanderH sets how fast the extra heat is taken to change: the fit follows it with about this time
// constant, in hours.
const wanderH = 0.5

// lagsH are the time constants, in hours, of the two copies of the mode that trail it. Together
// they can stand for any delay of a few minutes between a device and its thermostat.
var lagsH = [2]float64{1. / 60, 4. / 60}

// A Record holds what a room's samples say about the fuller model
//
//	dθ/dt = leak (θa - θ) + gain m + Σ cₖ (xₖ - m) + extra + noise
//
// Each xₖ trails the mode m, for heat that takes time to reach the sensor. Extra is heat that the
// weather doesn't explain: sunshine, people, the building's mass. The zero value has seen nothing,
// and the state survives JSON exactly.
type Record struct {
	// Steady takes the extra heat to be constant, and Wandering to be a random walk.
	Steady    sums `json:"steady"`
	Wandering sums `json:"wandering"`
	// Trailing holds the xₖ at the last sample.
	Trailing [2]float64 `json:"trailing"`
}

// Record returns a Record that starts with the observations in f.
func (f Fit) Record() Record {
	var s sums
	s.Products[packed(leakTerm, leakTerm)] = f.GapGap
	s.Products[packed(gainTerm, leakTerm)] = f.GapOn
	s.Products[packed(gainTerm, gainTerm)] = f.On
	s.Rises[leakTerm], s.Rises[gainTerm] = f.GapRise, f.OnRise
	return Record{Steady: s, Wandering: s}
}

// Observe adds an interval in which the device kept one mode, as [Fit.Observe] does.
func (r *Record) Observe(fromC, toC, outdoorC float64, on bool, d time.Duration) {
	hours, mode := d.Hours(), modeOf(on)
	x := vector{leakTerm: outdoorC - fromC, gainTerm: mode, extraTerm: 1}
	for k, lagH := range lagsH {
		moved := (mode - r.Trailing[k]) * -math.Expm1(-hours/lagH)
		r.Trailing[k] += moved
		x[quickLagTerm+k] = -moved * lagH / hours // the mean of xₖ - m over the interval
	}
	r.Steady.add(x, toC-fromC, hours)
	r.Wandering.wander(extraTerm, hours/(wanderH*wanderH))
	r.Wandering.add(x, toC-fromC, hours)
}

// Skip passes over a time without samples. The device is taken to have been in its present mode
// for long.
func (r *Record) Skip(on bool, d time.Duration) {
	r.Trailing = [2]float64{modeOf(on), modeOf(on)}
	r.Wandering.wander(extraTerm, d.Hours()/(wanderH*wanderH))
}

func modeOf(on bool) float64 {
	if on {
		return 1
	}
	return 0
}
