package bins

import "gonum.org/v1/gonum/mat"

const (
	// modelError and misbinned are variances, as shares of that of a bin's count in a random
	// sample of the devices: of what the chain misses, and of what the sensors get wrong.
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

// Predict lets so many samples pass for n devices that are left alone. With F = A^samples,
// and Q the covariance of their independent moves:
//
//	x = F x,  P = F P Fᵀ + Q   (18, 19)
//	Q = (diag(F x) - F diag(x) Fᵀ) / n + q I
func (f *Filter) Predict(m *Model, samples, n int) {
	a := mat.NewDense(N, N, nil)
	for i := range m.Next {
		a.SetCol(i, m.Next[i][:])
	}
	var step, fp mat.Dense
	step.Pow(a, samples)

	p, before := mat.NewDense(N, N, f.P[:]), f.X
	for i, x := range before {
		f.P[i*N+i] -= x / float64(n)
	}
	fp.Mul(&step, p)
	p.Mul(&fp, step.T())
	mat.NewVecDense(N, f.X[:]).MulVec(&step, mat.NewVecDense(N, before[:]))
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

// Correct takes in a measurement, and keeps the state a distribution:
//
//	K = P (P + R)⁻¹,  x = x + K (y - x),  P = (I - K) P = K R   (20-22)
func (f *Filter) Correct(y Measurement) {
	r, s := y.variance(), f.P
	innovation := y.X
	for i := range N {
		s[i*N+i] += r
		innovation[i] -= f.X[i]
	}
	var chol mat.Cholesky
	var gain mat.Dense // symmetric, because R = r I
	p := mat.NewDense(N, N, f.P[:])
	if !chol.Factorize(mat.NewSymDense(N, s[:])) || chol.SolveTo(&gain, p) != nil {
		*f = *NewFilter(y)
		return
	}
	p.Scale(r, &gain)

	var shift mat.VecDense
	shift.MulVec(&gain, mat.NewVecDense(N, innovation[:]))
	total := 0.0
	for i := range f.X {
		f.X[i] = max(f.X[i]+shift.AtVec(i), 0)
		total += f.X[i]
	}
	if total == 0 {
		*f = *NewFilter(y)
		return
	}
	for i := range f.X {
		f.X[i] /= total
	}
}
