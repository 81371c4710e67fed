package score

import (
	"math"
	"slices"
)

// Constants of PJM's 2013 scoring workbook.
const (
	matchWidth  = 31   // samples compared at each shift: five minutes
	maxShift    = 30   // steps the response may lag: five minutes
	quietStdDev = 0.05 // a signal that varies less is matched by slope
	minAccuracy = 1e-6 // a poorer match earns neither accuracy nor delay
)

// minWidth is the fewest samples ever compared: one minute. Over fewer, almost
// any response correlates with the signal at some shift.
const minWidth = 6

// legacyFormula scores a period as the mean of three averages over its samples
// t: the accuracy and delay of [bestMatch], and
//
//	precision(t) = clip(1 - |response[t+1] - signal[t]| / mean|signal|)
//
// All three are 0 where the response is flat over t..t+60. The formulas are
// those of PJM's 2013 scoring workbook.
//
// A period whose signal is zero throughout earns no precision. Three quirks of the workbook are not copied:
//
//   - It cuts short the windows of its last two rows.
//   - On a quiet signal it compares the normalised signal's slope with the response's slope in MW, so its
//     accuracy depends on the size of the assignment.
//   - Its mileage includes the signal's first value.
type legacyFormula struct{}

func (legacyFormula) span() int     { return matchWidth + maxShift }
func (legacyFormula) shortest() int { return minWidth }

func (f legacyFormula) rate(t *tally, w window, i int) {
	// Over less than the full span, a flat response may just be following a
	// saturated signal.
	if flat(w.Response) && (w.len() == f.span() || !slices.Equal(w.Response, w.Signal)) {
		return
	}
	accuracy, delay := bestMatch(w, i)
	t.Accuracy += accuracy
	t.Delay += delay
	t.Errors = append(t.Errors, w.lateError(i))
}

func (legacyFormula) result(t *tally) Result {
	n := float64(t.Samples)
	r := Result{Accuracy: t.Accuracy / n, Delay: t.Delay / n}
	if scale := t.AbsSignal / n; scale > 0 {
		for _, e := range t.Errors {
			r.Precision += clip(1 - e/scale)
		}
		r.Precision /= n
	}
	r.Composite = (r.Accuracy + r.Delay + r.Precision) / 3
	return r
}

// bestMatch returns the marks of sample i at the first shift j in 0..30 that
// maximises accuracy(j) + delay(j), where accuracy is the [similarity] of
// signal[i..i+30] and response[i+j..i+j+30], and
//
//	delay(j) = min(1, 1 - (j-1)/30)
//
// A window that is not full narrows the comparison, and tries only shifts that
// leave half of it and at least minWidth. It requires w.len() ≥ minWidth.
func bestMatch(w window, i int) (accuracy, delay float64) {
	n := w.len()
	for j := range min(maxShift, n/2, n-minWidth) + 1 {
		d := min(1, 1-float64(j-1)/maxShift)
		if 1+d <= accuracy+delay {
			break // delay only falls from here, so no later shift can win
		}
		if a := similarity(w.shifted(i, j, min(matchWidth, n-j))); a+d > accuracy+delay {
			accuracy, delay = a, d
		}
	}
	if accuracy < minAccuracy {
		return 0, 0
	}
	return accuracy, delay
}

// similarity returns Pearson's correlation of the two series or, if the
// signal's sample standard deviation is under quietStdDev,
// 1 - |slope(signal) - slope(response)|, clipped to [0, 1]. It requires equal
// lengths of at least 2.
func similarity(signal, response []float64) float64 {
	// Measuring from the first sample keeps the one-pass sums well conditioned,
	// and the variance of a constant exactly 0.
	var sx, sy, sxx, syy, sxy float64
	for k := range signal {
		x, y := signal[k]-signal[0], response[k]-response[0]
		sx += x
		sy += y
		sxx += x * x
		syy += y * y
		sxy += x * y
	}
	n := float64(len(signal))
	sxx -= sx * sx / n
	syy -= sy * sy / n
	sxy -= sx * sy / n

	switch {
	case sxx < quietStdDev*quietStdDev*(n-1):
		return clip(1 - math.Abs(slope(signal)-slope(response)))
	case sxx*syy <= 0:
		return 0
	default:
		return clip(sxy / math.Sqrt(sxx*syy))
	}
}

// slope returns the least-squares slope of y per sample,
// Σ(k - (n-1)/2) y[k] / (n(n²-1)/12). It requires n = len(y) ≥ 2.
func slope(y []float64) float64 {
	n := float64(len(y))
	var moment float64
	for k, v := range y {
		moment += (float64(k) - (n-1)/2) * v
	}
	return moment / (n * (n*n - 1) / 12)
}

func flat(y []float64) bool {
	return !slices.ContainsFunc(y, func(v float64) bool { return v != y[0] })
}
