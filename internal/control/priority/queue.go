package priority

const (
	// widthPerSpread is √6, a triangular distribution's half-width over its standard
	// deviation. Unlike a normal one it ends, so a search can set most devices aside.
	widthPerSpread = 2.449489742783178
	// halvings bounds the search. Needs within 2⁻⁴⁰ of each other are tied.
	halvings = 40
	// toleranceKW is the least difference in power that matters.
	toleranceKW = 1e-6
)

// candidate is a device that a command might switch. Its distance, in dead bands, from
// where its thermostat would make that switch is triangular on distance ± width. A
// command with the cutoff r switches it if the distance is in (0, r].
type candidate struct {
	kw              float64 // rated power × P(in the other mode and free)
	distance, width float64
}

// within returns the probability that the distance is at most r.
func (c candidate) within(r float64) float64 {
	switch {
	case r >= c.distance+c.width:
		return 1
	case r <= c.distance-c.width:
		return 0
	}
	z := (r - c.distance) / c.width
	return 0.5 + z - z*max(z, -z)/2
}

// headroom returns the expected power that the widest command switches.
func (c candidate) headroom() float64 { return c.kw * (c.within(1) - c.within(0)) }

// queue is the candidates for one direction.
type queue []candidate

// cutoff returns the cutoff whose effect is nearest wantKW, and whether it has any effect.
// It bisects, and moves to the back the candidates that lie outside the bracket.
func (q queue) cutoff(wantKW float64, atMost bool) (r float64, ok bool) {
	var settledKW, lowKW, highKW float64
	for _, c := range q {
		settledKW -= c.kw * c.within(0)
		highKW += c.headroom()
	}
	if highKW <= wantKW {
		if highKW <= toleranceKW {
			return 0, false
		}
		return 1, true
	}
	low, high, open := 0.0, 1.0, q
	for n := 0; n < halvings && highKW-lowKW > toleranceKW; n++ {
		middle, openKW := (low+high)/2, 0.0
		for i := len(open) - 1; i >= 0; i-- {
			c := open[i]
			if c.distance+c.width <= low {
				settledKW += c.kw
			} else if c.distance-c.width <= high {
				openKW += c.kw * c.within(middle)
				continue
			}
			last := len(open) - 1
			open[i], open[last] = open[last], c
			open = open[:last]
		}
		if kw := settledKW + openKW; kw <= wantKW {
			low, lowKW = middle, kw
		} else {
			high, highKW = middle, kw
		}
	}
	if !atMost && highKW-wantKW < wantKW-lowKW {
		low, lowKW = high, highKW
	}
	if lowKW <= toleranceKW {
		return 0, false
	}
	return q.centre(low), true
}

// centre returns the middle of the gap between candidates in which r lies, r if it lies
// in none, and 1 if it lies beyond them all.
func (q queue) centre(r float64) float64 {
	const none = 2
	lastIn, firstOut := 0.0, float64(none)
	for _, c := range q {
		switch near, far := c.distance-c.width, c.distance+c.width; {
		case far <= r:
			lastIn = max(lastIn, far)
		case near >= r:
			firstOut = min(firstOut, near)
		default:
			return r
		}
	}
	if firstOut == none {
		return 1
	}
	return (lastIn + firstOut) / 2
}
