package forecast

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
)

// A sum has changed suddenly if it is off by suddenSigmas standard deviations, plus suddenShare of
// the whole feeder's nominal load.
const suddenSigmas, suddenShare = 6, 0.005

// Sudden reports whether a reading is far from what those before it have shown, in the feeder's total
// or in that of a run of consecutive buses. It learns nothing, and overwrites the result of Next.
func (l *Learner) Sudden(load grid.Load) bool {
	w := l.forecastWith(l.Caution.multiplier(l.Readings), 0)
	n := len(load.PKW)
	var least float64
	for bus := range n {
		w.err[bus], w.err[n+bus] = load.PKW[bus]-w.mean[bus], load.QKVAr[bus]-w.mean[n+bus]
		least += suddenShare * (math.Abs(l.Nominal[bus]) + math.Abs(l.Nominal[n+bus]))
	}
	far := func(lo, hi int) bool {
		err, std := w.sum(lo, hi)
		return math.Abs(err) > suddenSigmas*std+least
	}
	for part := range tailParts {
		if far(part*n/tailParts, (part+1)*n/tailParts) {
			return true
		}
	}
	return far(0, n)
}
