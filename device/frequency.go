package device

import "math"

// plausibleShare is how far from its nominal frequency a grid can run. Generators trip
// before 6%, so a reading beyond that is the meter's fault.
const plausibleShare = 0.06

// PlausibleHz reports whether a live grid can have the frequency hz. A meter that has lost
// its voltage reads 0, or anything at all.
func PlausibleHz(hz, nominalHz float64) bool {
	return math.Abs(hz-nominalHz) <= plausibleShare*nominalHz
}
