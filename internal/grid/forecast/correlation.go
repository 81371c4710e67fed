package forecast

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// runLengths are the numbers of consecutive buses whose summed errors are watched. A
// run of one catches P and Q moving together, and the longer ones catch laterals.
var runLengths = [...]int{1, 4, 16, 64}

const (
	// minRuns is the fewest runs of one length that are worth averaging over.
	minRuns = 3
	// lagRate is the weight of the newest reading in the lag.
	lagRate = 0.4
	// lagNoise is the variance that white noise gives the lag, per unit of its own.
	lagNoise = lagRate / (2 - lagRate)
)

// correlation models the correlation of the standardised errors u as
//
//	R = own·I + Σ_k f_k f_kᵀ
//
// The factors f_k come from orthogonal directions v_k. The first is the feeder's total;
// the others follow the principal components of what remains, by the incremental power
// iteration of Weng, Zhang and Hwang (CCIPCA). Each score y_k = v_k·u is taken before
// v_k learns from u, so noise among many buses does not pass for a factor.
//
// Correlation that the factors have no room for goes into own, the greatest variance
// seen in any direction outside them. The spread of a sum over buses is then not understated,
// though that of a single bus is overstated.
type correlation struct {
	// Components has one more than the factors, to measure what they leave.
	Components [MaxFactors + 1]component `json:"components"`
	// Runs is the variance outside the factors along runs of each of runLengths.
	Runs [len(runLengths)]float64 `json:"runs"`
	// Lag is the mean of the last few scores of the total. Its square joins the first
	// factor, to cover the predictor's lag where a ramp begins or turns.
	Lag float64 `json:"lag"`
	// Unit is the running mean of u², which the other averages are relative to.
	Unit float64 `json:"unit"`
}

type component struct {
	// Moment is the running mean of y·u, and Variance that of y².
	Moment   []float64 `json:"moment"`
	Variance float64   `json:"variance"`
}

func newCorrelation(size int) correlation {
	var c correlation
	for k := range c.Components {
		c.Components[k].Moment = make([]float64, size)
	}
	return c
}

// update learns from standardised errors u, which it overwrites. active is 1 for the
// elements that vary and 0 for those that are constant.
func (c *correlation) update(u, active []float64, rate float64) {
	count := floats.Sum(active)
	if count < negligible {
		return
	}
	c.Unit = blend(c.Unit, floats.Dot(u, u)/count, rate)
	c.Lag = blend(c.Lag, c.Components[0].update(u, active, rate), lagRate)
	for k := 1; k < len(c.Components); k++ {
		if k == MaxFactors {
			c.updateRuns(u, count, rate)
		}
		c.Components[k].update(u, c.Components[k].Moment, rate)
	}
}

// update returns the score of u along a direction, which may be the component's own
// moment, and removes that direction from u. With no direction yet, it adopts u's.
func (c *component) update(u, direction []float64, rate float64) (y float64) {
	norm := math.Sqrt(floats.Dot(direction, direction))
	if norm == 0 {
		copy(c.Moment, u)
		clear(u)
		return 0
	}
	y = floats.Dot(u, direction) / norm
	c.Variance = blend(c.Variance, y*y, rate)
	along := y / norm
	for i, x := range u {
		u[i] -= along * direction[i]
		c.Moment[i] = blend(c.Moment[i], y*x, rate)
	}
	return y
}

func (c *correlation) updateRuns(u []float64, count, rate float64) {
	n := len(u) / 2
	for r, length := range runLengths {
		if length > 1 && n < minRuns*length {
			break
		}
		var squares float64
		for lo := 0; lo < n; lo += length {
			var sum float64
			for p := lo; p < min(lo+length, n); p++ {
				sum += u[p] + u[n+p]
			}
			squares += sum * sum
		}
		c.Runs[r] = blend(c.Runs[r], squares/count, rate)
	}
}

// factorize writes the factors and returns own, which is at least 1. Factor k is the
// regression of u on y_k, less the variance that own and the first factor already give
// its direction.
func (c *correlation) factorize(factors *[MaxFactors][]float64) (own float64) {
	own = max(c.Unit, c.Components[MaxFactors].Variance, floats.Max(c.Runs[:]))
	for k, f := range factors {
		moment, variance := c.Components[k].Moment, c.Components[k].Variance
		excess := variance - own
		if k == 0 {
			excess += max(c.Lag*c.Lag-lagNoise*variance, 0)
		} else if excess > 0 {
			overlap := floats.Dot(factors[0], moment)
			excess -= c.Unit * overlap * overlap / (floats.Dot(moment, moment) + negligible)
		}
		if excess <= 0 || variance == 0 || c.Unit == 0 {
			clear(f)
			continue
		}
		floats.ScaleTo(f, math.Sqrt(excess/c.Unit)/variance, moment)
	}
	if c.Unit == 0 {
		return 1
	}
	return own / c.Unit
}
