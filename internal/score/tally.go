package score

// A tally accumulates a period that is not final yet.
type tally struct {
	Start   slot    `json:"start"`
	Samples int     `json:"samples"`
	Mileage float64 `json:"mileage"`
	// Missed counts the samples, besides Samples, that were owed and never came.
	Missed int `json:"missed,omitempty"`

	// Sums over the samples scored.
	AbsSignal float64 `json:"abs_signal"`
	// Accuracy, Delay and Precision are the parts of the score, each from 0 to 1.
	Accuracy float64 `json:"accuracy"`
	Delay    float64 `json:"delay"`

	// Errors holds |response - signal| for each sample that can earn
	// precision. Their scale, mean|signal|, is known only when the period ends.
	Errors []float64 `json:"errors"`
}

// result returns the period's scores. A missed sample earns nothing.
func (t *tally) result(f formula) Result {
	if t.Samples == 0 {
		return Result{Mileage: t.Mileage}
	}
	r := f.result(t)
	present := float64(t.Samples) / float64(t.Samples+t.Missed)
	return Result{
		Accuracy: present * r.Accuracy, Delay: present * r.Delay, Precision: present * r.Precision,
		Composite: present * r.Composite, Mileage: t.Mileage,
	}
}

// A formula is the part of scoring that depends on the [Rule].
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
