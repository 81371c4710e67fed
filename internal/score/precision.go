package score

import "math"

// precisionFormula scores a period as
//
//	1 - mean|response - signal| / (0.5 mean|signal| + 0.5 assignment)
//
// clipped to [0, 1], where the assignment is 1 after normalising. The rule
// allows 10 s of latency, which is read here as: each sample of the signal is
// compared with the closer of the response at that time and one step later.
//
// The formula is a second-hand account of PJM Manual 12, revision 57.
type precisionFormula struct{}

func (precisionFormula) span() int     { return 2 }
func (precisionFormula) shortest() int { return 1 }

func (precisionFormula) rate(t *tally, w window, i int) {
	prompt := math.Abs(w.Response[i] - w.Signal[i])
	t.Errors = append(t.Errors, min(prompt, w.lateError(i)))
}

func (precisionFormula) result(t *tally) Result {
	var total float64
	for _, e := range t.Errors {
		total += e
	}
	precision := clip(1 - total/(0.5*t.AbsSignal+0.5*float64(t.Samples)))
	return Result{Precision: precision, Composite: precision}
}
