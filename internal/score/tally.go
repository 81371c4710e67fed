package score

// A tally accumulates a period that is not final yet.
type tally struct {
	Start   slot    `json:"start"`
	Samples int     `json:"samples"`
	Mileage float64 `json:"mileage"`

	// Sums over the samples scored.
	AbsSignal float64 `json:"abs_signal"`
	Accuracy  float64 `json:"accuracy"`
	Delay     float64 `json:"delay"`

	// Errors holds |response - signal| for each sample that can earn
	// precision. Their scale, mean|signal|, is known only when the period ends.
	Errors []float64 `json:"errors"`
}

// A formula is what the rules differ in.
type formula interface {
	// span is the size of a full window: a sample and its look-ahead.
	span() int
	// shortest is the fewest samples between two gaps that can be scored.
	shortest() int
	// rate adds the marks of the window's sample i to t. Either i is 0 and the
	// window is full, or no sample follows the window.
	rate(t *tally, w window, i int)
	// result returns the scores of a tally that has at least one sample.
	result(t *tally) Result
}

func (r Rule) formula() formula {
	if r == Precision {
		return precisionFormula{}
	}
	return legacyFormula{}
}
