// Package droop is the curve that says how much of a frequency reserve is due at each
// deviation from the nominal frequency.
package droop

import "math"

// Point is the share of the reserve that is due at a deviation.
type Point struct{ DeviationHz, Share float64 }

// Curve is linear between its points, and the same on both sides of NominalHz. The points
// rise in both coordinates, from share 0 at the dead band's edge to share 1.
type Curve struct {
	NominalHz float64
	Points    []Point
}

// Activation returns the share that is due at a frequency. Like the regulation signal, it
// is positive for less consumption, and so below the nominal frequency.
func (c Curve) Activation(hz float64) float64 {
	deviation, share := math.Abs(hz-c.NominalHz), 1.0
	for i, p := range c.Points {
		if deviation <= p.DeviationHz {
			if i == 0 {
				return 0
			}
			before := c.Points[i-1]
			share = before.Share + (p.Share-before.Share)*(deviation-before.DeviationHz)/(p.DeviationHz-before.DeviationHz)
			break
		}
	}
	return math.Copysign(share, c.NominalHz-hz)
}

// RequiredKW returns the cut in consumption that is due at a frequency, which is negative
// above the nominal one.
func (c Curve) RequiredKW(hz, shedKW, absorbKW float64) float64 {
	a := c.Activation(hz)
	if a > 0 {
		return a * shedKW
	}
	return a * absorbKW
}

// Deviation returns the deviation in Hz at which a share in [0, 1] is due.
func (c Curve) Deviation(share float64) float64 {
	for i, p := range c.Points[1:] {
		if before := c.Points[i]; share <= p.Share {
			return before.DeviationHz + (p.DeviationHz-before.DeviationHz)*(share-before.Share)/(p.Share-before.Share)
		}
	}
	return c.Points[len(c.Points)-1].DeviationHz
}
