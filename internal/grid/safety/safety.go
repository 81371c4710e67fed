// Package safety decides which commands a feeder can take in the next step.
//
// A constraint set is a range of the broadcast command u in which voltages and
// line loadings stay within their limits with probability 1−ε, at confidence 1−β
// (Jang, Ozay and Mathieu, "Data-driven Estimation of Probabilistic Constraints
// for Network-safe Distributed Energy Resource Control", Problem 1).
// [Assessor.OrderStatistic] and [Assessor.Bisection] compute one.
// [Assessor.Gate] takes the commands as given and blocks devices instead.
//
// A set is certified at its two ends. That covers every command in between, and
// fleets that choose different ones, provided that more consumption by any group
// lowers voltages and moves a line's flow the same way. A loading is convex in
// that flow, so it too is greatest at an end.
//
// The voltage of a source is not checked, since no command can change it.
package safety

import (
	"cmp"
	"sync"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	defaultEpsilon = 0.05
	defaultBeta    = 0.001
	defaultSamples = 1000
)

// Options are the promise that an [Assessor] keeps.
type Options struct {
	Limits grid.Limits
	// Epsilon is the accepted probability of a violation in a step, and Beta that of
	// sampling misjudging it. Both are in (0, 0.5]. Default 0.05 and 0.001.
	Epsilon, Beta float64
	// Samples is how many the order statistic draws. Default 1,000. It is raised if
	// Epsilon and Beta need more.
	Samples int
}

// A Set is the range of commands from Min to Max, within [-1, 1].
type Set struct {
	Min, Max float64
	// Safe is false when no command is. Min and Max are then both the least harmful.
	Safe bool
}

// An Assessor judges commands on one feeder. It serves one goroutine, and no
// result depends on an earlier call.
type Assessor struct {
	epsilon, beta float64
	samples, rank int

	predictor *predictor
	gate      gate
	// Samplers are large and only a feeder near a limit needs one, so an idle one
	// is left to the garbage collector.
	samplers sync.Pool
}

// New returns an Assessor for a feeder.
func New(m grid.Model, o Options) *Assessor {
	limits := listLimits(m, o.Limits)
	a := &Assessor{
		epsilon:   cmp.Or(o.Epsilon, defaultEpsilon),
		beta:      cmp.Or(o.Beta, defaultBeta),
		predictor: newPredictor(m, limits),
	}
	a.samples, a.rank = sampleSize(cmp.Or(o.Samples, defaultSamples), a.sampledEpsilon(), a.beta)
	a.samplers.New = func() any { return newSampler(m, o.Limits) }
	return a
}

// sampledEpsilon is what remains of ε after the share kept for a side that the
// screen clears.
func (a *Assessor) sampledEpsilon() float64 { return a.epsilon * (1 - screenShare) }

// resize returns a slice of n elements with any values, reusing s if it can.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
