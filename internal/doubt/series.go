package doubt

import "math"

// Series is a quantity that is judged against its own last believed value. The zero value has had
// none, and the state survives JSON exactly.
type Series struct {
	Check
	// Last is the last value believed, if Seen.
	Last float64 `json:"last"`
	Seen bool    `json:"seen,omitempty"`
}

// Next judges a value against the last one believed, or against e.Value until there is one. It returns
// the value to use: the given one, or the expected one together with the reason for doubt.
func (s *Series) Next(value float64, e Expectation) (float64, *Doubt) {
	if s.Seen {
		e.Value = s.Last
	}
	if d := s.Judge(value, e); d != nil {
		return e.Value, d
	}
	s.Last, s.Seen = value, true
	return value, nil
}

// Spread learns how large a quantity's ordinary changes are. The zero value has seen none.
type Spread struct {
	Square float64 `json:"square"` // their recent mean
	Count  int     `json:"count"`  // of the changes in it, up to spreadMemory
}

// spreadMemory is about how many changes a Spread remembers.
const spreadMemory = 100

// Add takes in a change.
func (s *Spread) Add(change float64) {
	s.Count = min(max(s.Count, 0)+1, spreadMemory)
	s.Square += (change*change - s.Square) / float64(s.Count)
}

// RMS returns the root of the changes' mean square.
func (s *Spread) RMS() float64 { return math.Sqrt(max(s.Square, 0)) }
