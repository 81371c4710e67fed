package roomfit

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
)

// A hypothesis is one way in which a room may differ from the first guess at it. Every parameter
// that is fitted adds its own error, so a room gets only those that the samples call for.
type hypothesis struct {
	// spread multiplies the standard deviations of the guess.
	spread float64
	// lags is whether the device's heat reaches the sensor late, and wander whether there is other
	// heat that changes over time.
	lags, wander bool
}

// hypotheses are in order of simplicity. The first is that an inventory is exact.
var hypotheses = [...]hypothesis{
	{spread: 0},
	{spread: 1},
	{spread: 1, lags: true},
	{spread: 1, lags: true, wander: true},
	{spread: 4, lags: true},
	{spread: 4, lags: true, wander: true},
}

// These are shares of a guess's leak or gain.
const (
	listedSpread       = 0.15     // by which an inventory that isn't exact is usually off
	lagMean, lagSpread = 0.3, 0.4 // of each cₖ, where there is a lag
	extraSpread        = 0.2
	leastGain          = 0.05 // so that a broken heater is never taken to cool
)

// longestLagH bounds a fitted lag, in hours.
const longestLagH = 1. / 6

// A Guess is what is believed of a room before its samples.
type Guess struct {
	Room
	// Listed is whether the room is from an inventory, and so may be exact.
	Listed bool
	// NoLag rules a lag out, for an estimator that can't model one.
	NoLag bool
	// Shared is the error that this guess has in common with its neighbours'. It corrects the guess
	// under every hypothesis except the one that the guess is exact.
	Shared Shared
}

// Listed returns the guess that an inventory makes.
func Listed(r thermal.Room) Guess {
	leak, gain := 1/(r.ResistanceCPerKW*r.CapacitanceKWhPerC), r.HeatKW/r.CapacitanceKWhPerC
	return Guess{Room: Room{Leak: leak, Gain: gain, LeakVar: square(listedSpread * leak), GainVar: square(listedSpread * gain)}, Listed: true}
}

func (r *Record) solve(h hypothesis, g Guess, noiseC float64) posterior {
	mean := g.scale()
	if h.spread > 0 {
		for i := range mean {
			mean[i] *= usualShares[i] + g.Shared.offsets[i]
		}
	}
	deviation := vector{leakTerm: h.spread * math.Sqrt(g.LeakVar), gainTerm: h.spread * math.Sqrt(g.GainVar)}
	for _, term := range []int{quickLagTerm, slowLagTerm} {
		if h.lags && !g.NoLag {
			deviation[term] = lagSpread * math.Abs(g.Gain)
		} else {
			mean[term] = 0
		}
	}
	if !h.wander {
		return r.Steady.solve(mean, deviation, noiseC)
	}
	deviation[extraTerm] = extraSpread * math.Abs(g.Gain)
	return r.Wandering.solve(mean, deviation, noiseC)
}

// Support has a weight from 0 to 1 for each hypothesis.
type Support [len(hypotheses)]float32

// Support returns the probability of the samples under each hypothesis, as a share of the greatest.
// Every weight is zero if the samples make the arithmetic overflow.
func (r *Record) Support(g Guess, noiseC float64) (s Support) {
	var evidence [len(hypotheses)]float64
	for i, h := range hypotheses {
		evidence[i] = math.Inf(-1)
		if g.Listed || h.spread > 0 {
			evidence[i] = r.solve(h, g, noiseC).evidence
		}
	}
	best := slices.Max(evidence[:])
	if math.IsNaN(best) || math.IsInf(best, 0) {
		return s
	}
	for i, e := range evidence {
		s[i] = float32(math.Exp(e - best))
	}
	return s
}

// Prevalence estimates the share of the rooms for which each hypothesis holds, by expectation
// maximisation. One packet of samples says little about one room, but neighbouring rooms tend to fit
// the same hypothesis: their inventory has one source, and they get the same sun.
func Prevalence(rooms []Support) Support {
	const (
		rounds = 16
		// pseudoCount is a count that every hypothesis starts with, so that one room can differ from all others.
		pseudoCount = 0.02
	)
	var shares Support
	for i := range shares {
		shares[i] = 1
	}
	for range rounds {
		var counts Support
		for _, room := range rooms {
			var total float32
			for i := range room {
				total += shares[i] * room[i]
			}
			for i := range room {
				if total > 0 {
					counts[i] += shares[i] * room[i] / total
				}
			}
		}
		for i := range shares {
			shares[i] = (counts[i] + pseudoCount) / (float32(len(rooms)) + pseudoCount*float32(len(shares)))
		}
	}
	return shares
}

// Fitted is a room under its likeliest hypothesis.
type Fitted struct {
	// Exact is whether the inventory's room needs no correction. The other fields are then unset.
	Exact bool
	Model thermal.Model
	// Lag is the mean time that the device's heat takes to show in the samples.
	Lag time.Duration
	// DriftError is as [Room.DriftError].
	DriftError float64
}

// Conditions are those under which a fitted room is to be used.
type Conditions struct {
	Step   time.Duration
	NoiseC float64 // the standard deviation of the room's random change in an hour
	GapC   float64 // by which it is warmer outside than inside
}

// Likeliest returns the room under the hypothesis with the most support, weighted by its prevalence.
// It reports false if none has any.
func (r *Record) Likeliest(g Guess, own, prevalence Support, c Conditions) (Fitted, bool) {
	best := 0
	for i := range own {
		if own[i]*prevalence[i] > own[best]*prevalence[best] {
			best = i
		}
	}
	if own[best] == 0 {
		return Fitted{}, false
	}
	if hypotheses[best].spread == 0 {
		return Fitted{Exact: true}, true
	}
	p := r.solve(hypotheses[best], g, c.NoiseC)
	room := Room{Leak: max(p.mean[leakTerm], minLeak), Gain: g.Gain * max(p.mean[gainTerm]/g.Gain, leastGain)}
	f := Fitted{Model: room.Discretise(c.Step)}
	// Where the leak was raised to its least value, the extra heat keeps the drift as it was.
	f.Model.ExtraC = (p.mean[extraTerm] + (p.mean[leakTerm]-room.Leak)*c.GapC) / room.Leak
	var lagH float64
	for k, trailH := range lagsH {
		lagH += trailH * p.mean[quickLagTerm+k] / room.Gain
	}
	f.Lag = time.Duration(min(max(lagH, 0), longestLagH) * float64(time.Hour))
	idle, running := vector{leakTerm: c.GapC, extraTerm: 1}, vector{leakTerm: c.GapC, gainTerm: 1, extraTerm: 1}
	f.DriftError = math.Sqrt((p.variance(idle) + p.variance(running)) / 2)
	return f, true
}
