package random

import (
	"math"
	"math/rand/v2"
	"time"
)

// Drift moves standard normal variables that have a memory:
//
//	z' = k z + √(1 - k²) w,  k = exp(-step / memory)
//
// where w is a new standard normal draw.
type Drift struct{ keep, fresh float64 }

// NewDrift returns the drift over one step. With no memory, every value is drawn anew.
func NewDrift(step, memory time.Duration) Drift {
	if memory <= 0 {
		return Drift{fresh: 1}
	}
	keep := math.Exp(-float64(step) / float64(memory))
	return Drift{keep, math.Sqrt(1 - keep*keep)}
}

// Next returns z one step later.
func (d Drift) Next(r *rand.Rand, z float64) float64 { return d.keep*z + d.fresh*r.NormFloat64() }
