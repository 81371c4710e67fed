// Package modelerror finds how wrong a feeder's computed voltages are, from voltage meters at a few
// of its buses. docs/methods/model-error.md says what that means for a user.
//
// A bus's drop is its computed voltage without load, less that with the present load. Each branch's
// part of the drop is wrong by a share that all branches have in common, and by one of its own. The
// source's voltage may be wrong too. A [Track] follows the error at one meter, and an [Estimator]
// carries the meters' errors to every bus, in time linear in the buses.
//
// Only voltages are corrected; loading and unbalance are taken as computed. The method corrects impedances,
// not the paths of power, so it can't follow a switching. Nor can it see a wrong line on a lateral that has
// no meter, for which only the margin allows.
package modelerror

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// plausibleSigmas is how many standard deviations an error may plausibly be, such as the stated one.
	plausibleSigmas = 2
	// marginSigmas is how many standard deviations a margin is. If errors are as assumed, 5% are beyond it
	// on each side.
	marginSigmas = 1.645
	// leastSpread is the least standard deviation of the common share and of a branch's own. The meters
	// can then correct a model that was stated to be better than it is.
	leastSpread = 0.125
	// sourcePU is the standard deviation of the source's voltage, where the meters show it to be wrong.
	sourcePU = 0.01
	// calibrationPU is the standard deviation of the part of a meter's error that no averaging removes.
	calibrationPU = 0.0005
	// When the spread of the errors is estimated from the meters, the assumed spread counts as
	// priorReadings more meters.
	priorReadings = 4
	// The bounds of a gain, which only a model that is far from the network reaches.
	leastGain, mostGain = 0.5, 3

	// TolerancePU is an error that is never held against a model, as instruments can be off by so much.
	TolerancePU = 0.01
)

// A Reading is what a meter says of the model's error at the present load.
type Reading struct {
	Bus               int
	ErrorPU, Variance float64
	// Stale is whether the meter has been silent for a while.
	Stale bool
}

func (r Reading) noise() float64 { return r.Variance + calibrationPU*calibrationPU }

// An Estimate is the model's error at the present load. Its slices are by bus.
type Estimate struct {
	// ErrorPU is the likeliest true voltage less the computed one. The true one is between BelowPU
	// under that and AbovePU over it.
	ErrorPU, BelowPU, AbovePU []float64
	// Gain is the most that the true voltage moves, for each p.u. that a change of load moves the computed one.
	Gain []float64
	// Common is the share by which the drops are larger than computed, over the whole feeder.
	Common float64
	// Conflicts lists the meters that the stated error or the other meters can't account for.
	Conflicts []Conflict
}

// A Conflict is a meter that disagrees with the model.
type Conflict struct {
	Bus int
	// Outlier is whether it disagrees with the other meters. MissPU is then how far it is from what they
	// predict, and otherwise how far from the model.
	MissPU  float64
	Outlier bool
}

// An Estimator serves one model and one goroutine. It keeps nothing from one estimate to the next.
type Estimator struct {
	tree
	// bound is the most that a drop is stated to be wrong by, as a share of the computed one.
	bound  float64
	spread float64

	posterior posterior
	estimate  Estimate
	outlier   []bool // by reading

	// The rest is by bus.
	branch []float64 // the variance of the branch that feeds it
	// pathPU sums the sizes of the branches' computed drops from the source to it. excessPU is how much
	// larger the meters show that sum to be.
	pathPU, excessPU []float64
	// pathVariance sums the variances of the uncertain steps on that way.
	pathVariance []float64
	allowances   []allowance
}

// New returns an estimator for a model. Stated, from 0 to under 1, is the most that each of its
// impedances is said to be off by, as a share of the true one.
func New(m grid.Model, stated float64) *Estimator {
	n := len(m.Buses())
	column := func() []float64 { return make([]float64, n) }
	bound := stated / (1 - stated)
	return &Estimator{
		tree: newTree(m), bound: bound, spread: max(bound/plausibleSigmas, leastSpread),
		posterior: posterior{nodes: make([]node, n)},
		estimate:  Estimate{ErrorPU: column(), BelowPU: column(), AbovePU: column(), Gain: column()},
		branch:    column(), pathPU: column(), excessPU: column(), pathVariance: column(), allowances: make([]allowance, n),
	}
}

// Estimate returns the error at every bus, given each one's drop and at most one reading for each.
// StepVariance, unless nil, is by bus the variance of a step in the voltage between its parent and
// it, such as that of an uncertain tap. The result is valid until the next call.
func (e *Estimator) Estimate(dropPU, stepVariance []float64, readings []Reading) *Estimate {
	for _, bus := range e.order {
		own, step := dropPU[bus]-e.above(dropPU, bus), 0.0
		if stepVariance != nil {
			step = stepVariance[bus]
		}
		e.branch[bus] = e.spread*e.spread*own*own + step
		e.pathPU[bus] = e.above(e.pathPU, bus) + math.Abs(own)
		e.pathVariance[bus] = e.above(e.pathVariance, bus) + step
	}
	e.estimate.Conflicts = e.estimate.Conflicts[:0]
	if len(readings) == 0 {
		e.useStatedError()
		return &e.estimate
	}

	before := prior{source: sourcePU * sourcePU, common: e.spread * e.spread, branch: e.branch}
	widening := e.setAsideOutliers(before, dropPU, readings)
	// An error in the source's voltage would widen the margins of the buses near it, which no command can
	// move. So none is assumed without evidence.
	if !e.sourceIsWrong(dropPU) {
		before.source = 0
		e.posterior.condition(&e.tree, before, dropPU, readings, e.outlier)
	}
	e.findConflicts(dropPU, readings)
	e.usePosterior(dropPU, widening)
	for i, r := range readings {
		if !e.outlier[i] && !r.Stale {
			e.useReading(r)
		}
	}
	e.allowForOutliers(readings)
	return &e.estimate
}

// worstCase returns a bus's error if every drop on the way to it is wrong by a share, in the same direction.
func (e *Estimator) worstCase(bus int, share float64) float64 {
	return share*e.pathPU[bus] + plausibleSigmas*math.Sqrt(e.pathVariance[bus])
}

func (e *Estimator) useStatedError() {
	out := &e.estimate
	out.Common = 0
	for bus := range out.ErrorPU {
		margin := e.worstCase(bus, e.bound)
		out.ErrorPU[bus], out.BelowPU[bus], out.AbovePU[bus], out.Gain[bus] = 0, margin, margin, min(1+e.bound, mostGain)
	}
}

func (e *Estimator) sourceIsWrong(dropPU []float64) bool {
	for _, bus := range e.order {
		if e.parent[bus] >= 0 {
			break // the sources come first
		}
		mean, variance := e.posterior.at(bus, dropPU[bus])
		if mean*mean > plausibleSigmas*plausibleSigmas*variance {
			return true
		}
	}
	return false
}

func (e *Estimator) findConflicts(dropPU []float64, readings []Reading) {
	out := &e.estimate
	for i, r := range readings {
		if e.outlier[i] {
			predicted, _ := e.posterior.at(r.Bus, dropPU[r.Bus])
			out.Conflicts = append(out.Conflicts, Conflict{Bus: r.Bus, MissPU: r.ErrorPU - predicted, Outlier: true})
		} else if math.Abs(r.ErrorPU) > e.worstCase(r.Bus, e.bound)+TolerancePU+plausibleSigmas*math.Sqrt(r.Variance) {
			out.Conflicts = append(out.Conflicts, Conflict{Bus: r.Bus, MissPU: r.ErrorPU})
		}
	}
}

// usePosterior fills the estimate. A margin is never wider than it would be without meters, unless
// they show that the stated error is too small.
func (e *Estimator) usePosterior(dropPU []float64, widening float64) {
	out, p := &e.estimate, &e.posterior
	out.Common = p.common
	bound := e.bound
	if slices.ContainsFunc(out.Conflicts, func(c Conflict) bool { return !c.Outlier }) {
		bound = widening * max(plausibleSigmas*e.spread, math.Abs(p.common))
	}
	for _, bus := range e.order {
		mean, variance := p.at(bus, dropPU[bus])
		margin := min(marginSigmas*widening*math.Sqrt(variance), e.worstCase(bus, bound))
		out.ErrorPU[bus], out.BelowPU[bus], out.AbovePU[bus] = mean, margin, margin

		own := dropPU[bus] - e.above(dropPU, bus)
		e.excessPU[bus] = e.above(e.excessPU, bus) + math.Abs(own)*(p.common+e.ownShare(bus, own))
		gain := 1 + p.common
		if path := e.pathPU[bus]; path > 0 {
			gain = 1 + e.excessPU[bus]/path + min(margin/path, bound)
		}
		out.Gain[bus] = min(max(gain, leastGain), mostGain)
	}
}

// ownShare returns the share by which the drop of the branch that feeds a bus is wrong, beyond the common one.
func (e *Estimator) ownShare(bus int, ownDropPU float64) float64 {
	if e.parent[bus] < 0 || e.branch[bus] == 0 {
		return 0
	}
	step := e.posterior.walk(bus) - e.posterior.walk(e.parent[bus])
	return -step * e.spread * e.spread * ownDropPU / e.branch[bus]
}

// useReading takes a meter's own reading for its bus, with no margin, since limits there are judged by that
// meter. It is for fresh meters that are no outliers.
func (e *Estimator) useReading(r Reading) {
	out := &e.estimate
	out.ErrorPU[r.Bus], out.BelowPU[r.Bus], out.AbovePU[r.Bus] = r.ErrorPU, 0, 0
}
