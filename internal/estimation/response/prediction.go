package response

import (
	"math"
	"time"
)

// Prediction is what a tracker expects of its fleet.
type Prediction struct {
	// UnderwayKW is the effect of commands that has yet to show in the newest reading.
	UnderwayKW float64
	// RaiseU and LowerU are the same in terms of the commands' u, upwards and downwards. Neither is negative.
	RaiseU, LowerU float64
	// HeadingKW is the power once those commands have acted, as of the newest reading.
	HeadingKW float64
	// DriftKWPerS is how the power changes from there by itself.
	DriftKWPerS float64

	Raise, Lower Gain
	// Delay is the time in which half of a command's effect shows. Longest is the time in which all
	// of it does, under the slowest shape that is still plausible.
	Delay, Longest time.Duration
	// Doubt is the standard deviation of Delay.
	Doubt time.Duration
}

// Gain is the share of a command's nominal effect that it has.
type Gain struct {
	Mean, Variance float64
	// Usual is what Mean has been over the last minutes.
	Usual float64
}

// A command is sized by a gain of at least leastCounted, and at least usualShare of the usual one.
const (
	leastCounted = 0.15
	usualShare   = 0.6
)

// Cautious returns the gain to size a command by. Dividing the wanted change by it gives the least
// expected error, and so asks for less while the gain is in doubt. A sudden fall is believed only in
// part, since a link that has just slowed down looks the same at first.
func (g Gain) Cautious() float64 {
	return g.Counted() + g.Variance/g.Counted()
}

// Counted returns the gain, raised to the least that is counted on.
func (g Gain) Counted() float64 { return max(g.Mean, usualShare*g.Usual, leastCounted) }

// plausibleWeight is the least weight of a shape that Prediction.Longest allows for.
const plausibleWeight = 0.002

// Predict returns the mean of the shapes' predictions, by their weights.
func (t *Tracker) Predict(f Fleet) Prediction {
	var p Prediction
	var delay, squares, longest float64 // in steps
	for m, w := range t.currentWeights() {
		if w == 0 {
			continue
		}
		s, k := shapes[m], t.Bank.Filter(m, states)
		for i := len(t.Commands) - 1; i >= 0; i-- {
			c := &t.Commands[i]
			toCome := w * (1 - s.share(float64(t.Read.Sub(c.Time))/float64(f.Unit)))
			if toCome == 0 {
				break
			}
			if c.U > 0 {
				p.UnderwayKW += toCome * k.X[raiseGain] * c.KW
				p.RaiseU += toCome * c.U
			} else {
				p.UnderwayKW += toCome * k.X[lowerGain] * c.KW
				p.LowerU -= toCome * c.U
			}
		}
		p.UnderwayKW += w * (k.X[raiseGain]*t.Settled.RaiseKW + k.X[lowerGain]*t.Settled.LowerKW)
		p.HeadingKW += w * k.X[level]
		p.DriftKWPerS += w * k.X[drift]
		p.Raise.Mean += w * k.X[raiseGain]
		p.Lower.Mean += w * k.X[lowerGain]
		p.Raise.Variance += w * k.Variance(raiseGain)
		p.Lower.Variance += w * k.Variance(lowerGain)
		delay += w * s.mean()
		squares += w * s.mean() * s.mean()
		if w >= plausibleWeight {
			longest = max(longest, s.end())
		}
	}
	p.Raise.Usual, p.Lower.Usual = t.UsualRaise, t.UsualLower
	p.HeadingKW += p.UnderwayKW + t.KnownKW
	p.DriftKWPerS += t.KnownDrift / 2 // it has built up since the reading
	p.Delay, p.Longest = time.Duration(delay*float64(f.Unit)), time.Duration(longest*float64(f.Unit))
	p.Doubt = time.Duration(math.Sqrt(max(squares-delay*delay, 0)) * float64(f.Unit))
	return p
}
