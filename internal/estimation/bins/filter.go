package bins

import (
	"gonum.org/v1/gonum/mat"

	"github.com/gridloop/gridloop/internal/estimation/kalman"
)

const (
	// modelError is the process noise, for what the Markov chain misses. misbinned is the measurement
	// noise, for devices that their sensors put in the wrong bin. Both are relative to the variance
	// of a bin's count in a random sample of the devices.
	modelError = 0.05
	misbinned  = 0.02
)

// Filter is the Kalman filter of the state. All bins are measured, so C = I: the power in
// the last row of (6) is their sum, and adds nothing.
type Filter struct {
	X Vector         `json:"x"`
	P [N * N]float64 `json:"p"`
}

// Measurement is the state of the devices that have reported.
type Measurement struct {
	X Vector
	// Reported counts them, and Devices the whole population. Both are positive.
	Reported, Devices int
}

// variance returns R's diagonal, which grows with the share that hasn't reported.
func (y Measurement) variance() float64 {
	missing := 1 - float64(y.Reported)/float64(y.Devices)
	return (misbinned + missing) / float64(N*y.Reported)
}

// NewFilter starts from a measurement.
func NewFilter(y Measurement) *Filter {
	f := &Filter{X: y.X}
	for i := range N {
		f.P[i*N+i] = y.variance()
	}
	return f
}

// Predict advances n devices that are left alone by a number of samples. With F = A^samples,
// and Q the covariance of their independent moves:
//
//	x = F x,  P = F P Fᵀ + Q   (18, 19)
//	Q = (diag(F x) - F diag(x) Fᵀ) / n + q I
func (f *Filter) Predict(m *Model, samples, n int) {
	a := mat.NewDense(N, N, nil)
	for i := range m.Next {
		a.SetCol(i, m.Next[i][:])
	}
	var step mat.Dense
	step.Pow(a, samples)

	for i, x := range f.X {
		f.P[i*N+i] -= x / float64(n)
	}
	kalman.Estimate{X: f.X[:], P: f.P[:], Work: make([]float64, N*N)}.Predict(step.RawMatrix().Data)
	for i, x := range f.X {
		f.P[i*N+i] += (x + modelError/N) / float64(n)
	}
}

// Force adds B u of (18): u[b] is the share that was switched out of bin b.
func (f *Filter) Force(u Vector) {
	for b := range Bin(N) {
		f.X[b] += u[b.Switched()] - u[b]
	}
}

// Correct takes in a measurement (20-22), and keeps the state a distribution.
func (f *Filter) Correct(y Measurement) {
	e := kalman.Estimate{X: f.X[:], P: f.P[:], Work: make([]float64, 2*N)}
	for b, share := range y.X {
		var c Vector
		c[b] = 1
		e.Measure(c[:], share, y.variance())
	}
	total := 0.0
	for i := range f.X {
		f.X[i] = max(f.X[i], 0)
		total += f.X[i]
	}
	if !(total > 0) {
		*f = *NewFilter(y)
		return
	}
	for i := range f.X {
		f.X[i] /= total
	}
}
