package roomfit

import "math"

// The terms of a room's drift, as indices.
const (
	leakTerm = iota
	gainTerm
	quickLagTerm
	slowLagTerm
	extraTerm
	terms
)

// A vector has one number for each term.
type vector [terms]float64

func (v vector) dot(o vector) (sum float64) {
	for i := range v {
		sum += v[i] * o[i]
	}
	return sum
}

// sums are the normal equations of a regression of a room's rises on the terms x. For coefficients
// β and a noise of variance σ² in an hour, the logarithm of the likelihood is, but for a constant,
//
//	(βᵀ Rises - ½ βᵀ Products β + Explained) / σ² - Cost
type sums struct {
	// Products is the integral of x xᵀ over time, as its lower triangle row by row.
	Products [terms * (terms + 1) / 2]float64 `json:"products"`
	Rises    vector                           `json:"rises"`
	// Explained and Cost are the parts of the likelihood that remain when [sums.wander] integrates
	// out a term's earlier values.
	Explained float64 `json:"explained,omitzero"`
	Cost      float64 `json:"cost,omitzero"`
}

// packed returns the place of row i and column j in sums.Products.
func packed(i, j int) int {
	if i < j {
		i, j = j, i
	}
	return i*(i+1)/2 + j
}

func (s *sums) row(i int) (v vector) {
	for j := range v {
		v[j] = s.Products[packed(i, j)]
	}
	return v
}

// add takes in an interval with the terms x, and forgets a little of the earlier ones.
func (s *sums) add(x vector, riseC, hours float64) {
	keep := memoryH / (memoryH + hours)
	for i := range x {
		for j := range i + 1 {
			s.Products[packed(i, j)] = keep*s.Products[packed(i, j)] + x[i]*x[j]*hours
		}
		s.Rises[i] = keep*s.Rises[i] + x[i]*riseC
	}
	s.Explained, s.Cost = keep*s.Explained, keep*s.Cost
}

// wander lets a term take a random step, whose variance is given in units of σ². It integrates the
// term's old value out, as the prediction of a Kalman filter in information form does.
func (s *sums) wander(term int, variance float64) {
	row, rise := s.row(term), s.Rises[term]
	share := variance / (1 + variance*row[term])
	for i := range row {
		for j := range i + 1 {
			s.Products[packed(i, j)] -= share * row[i] * row[j]
		}
		s.Rises[i] -= share * row[i] * rise
	}
	s.Explained += share * rise * rise / 2
	s.Cost += math.Log1p(variance*row[term]) / 2
}

// posterior is a normal distribution over the coefficients.
type posterior struct {
	mean       vector
	covariance [terms]vector
	// evidence is the logarithm of the probability of the data under the prior, but for a constant.
	evidence float64
}

// solve returns the posterior for a prior of independent coefficients with the given means and
// standard deviations. A deviation of 0 fixes its coefficient.
func (s *sums) solve(mean, deviation vector, noiseC float64) posterior {
	// In the unknowns z = (β - mean) / deviation, the prior's precision is the identity.
	weight := 1 / (noiseC * noiseC)
	p := posterior{evidence: weight*s.Explained - s.Cost}
	var precision [terms]vector
	var residual vector
	for i := range mean {
		row := s.row(i)
		expected := row.dot(mean)
		p.evidence += weight * mean[i] * (s.Rises[i] - expected/2)
		residual[i] = weight * deviation[i] * (s.Rises[i] - expected)
		for j := range row {
			precision[i][j] = weight * deviation[i] * row[j] * deviation[j]
		}
		precision[i][i]++
	}
	inverse, logDeterminant := invert(precision)
	p.evidence -= logDeterminant / 2
	for i := range mean {
		z := inverse[i].dot(residual)
		p.evidence += residual[i] * z / 2
		p.mean[i] = mean[i] + deviation[i]*z
		for j := range mean {
			p.covariance[i][j] = deviation[i] * inverse[i][j] * deviation[j]
		}
	}
	return p
}

// variance returns the variance of the room's rate of warming, given the terms x.
func (p *posterior) variance(x vector) (sum float64) {
	for i, row := range p.covariance {
		sum += x[i] * row.dot(x)
	}
	return max(sum, 0)
}

// invert is Gauss-Jordan elimination in place. The matrix is the identity plus one that is positive
// semidefinite, so no pivot is below 1 but by rounding.
func invert(m [terms]vector) (inverse [terms]vector, logDeterminant float64) {
	for k := range m {
		pivot := max(m[k][k], 1)
		logDeterminant += math.Log(pivot)
		m[k][k] = 1
		for j := range m {
			m[k][j] /= pivot
		}
		for i := range m {
			if i == k {
				continue
			}
			factor := m[i][k]
			m[i][k] = 0
			for j := range m {
				m[i][j] -= factor * m[k][j]
			}
		}
	}
	return m, logDeterminant
}
