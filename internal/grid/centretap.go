package grid

import "math"

// BothLegs is the phase of a load across a centre-tapped service.
const BothLegs = "1.2"

// CentreTapped reports whether phases 1 and 2 of a place are opposite, as the legs of a centre-tapped
// service are. A load across them is then shared without any shift of its angle.
func CentreTapped(m Model, place string) bool {
	c, err := m.Connect(place, BothLegs)
	return err == nil && len(c) == 2 && math.Abs(imag(c[0].Part)) < 0.1
}

// FeedingPhase returns the phase of a bus, or for a leg of a centre-tapped service the phase that feeds
// its transformer.
func FeedingPhase(m Model, bus int) string {
	for m.Parent(bus) >= 0 && CentreTapped(m, m.Site(bus).Bus) {
		bus = m.Parent(bus)
	}
	return m.Site(bus).Phase
}
