package modelerror

import (
	"math"
	"slices"
)

const (
	// A meter is an outlier if it misses what the others predict by outlierSigmas, and by leastOutlierPU.
	outlierSigmas, leastOutlierPU = 4, 0.005
	// outlierRounds is how often the worst outliers are set aside, and the rest judged again.
	outlierRounds = 6
	// One bad meter makes its neighbours look wrong too. So a round sets aside only those whose squared
	// miss, in standard deviations, is at least this share of the worst.
	worstShare = 0.9
)

// An allowance is what a bus's margins gain from the outliers near it.
type allowance struct {
	// confirmed is whether a meter that is no outlier is at the bus or downstream of it.
	confirmed bool
	// belowPU and abovePU are the most by which the outliers in its part of the feeder read low and high.
	belowPU, abovePU float64
}

// setAsideOutliers marks the outliers, and leaves the posterior of the other readings. It returns how much
// more those scatter than the prior expects, as a factor of at least 1.
func (e *Estimator) setAsideOutliers(before prior, dropPU []float64, readings []Reading) (widening float64) {
	e.outlier = slices.Grow(e.outlier[:0], len(readings))[:len(readings)]
	clear(e.outlier)
	// surprise returns a reading's squared miss in standard deviations, and whether that makes it an
	// outlier.
	surprise := func(r Reading) (float64, bool) {
		miss, variance := e.posterior.leftOut(r, dropPU[r.Bus])
		squared := miss * miss / variance
		return squared, squared > outlierSigmas*outlierSigmas && math.Abs(miss) > leastOutlierPU
	}
	for round := 0; ; round++ {
		e.posterior.condition(&e.tree, before, dropPU, readings, e.outlier)
		worst, sum, count := 0.0, float64(priorReadings), float64(priorReadings)
		for i, r := range readings {
			if e.outlier[i] {
				continue
			}
			squared, outlier := surprise(r)
			sum, count = sum+min(squared, outlierSigmas*outlierSigmas), count+1
			if outlier {
				worst = max(worst, squared)
			}
		}
		if worst == 0 || round == outlierRounds {
			return math.Sqrt(max(sum/count, 1))
		}
		if round == outlierRounds-1 {
			worst = 0 // the last round takes all that are left
		}
		for i, r := range readings {
			if !e.outlier[i] {
				squared, outlier := surprise(r)
				e.outlier[i] = outlier && squared >= worstShare*worst
			}
		}
	}
}

// allowForOutliers widens the margins around the outliers. Such a meter is either faulty, or the only one
// to see a change in its part of the feeder. The margins there cover both cases, so that it can tighten a
// limit and never loosen one. Its part is all that can be reached from it without passing a confirmed bus.
func (e *Estimator) allowForOutliers(readings []Reading) {
	if !slices.Contains(e.outlier, true) {
		return
	}
	clear(e.allowances)
	for i, r := range readings {
		for bus := r.Bus; !e.outlier[i] && bus >= 0 && !e.allowances[bus].confirmed; bus = e.parent[bus] {
			e.allowances[bus].confirmed = true
		}
	}
	out := &e.estimate
	for _, c := range out.Conflicts {
		if !c.Outlier {
			continue
		}
		top := c.Bus
		for e.parent[top] >= 0 && !e.allowances[e.parent[top]].confirmed {
			top = e.parent[top]
		}
		d := &e.allowances[top]
		d.belowPU, d.abovePU = max(d.belowPU, -c.MissPU), max(d.abovePU, c.MissPU)
	}
	for _, bus := range e.order {
		d := &e.allowances[bus]
		if parent := e.parent[bus]; parent >= 0 && !d.confirmed {
			d.belowPU, d.abovePU = max(d.belowPU, e.allowances[parent].belowPU), max(d.abovePU, e.allowances[parent].abovePU)
		}
		out.BelowPU[bus] += d.belowPU
		out.AbovePU[bus] += d.abovePU
	}
}
