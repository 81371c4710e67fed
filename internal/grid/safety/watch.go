package safety

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// A limit needs no samples beyond watchSigmas of its sketched deviation.
	watchSigmas = 6
	// sidewaysSigmas bounds how far a circular limit's phasor strays at right angles to itself.
	sidewaysSigmas = 4
)

// A watch is a limit that samples may break at a corner. Its numbers are changes of its excess.
type watch struct {
	grid.Quantity
	weight float64
	// room is the change that breaks it. By the linearised flow, a change under safe surely doesn't, and
	// one over broken surely does.
	room, safe, broken float64
	// sideways is what a change at right angles may add, for a circular limit.
	sideways float64
	// sketch is its change in each of some probes, and sigma their root mean square.
	sketch [sketchProbes]float64
	sigma  float64
	// reverse is whether it stands for the far side of a circular limit, which the AC flow can't tell from the near one.
	reverse bool
}

// A station is a corner with the limits that are watched there.
type station struct {
	*corner
	watches []watch
	sieve   sieve
}

// listWatches keeps those of some cuts that the corner's sketch finds within reach.
func (st *station) listWatches(cuts []*cut) {
	st.watches = st.watches[:0]
	add := func(w watch) {
		if !(w.room-w.sideways > watchSigmas*w.sigma*(1+linearError)+2*grid.SamplingTolerancePU) {
			st.watches = append(st.watches, w)
		}
	}
	for _, k := range cuts {
		w := watch{Quantity: k.Quantity, weight: k.kind.weight(), room: -k.excess}
		for n := range w.sketch {
			w.sketch[n] = w.weight * st.sketch.changes[n].Of(w.Quantity)
		}
		w.sigma = math.Sqrt(w.dot(&w))
		if !k.kind.circular() {
			add(w)
			continue
		}
		// The phasor leaves its circle at either end of a chord, which is shorter the further it strays sideways.
		w.sideways = math.Inf(1)
		if squaredChord := square(k.bound) - square(sidewaysSigmas)*st.sketch.sideways.Of(k.Quantity); squaredChord > 0 {
			w.sideways = w.weight * (k.bound - math.Sqrt(squaredChord))
		}
		add(w)
		w.room += 2 * w.weight * st.expected.Of(k.Quantity)
		w.weight, w.reverse = -w.weight, true
		floats.Scale(-1, w.sketch[:])
		add(w)
	}
}

// dot estimates the covariance of two watches.
func (w *watch) dot(other *watch) float64 {
	return floats.Dot(w.sketch[:], other.sketch[:]) / sketchProbes
}

// linearVerdict judges the sample whose linearised change is in st.effect.
func (st *station) linearVerdict() (v verdict, call closeCall) {
	for i := range st.watches {
		w := &st.watches[i]
		switch change := w.weight * st.effect.Of(w.Quantity); {
		case change > w.broken:
			return fails, call
		case !(change < w.safe):
			v, call = unsure, closeCall{watch: w, change: change}
		}
	}
	return v, call
}
