package device

import (
	"math"
	"time"
)

// FilterLag is the time constant with which a device smooths the frequency.
const FilterLag = 500 * time.Millisecond

// Filter is a first-order lag of FilterLag. Samples may be unevenly spaced: each stands
// for the time since the one before. The zero value starts at its first sample.
type Filter struct {
	hz   float64
	last time.Time
	// gain is that of a sample which comes spacing after the last.
	spacing time.Duration
	gain    float64
}

// Add takes a sample and returns the filtered frequency.
func (f *Filter) Add(now time.Time, hz float64) float64 {
	if f.hz == 0 {
		f.hz = hz
	} else {
		if spacing := max(now.Sub(f.last), 0); spacing != f.spacing {
			f.spacing, f.gain = spacing, -math.Expm1(-float64(spacing)/float64(FilterLag))
		}
		f.hz += f.gain * (hz - f.hz)
	}
	f.last = now
	return f.hz
}

// Hz returns the filtered frequency, or 0 before the first sample.
func (f *Filter) Hz() float64 { return f.hz }
