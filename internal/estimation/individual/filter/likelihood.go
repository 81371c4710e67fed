package filter

import (
	"math"
	"math/cmplx"
)

const (
	// span is the number of standard deviations that the integral covers, in power and in
	// frequency.
	span = 6
	// harmonics bounds the work. A reading sharper than they resolve is blurred.
	harmonics = 256
	// With probability ratingErrorChance, a reading has a further error of ratingErrorShare times the
	// largest rating. Otherwise an exact meter and inexact ratings could single out the wrong devices.
	ratingErrorChance, ratingErrorShare = 0.02, 0.25
	// floor is the least likelihood, relative to a uniform one. It is above the integral's error.
	floor = 1e-6
	// vanished is the size below which a characteristic function is taken to be 0.
	vanished = 1e-30
)

// term is one device's part in the total power: ratedKW with probability on, or else 0.
type term struct {
	ratedKW, on float64
	likelihood  [modes]float64
	turn, phase complex128 // exp(iωP) at the first harmonic and at the present one
}

func (t *term) variance() float64 { return t.ratedKW * t.ratedKW * t.on * (1 - t.on) }

// characteristic returns φ(ω) = 1 - p + p exp(iωP) at the present harmonic.
func (t *term) characteristic() complex128 {
	return complex(1-t.on+t.on*real(t.phase), t.on*imag(t.phase))
}

// likelihoods sets each term's likelihood of a reading y, up to a common factor. The
// reading is missKW above the mean of the terms' sum, which has the given variance, and its
// error has the variance noise and the characteristic function ψ. Then
//
//	p(y | mode m of device j) ∝ ∫ exp(iω (m Pⱼ - y)) ψ(ω) Π_{k≠j} φₖ(ω) dω
//
// sums over every combination of the other devices' modes in linear time. The trapezoid
// rule is exact but for copies of the density one period apart.
func likelihoods(terms []term, missKW, variance, noise float64) {
	readingKW, largestKW := missKW, 0.0
	for i := range terms {
		readingKW += terms[i].ratedKW * terms[i].on
		largestKW = max(largestKW, terms[i].ratedKW)
	}
	periodKW := math.Abs(missKW) + span*math.Sqrt(variance+noise) + 3*largestKW
	step := 2 * math.Pi / periodKW
	noiseKW := max(math.Sqrt(noise), span/(harmonics*step))
	for i := range terms {
		t := &terms[i]
		t.turn, t.phase, t.likelihood = cmplx.Rect(1, step*t.ratedKW), 1, [modes]float64{1, 1}
	}
	for omega := step; omega*noiseKW <= span; omega += step {
		psi := gaussian(omega*noiseKW) * (1 - ratingErrorChance + ratingErrorChance*gaussian(omega*ratingErrorShare*largestKW))
		all := cmplx.Rect(2*psi, -omega*readingKW)
		for i := range terms {
			terms[i].phase *= terms[i].turn
			all *= terms[i].characteristic()
			if norm(all) < vanished*vanished {
				all = 0
			}
		}
		if all == 0 {
			continue
		}
		for i := range terms {
			t := &terms[i]
			own := t.characteristic()
			others := all * cmplx.Conj(own)
			t.likelihood[off] += real(others) / norm(own)
			t.likelihood[on] += real(others*t.phase) / norm(own)
		}
	}
	for i := range terms {
		for mode, l := range terms[i].likelihood {
			terms[i].likelihood[mode] = max(l, floor)
		}
	}
}

func gaussian(z float64) float64 { return math.Exp(-z * z / 2) }

func norm(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
