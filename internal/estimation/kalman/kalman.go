// Package kalman is the two steps of a linear Kalman filter. They work in place on the
// caller's storage and allocate nothing. A matrix is a slice of its rows, end to end.
package kalman

// negligible is a variance that leaves nothing to learn from an exact reading.
const negligible = 1e-9

// Estimate is a view of a state X of n values and of its symmetric covariance P.
type Estimate struct {
	X, P []float64
	// Work is scratch space of at least 2n values, and of n² for Predict.
	Work []float64
}

// Predict sets x = A x and P = A P Aᵀ. The caller adds its inputs and its process noise.
func (e Estimate) Predict(a []float64) {
	n := len(e.X)
	multiply(e.Work[:n], a, e.X)
	copy(e.X, e.Work)
	for i := range n {
		multiply(e.Work[i*n:][:n], e.P, a[i*n:][:n])
	}
	for i := range n {
		for j := range i + 1 {
			v := dot(e.Work[i*n:][:n], a[j*n:])
			e.P[i*n+j], e.P[j*n+i] = v, v
		}
	}
}

// Combine sets one state to c·x, and leaves the others. It is Predict for a matrix that differs
// from the identity in one row, at a small part of the cost.
func (e Estimate) Combine(state int, c []float64) {
	n := len(e.X)
	pc := e.Work[:n]
	multiply(pc, e.P, c)
	e.X[state], pc[state] = dot(c, e.X), dot(c, pc)
	for i, v := range pc {
		e.P[state*n+i], e.P[i*n+state] = v, v
	}
}

// Scale multiplies one state by a factor.
func (e Estimate) Scale(state int, factor float64) {
	n := len(e.X)
	e.X[state] *= factor
	for i := range n {
		e.P[state*n+i] *= factor
		e.P[i*n+state] *= factor
	}
}

// Blur adds process noise of the given variance to one state.
func (e Estimate) Blur(state int, variance float64) { e.P[state*len(e.X)+state] += variance }

// Variance returns the variance of one state.
func (e Estimate) Variance(state int) float64 { return e.P[state*len(e.X)+state] }

// Expect returns the mean and the variance of c·x.
func (e Estimate) Expect(c []float64) (mean, variance float64) {
	pc := e.Work[:len(e.X)]
	multiply(pc, e.P, c)
	return dot(c, e.X), dot(c, pc)
}

// Measure takes in a reading y = c·x + v, where v has the variance r, which may be 0:
//
//	K = P cᵀ / (c P cᵀ + r),  x = x + K (y - c·x),  P = (I - K c) P (I - K c)ᵀ + r K Kᵀ
//
// That is Joseph's form, which keeps P positive semidefinite however long a filter runs.
// Readings with independent errors are taken one after the other, so nothing is inverted.
func (e Estimate) Measure(c []float64, y, r float64) {
	n := len(e.X)
	gain, pc := e.Work[:n], e.Work[n:][:n]
	multiply(pc, e.P, c)
	s := dot(c, pc) + r
	if r == 0 && s < negligible {
		return
	}
	innovation := y - dot(c, e.X)
	for i := range gain {
		gain[i] = pc[i] / s
		e.X[i] += gain[i] * innovation
	}
	for i, k := range gain {
		row := e.P[i*n:][:n]
		for j, v := range pc {
			row[j] -= k * v
		}
		// Row i now holds that of (I - K c) P. Finish it up to the diagonal, and copy each value across
		// the diagonal so that P stays symmetric.
		rest := r*k - dot(c, row)
		for j, g := range gain[:i+1] {
			row[j] += rest * g
			e.P[j*n+i] = row[j]
		}
	}
}

// multiply sets out = M x.
func multiply(out, m, x []float64) {
	for i := range out {
		out[i] = dot(x, m[i*len(x):])
	}
}

// dot is floats.Dot over the length of a. Unlike that it is inlined, which matters for vectors this short.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
