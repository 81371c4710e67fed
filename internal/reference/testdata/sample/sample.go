// Package sample has types for the tests of package reference.
package sample

// Side is which limit was passed.
type Side string

// The sides.
const (
	Under Side = "under"
	Over  Side = "over"
)

// Limits bounds a voltage.
type Limits struct {
	// MinPU and MaxPU are the limits, as in {low | high}.
	MinPU float64 `json:"min_pu"`
	MaxPU float64 `json:"max_pu"`
	// Last is the side that was passed last.
	//
	// Only Go programs need this.
	Last Side `json:"last,omitempty"`
	// Count rises each time the voltage is [Under] MinPU.
	Count  int    `json:"count"`
	Hidden string `json:"-"`
}

// Faulty has a field without a comment, and a link to nothing.
type Faulty struct {
	// Linked is like [Nothing].
	Linked int `json:"linked"`
	Bare   int `json:"bare"`
}
