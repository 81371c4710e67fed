// Package filter is the Bayesian estimator of each thermostat's state. It is factored and
// deterministic: each device has its own distribution over mode, need and lockout, and
// the devices meet only in the reading of their total power. Its work is linear in the
// devices and, unlike a joint particle filter, it does not degenerate as they grow.
//
// For each of its two modes, a device has a mixture of narrow normal components over its need, which is its
// place in the dead band (mixture.go). A step cuts the components where the thermostat or the command would
// switch the device, moves the pieces by the room's model (track.go), and merges those that are alike
// (grid.go). A reading then weighs the two modes (reading.go, likelihood.go). A step without one only
// predicts.
//
// Whether a device is blocked in one step is taken to be independent of the step before.
package filter

import (
	"math"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

type filter struct {
	devices []individual.Device
	tracks  []track

	// The rest is working space.
	grid    grid
	terms   []term
	beliefs []individual.Belief
}

// New returns the default estimator. Until Set says otherwise, a device is anywhere in
// its band and as likely on as off. A reading or a state that is not finite is ignored.
// The devices and each Input must be finite.
func New(devices []individual.Device) individual.Estimator {
	f := &filter{
		devices: devices,
		tracks:  make([]track, len(devices)),
		terms:   make([]term, len(devices)),
		beliefs: make([]individual.Belief, len(devices)),
	}
	for i := range f.tracks {
		f.tracks[i] = unknown()
	}
	return f
}

// Set implements individual.Estimator. A late state is carried forward by the model alone.
func (f *filter) Set(i int, s individual.State, since []individual.Input) {
	d, t := &f.devices[i], &f.tracks[i]
	need := d.Need(s.TempC)
	if !safeToSquare(need) {
		return
	}
	*t = exactly(s.On, need, countdownOf(&f.devices[i], s))
	for _, in := range since {
		t.advance(d, in, 1, &f.grid)
	}
}

// Step implements individual.Estimator.
func (f *filter) Step(in individual.Input, r *individual.Reading) {
	for i := range f.tracks {
		hears := 1.0
		if in.Blocked != nil {
			hears -= min(max(in.Blocked[i], 0), 1)
		}
		f.tracks[i].advance(&f.devices[i], in, hears, &f.grid)
	}
	if r != nil && safeToSquare(r.PowerKW) && safeToSquare(r.NoiseKW) {
		f.observe(*r)
	}
}

// Beliefs implements individual.Estimator.
func (f *filter) Beliefs() []individual.Belief {
	for i := range f.tracks {
		f.beliefs[i] = f.tracks[i].belief(&f.devices[i])
	}
	return f.beliefs
}

// safeToSquare reports whether x is a number small enough to square in single precision.
func safeToSquare(x float64) bool { return math.Abs(x) < 1e15 }
