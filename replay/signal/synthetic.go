package signal

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/internal/table"
)

// The filter that Bliman, Paganini and Ferragut fit to PJM's RegD, their equation 16:
//
//	R(s) = κω² / (s² + 2ζωs + ω²)
const (
	gain    = 3       // κ, in √s
	cutoff  = 1.65e-2 // ω, in rad/s
	damping = 0.4     // ζ

	// variance is that of the output under unit white noise, κ²ω/4ζ. Its rate
	// of change has ω² times as much, and the two are uncorrelated.
	variance = gain * gain * cutoff / (4 * damping)
)

// noiseStream keeps this noise apart from other users of the same seed.
const noiseStream = 0x7369676e616c // "signal"

// Synthetic returns a signal with the spectrum of RegD: white noise through a
// resonant second-order filter, with a standard deviation of 0.3, clipped to
// ±1. It is stationary from its first sample, and has one every 2 s in
// [start, start+d), or just the first if d is not positive.
//
// Samples are made as they are read, so Clipped is not counted. A seed always
// gives the same values, whatever the start and length.
func Synthetic(start time.Time, d time.Duration, seed uint64) *Series {
	start = start.UTC()
	last := max(0, d-1) / defaultStep
	return &Series{
		Name: "synthetic", Synthetic: true,
		Start: start, End: start.Add(last * defaultStep), Step: defaultStep, Len: int(last) + 1,
		samples: func(yield func(Sample, error) bool) {
			f := newFilter(defaultStep, rand.New(rand.NewPCG(seed, noiseStream)))
			for i := range last + 1 {
				if !yield(Sample{start.Add(i * defaultStep), clip(f.next())}, nil) {
					return
				}
			}
		},
	}
}

// A filter is R(s) sampled exactly. Its state x is the output and its rate of
// change, each over its standard deviation, so the stationary covariance is I:
//
//	x ← Φx + Lw,  LLᵀ = I − ΦΦᵀ,  w ~ N(0, I)
type filter struct {
	x          [2]float64
	transition [2][2]float64 // Φ
	spread     [2][2]float64 // L, lower triangular
	noise      *rand.Rand
}

func newFilter(step time.Duration, noise *rand.Rand) *filter {
	// Φ = exp(ωh [0 1; −1 −2ζ]), in closed form for ζ < 1.
	angle, ringing := cutoff*step.Seconds(), math.Sqrt(1-damping*damping)
	decay := math.Exp(-damping * angle)
	c, s := decay*math.Cos(ringing*angle), decay*math.Sin(ringing*angle)/ringing
	p := [2][2]float64{{c + damping*s, s}, {-s, c - damping*s}}

	l00 := math.Sqrt(1 - p[0][0]*p[0][0] - p[0][1]*p[0][1])
	l10 := -(p[0][0]*p[1][0] + p[0][1]*p[1][1]) / l00
	l11 := math.Sqrt(1 - p[1][0]*p[1][0] - p[1][1]*p[1][1] - l10*l10)
	return &filter{
		x:          [2]float64{noise.NormFloat64(), noise.NormFloat64()},
		transition: p,
		spread:     [2][2]float64{{l00, 0}, {l10, l11}},
		noise:      noise,
	}
}

// next returns the output, and advances one step.
func (f *filter) next() float64 {
	x, w := f.x, [2]float64{f.noise.NormFloat64(), f.noise.NormFloat64()}
	for i := range f.x {
		f.x[i] = f.transition[i][0]*x[0] + f.transition[i][1]*x[1] + f.spread[i][0]*w[0] + f.spread[i][1]*w[1]
	}
	return math.Sqrt(variance) * x[0]
}

// syntheticDay is the day of a synthetic signal that is given none.
var syntheticDay = time.Date(2026, time.July, 1, 0, 0, 0, 0, time.UTC)

// SyntheticDays returns a Synthetic signal for whole UTC days, which are written
// as in Options.Days. The default is one day.
func SyntheticDays(days string, seed uint64) (*Series, error) {
	d, err := parseDays(days)
	if err != nil {
		return nil, err
	}
	if d.All() {
		d = table.Days{First: syntheticDay, Last: syntheticDay}
	}
	return Synthetic(d.First, d.Last.Sub(d.First)+day, seed), nil
}
