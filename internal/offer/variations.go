package offer

import (
	"math"
	"slices"
)

// variations returns the signals, followed by a harder version of each. That stays further to one side for
// minutes on end, which is what drains a store.
//
// A few days seldom hold the worst hours of a season. So the fewer there are, the more is added: 40% for two
// days, and 10% for a month.
func variations(signals []*Signal) []*Signal {
	growth := min(0.4*math.Sqrt(48/float64(len(signals))), 0.5)
	all := slices.Clone(signals)
	for _, s := range signals {
		all = append(all, s.leaning(growth))
	}
	return all
}

// leaning returns s with its mean over about the last ten minutes grown by a share.
func (s Signal) leaning(growth float64) *Signal {
	values := make([]float64, len(s.Values))
	var lean float64
	for i, v := range s.Values {
		lean += (v - lean) * Step.Minutes() / 10
		values[i] = min(max(v+growth*lean, -1), 1)
	}
	s.Values = values
	return &s
}

// timeOfDayWeight returns the weight of a signal that was recorded hoursApart from the hour of the day that is
// being planned, if there are so many hours of history. The signal is harder at some times of day, and more
// history shows better when. A signal from six hours away counts a third as much with two days, and a fiftieth
// with a month.
func timeOfDayWeight(hoursApart, hours int) float64 {
	sharpness := min(math.Sqrt(float64(hours)/48), 4)
	return math.Exp(sharpness * (math.Cos(2*math.Pi*float64(hoursApart)/24) - 1))
}
