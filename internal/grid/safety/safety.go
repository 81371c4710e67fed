// Package safety decides which commands a feeder can take in the next step.
//
// A constraint set is a range of the broadcast command u in which voltages, line loadings and
// unbalance stay within their limits with probability 1−ε, at confidence 1−β (Jang, Ozay and
// Mathieu, "Data-driven Estimation of Probabilistic Constraints for Network-safe Distributed Energy
// Resource Control", Problem 1). [Assessor.OrderStatistic] and [Assessor.Bisection] compute one.
// [Assessor.Gate] takes the commands as given and blocks devices instead.
//
// On a balanced feeder more consumption anywhere lowers every voltage, so all fleets share one set,
// which is safe throughout if it is at both ends. On a three-phase feeder, load on one phase can
// raise the voltage of another. Each fleet then has a set of its own, and together they make a box
// in which every limit has its own worst corner.
//
// A limit's excess is how far it is broken, and is negative while it holds. A sample is one random draw of
// the next step: the uncontrolled load, and which thermostats switch. The sets are found in three stages,
// which search.go repeats until it has the largest box that passes:
//   - corner.go solves the expected load at the box's corners, and cut.go lists the limits that are near.
//   - plan.go proposes a box, taking those limits as linear.
//   - Samples (sampler.go) test that box. Each is judged as cheaply as it can be: by a few limits that
//     stand for the others (sieve.go), or else by the linearised flow of all (watch.go), or else by the AC
//     flow (judge.go).
//
// On a balanced feeder, ends.go and screen.go can instead test the two ends of the one set by AC flow
// alone, as the paper and the first release do.
//
// The voltage of a source is checked only if load changes it.
//
// # Limits of the promise
//
// Testing only the two ends of a balanced feeder's set relies on every voltage falling with load, and on a
// line's loading being convex in its flow. That can fail for thermostats with a strongly leading power
// factor, and for a line that is at its rating with almost purely reactive flow.
//
// The cheap ways of judging a sample rest on estimated spreads and errors, and are not proofs. The tests
// compare them with AC flows of the same samples, and check the sets by an independent Monte Carlo, at the
// corners and inside.
//
// # Departures from the paper
//
//   - Its equation 7 subtracts the losses from the flows at the sending end. They have to be added.
//   - It guards against undervoltage only, so its sets start at -1. Here overvoltage and reverse flow can
//     raise the lower end.
//   - It takes the thermostats' response as known. Here that is sampled, along with their own switching.
//   - The load's normal distribution is not truncated here.
package safety

import (
	"cmp"
	"math/rand/v2"
	"sync"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	defaultEpsilon = 0.05
	defaultBeta    = 0.001
	defaultSamples = 1000
	// spareShare of ε is reserved for the limits that are too far off to be sampled.
	spareShare = 0.02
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
	// AsFirstReleased makes the order statistic solve every sample of a balanced feeder by AC flow.
	// The recordings of the first release depend on its exact bounds.
	AsFirstReleased bool
}

// A Set is the range of commands from Min to Max, within [-1, 1].
type Set struct {
	Min, Max float64
	// Safe is false when no command is. Min and Max are then both the least harmful.
	Safe bool
}

// Sets holds the set of each fleet, or a single one that all fleets share. The promise holds
// whichever command each fleet picks from its own.
type Sets []Set

// Of returns the set of a fleet, by the number that its groups have.
func (s Sets) Of(fleet int) Set { return s[min(fleet, len(s)-1)] }

// Work counts what an [Assessor] has done for its sets.
type Work struct {
	// Judged counts each time that a sample was judged, and Solved those that took an AC flow.
	Judged, Solved int
}

// An Assessor judges commands on one feeder. It serves one goroutine, and no
// result depends on an earlier call.
type Assessor struct {
	Work Work

	epsilon, beta float64
	samples, rank int
	// phased is whether the model has phases, and byEnds whether the order statistic is as first released.
	phased, byEnds bool

	predictor *predictor
	gate      gate
	// Searches and samplers are large, and only a feeder near a limit needs a sampler. So an idle
	// one is left to the garbage collector.
	searches, samplers sync.Pool
}

// New returns an Assessor for a feeder.
func New(m grid.Model, o Options) *Assessor {
	limits := listLimits(m, o.Limits)
	a := &Assessor{
		epsilon:   cmp.Or(o.Epsilon, defaultEpsilon),
		beta:      cmp.Or(o.Beta, defaultBeta),
		phased:    grid.HasPhases(m),
		predictor: newPredictor(m, limits),
	}
	a.byEnds = o.AsFirstReleased && !a.phased
	a.gate.phased = a.phased
	a.samples, a.rank = sampleSize(cmp.Or(o.Samples, defaultSamples), a.sampledEpsilon(), a.beta)
	a.samplers.New = func() any { return newSampler(m, &a.Work) }
	a.searches.New = func() any { return newSearch(a) }
	return a
}

// OrderStatistic returns the constraint sets by counting failures among n samples.
//
// Sets are accepted if fewer than k samples fail. That puts them within the k-th smallest of the
// samples' own limits, so they fail more often than ε with probability at most
// P(Binomial(n, ε) < k), which [rank] keeps within β.
func (a *Assessor) OrderStatistic(o Outlook, rng *rand.Rand) Sets {
	if a.byEnds {
		return Sets{a.rankEnds(o, rng)}
	}
	return a.find(o, rng, (*search).countFailures)
}

// Bisection returns the constraint sets as the paper does (section IV-C): it bisects
// on u, and tests each candidate on new samples by Theorem 1. On a three-phase feeder the
// candidates are boxes, as for the order statistic.
//
// As in the paper, β holds for each test and is not divided among them. The number
// of samples grows with 1/ε².
func (a *Assessor) Bisection(o Outlook, rng *rand.Rand) Sets {
	if !a.phased {
		return Sets{a.bisectEnds(o, rng)}
	}
	return a.find(o, rng, (*search).applyTheorem)
}

// sampledEpsilon is what remains of ε for the limits that are sampled.
func (a *Assessor) sampledEpsilon() float64 { return a.epsilon * (1 - spareShare) }

// resize returns a slice of n elements with any values, reusing s if it can.
func resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n)
	}
	return s[:n]
}
