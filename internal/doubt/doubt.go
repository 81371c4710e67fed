// Package doubt detects bad data: values that are well formed, but probably wrong. Every handler
// that checks a reading's plausibility does so with this package.
//
// The caller says what it expected, from the source's history, the commands sent, the network or
// the ratings. A value near that is believed. Any other is doubted, and must move nothing, until
// the readings after it confirm it: one more for a mere jump, and two for a value that looks like
// a known fault. A value that can't be true is never confirmed, however often it comes.
package doubt

import (
	"fmt"
	"math"
)

// Expectation is what a value is judged against.
type Expectation struct {
	// Value is the one expected, and Tolerance how far from it a believable one may be. An infinite
	// Tolerance means that nothing is expected yet, and Value then serves only to name a wrong unit.
	Value, Tolerance float64
	// Min and Max bound the values that can be true at all. Use infinities where there is no bound.
	Min, Max float64
	// Corroborated is whether something independent of the source bears the value out, such as the
	// neighbouring meters. A value that can be true is then believed at once.
	Corroborated bool
}

// Check remembers what has been doubted of one quantity. The zero value has doubted nothing, and the
// state survives JSON exactly.
type Check struct {
	// Count is how many doubted values in a row have agreed, and Suspect is the last of them.
	Count   int     `json:"count,omitempty"`
	Suspect float64 `json:"suspect,omitempty"`
}

// Judge returns nil if the value is to be believed, and else why it is doubted. The value must be finite.
func (c *Check) Judge(value float64, e Expectation) *Doubt {
	possible := value >= e.Min && value <= e.Max
	expected := math.Abs(value-e.Value) <= e.Tolerance
	if possible && (expected || e.Corroborated) {
		*c = Check{}
		return nil
	}
	d := &Doubt{Value: value, Expected: e, Cause: Diagnose(value, e.Value), Impossible: !possible}
	if !possible || !c.agrees(value, e) {
		c.Count = 0
	}
	if possible {
		c.Count, c.Suspect = c.Count+1, value
	}
	if c.Count >= d.Cause.readings() {
		*c = Check{}
		return nil
	}
	return d
}

// agrees reports whether a value bears out the last doubted one: it is near it, or has gone on in
// the same direction, as in a sag that is still deepening.
func (c *Check) agrees(value float64, e Expectation) bool {
	jump, before := value-e.Value, c.Suspect-e.Value
	return jump*before > 0 && math.Abs(jump) >= math.Abs(before)/2 && math.Abs(jump) <= 10*math.Abs(before)
}

// Doubt says why a value isn't believed.
type Doubt struct {
	Value    float64
	Expected Expectation
	Cause    Cause
	// Impossible is whether no repetition will confirm it.
	Impossible bool
}

// Of returns the reason for a rejection or an alert, for the named field.
func (d *Doubt) Of(field string) error {
	e := d.Expected
	text := fmt.Sprintf("%s is %.6g, where about %.4g was expected", field, d.Value, e.Value)
	switch {
	case d.Value < e.Min:
		text = fmt.Sprintf("%s is %.6g, and can't be under %.4g", field, d.Value, e.Min)
	case d.Value > e.Max:
		text = fmt.Sprintf("%s is %.6g, and can't be over %.4g", field, d.Value, e.Max)
	}
	if d.Cause != Jump {
		text += ": " + string(d.Cause)
	}
	if !d.Impossible {
		text += "; it is set aside until the next readings confirm it"
	}
	return fmt.Errorf("%w: %s", ErrDoubted, text)
}
