package response

import "math"

// A shape is how a fleet's response to a command unfolds at its meter: nothing for a dead time, and
// then a steady rise that lasts for spread. Both are in multiples of Fleet.Unit. Together they stand for
// the links to and from the devices, devices that differ, inverters' ramps, and a meter that averages
// or caches.
type shape struct{ dead, spread float64 }

// share returns how much of a command's effect shows at the given age, in units.
func (s shape) share(age float64) float64 {
	if age <= 0 {
		return 0
	}
	return min(max((age-s.dead)/s.spread, 0), 1)
}

// end is the age at which all of the effect shows, and mean that at which half does.
func (s shape) end() float64  { return max(s.dead+s.spread, 0) }
func (s shape) mean() float64 { return max(s.dead+s.spread/2, 0) }

// longestShape is the largest end of any shape.
const longestShape = 37

// shapes lists the candidates. A dead time of -1 gives a response that is there in the very next
// reading, however soon that comes.
var shapes = func() (all []shape) {
	for _, dead := range []float64{-1, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 29} {
		for _, spread := range []float64{1, 3, 8} {
			all = append(all, shape{dead, spread})
		}
	}
	return all
}()

// prior is the shapes' odds before any evidence. Quick links are the more common.
var prior = func() (odds []float64) {
	for _, s := range shapes {
		odds = append(odds, math.Exp(-s.mean()/15))
	}
	return odds
}()
