package screen

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/internal/doubt"
)

// livelyChanges is how many changes in a row show that a source's readings hardly ever repeat.
const livelyChanges = 10

// Stillness follows how long a source has sent one value. The zero value has had none.
type Stillness struct {
	Value float64   `json:"value"`
	Since time.Time `json:"since"`
	// Repeats counts the readings of Value after the first, and Changes those in a row that led to it.
	Repeats int `json:"repeats,omitempty"`
	Changes int `json:"changes,omitempty"`
}

// Note takes in a reading.
func (s *Stillness) Note(value float64, t time.Time) {
	switch {
	case value == s.Value && !s.Since.IsZero() && !t.Before(s.Since):
		s.Repeats++
	case s.Repeats == 0:
		*s = Stillness{Value: value, Since: t.UTC(), Changes: min(s.Changes+1, livelyChanges)}
	default:
		*s = Stillness{Value: value, Since: t.UTC()}
	}
}

// Lively reports whether every reading differed from the last until the present value came.
func (s *Stillness) Lively() bool { return s.Changes >= livelyChanges }

// Frozen returns an error if the value has been repeated for longer than the limit.
func (s *Stillness) Frozen(field string, t time.Time, limit time.Duration) error {
	held := t.Sub(s.Since)
	if s.Repeats < 2 || held <= limit {
		return nil
	}
	return fmt.Errorf("%w: %s has been %g for %v under fresh timestamps: the meter seems to be frozen",
		doubt.ErrDoubted, field, s.Value, held.Round(time.Second))
}
