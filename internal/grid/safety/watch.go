package safety

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// A limit needs no samples if it is over watchSigmas away, by the sketch's standard deviation.
	watchSigmas = 6
	// Whatever the probes show, the linearised flow is allowed an error of linearErrorShare of a change,
	// plus a second-order term. For a voltage that is ownBend times the change squared, in p.u., as on a
	// line with one load. For a loading it is currentBend times the change squared, in ratings: a current
	// departs from linear only by the voltage drop that its own load causes.
	linearErrorShare, ownBend, currentBend = 0.03, 1.5, 0.04
	// sidewaysSigmas bounds how far a circular limit's phasor strays at right angles to itself.
	sidewaysSigmas = 4
	// sievedSigmas is how large a sample that passes the sieve is taken to be, against the probes.
	sievedSigmas = 3
)

// A watch is a limit that samples may break at a corner. Its numbers are changes of its excess.
type watch struct {
	grid.Quantity
	weight float64
	room   float64 // the change that breaks it
	// sideways is what a change at right angles may add, for a circular limit.
	sideways float64
	// The linearised flow's error grows with the size of the whole sample: see [watch.linearError].
	perSize, perSquaredSize float64
	// By the linearised flow, in a sample of ordinary size, a change under safe surely doesn't break it, and
	// one over broken surely does.
	safe, broken float64

	// sketch is its change in each of some probes, and sigma their root mean square.
	sketch [sketchProbes]float64
	sigma  float64
	// reverse is whether it stands for the far side of a circular limit, which the AC flow can't tell from the near one.
	reverse bool
}

// A checkpoint is a corner with the limits that are watched there.
type checkpoint struct {
	*corner
	watches []watch
	sieve   sieve
}

// listWatches keeps those of some cuts that the corner's sketch finds to be near.
func (cp *checkpoint) listWatches(cuts []*cut) {
	cp.watches = cp.watches[:0]
	add := func(w watch) {
		farthest := watchSigmas * w.sigma
		if !(w.room-w.sideways > farthest+w.linearError(farthest, sievedSigmas*cp.sketch.size)) {
			cp.watches = append(cp.watches, w)
		}
	}
	for _, k := range cuts {
		w := watch{Quantity: k.Quantity, weight: k.kind.weight(), room: -k.excess}
		for n := range w.sketch {
			w.sketch[n] = w.weight * cp.sketch.changes[n].Of(w.Quantity)
		}
		w.sigma = math.Sqrt(w.dot(&w))
		if k.kind == overload {
			w.perSize = 2 * w.weight * k.bound // the current of a constant power moves against the voltage
		} else {
			w.perSquaredSize = cp.sketch.bend.Of(w.Quantity)
		}
		if !k.kind.circular() {
			add(w)
			continue
		}
		// The phasor leaves its circle at either end of a chord, which is shorter the further it strays sideways.
		w.sideways = math.Inf(1)
		if squaredChord := square(k.bound) - square(sidewaysSigmas)*cp.sketch.sideways.Of(k.Quantity); squaredChord > 0 {
			w.sideways = w.weight * (k.bound - math.Sqrt(squaredChord))
		}
		add(w)
		w.room += 2 * w.weight * cp.expected.Of(k.Quantity)
		w.weight, w.reverse = -w.weight, true
		floats.Scale(-1, w.sketch[:])
		add(w)
	}
}

// linearError returns how far the AC flow may be from a linearised change, in a sample of some [sizeOf].
func (w *watch) linearError(change, size float64) float64 {
	return ownLinearError(w.Kind, change) + size*(w.perSize+size*w.perSquaredSize)
}

// ownLinearError is the part of [watch.linearError] that follows from the change of excess itself.
func ownLinearError(kind grid.Kind, change float64) float64 {
	bend := ownBend
	if kind == grid.Loading {
		bend = currentBend / loadingWeight
	}
	return linearErrorShare*math.Abs(change) + bend*square(change) + 2*grid.SamplingTolerancePU
}

// dot estimates the covariance of two watches.
func (w *watch) dot(other *watch) float64 {
	return floats.Dot(w.sketch[:], other.sketch[:]) / sketchProbes
}

// linearVerdict judges the sample with some linearised change. Caution multiplies the error that is allowed
// for.
func (cp *checkpoint) linearVerdict(effect grid.State, caution float64) (v verdict, call closeCall) {
	size := sizeOf(effect)
	for i := range cp.watches {
		w := &cp.watches[i]
		change := w.weight * effect.Of(w.Quantity)
		linearError := w.linearError(change, size)
		switch {
		case change-caution*linearError > w.room:
			return fails, call
		case !(change+caution*linearError+w.sideways < w.room):
			v, call = unsure, closeCall{watch: w, change: change, linearError: linearError}
		}
	}
	return v, call
}
