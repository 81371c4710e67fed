// Package bank weighs rival models of one system by how well each has predicted it.
//
// Every model has a Kalman filter of its own, for the quantities that enter it linearly. What
// enters otherwise, such as a delay, differs from model to model. This is Magill's multiple-model
// estimator. It can't be trapped in a wrong answer as a search can, and it knows how sure it is.
package bank

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/estimation/kalman"
	"github.com/gridloop/gridloop/internal/finite"
)

const (
	// degreesOfFreedom is the degrees of freedom of the Student distribution by which errors are judged. Its
	// heavy tails keep one wild reading from deciding between the models.
	degreesOfFreedom = 4
	// worstScore bounds how far a model falls behind the best, so that it can come back soon when
	// the system changes.
	worstScore = -30
	// negligible is the weight below which a model is left out of a mean.
	negligible = 1e-4
)

// Bank is the models' filters and scores. It survives JSON exactly.
type Bank struct {
	// Scores holds each model's log-likelihood, less that of the best.
	Scores packed `json:"scores"`
	// Filters holds each model's state, followed by its covariance.
	Filters packed `json:"filters"`

	work []float64
}

// New returns a bank whose models all start from the same mean and variances of the state.
func New(models int, mean, variance []float64) Bank {
	n := len(mean)
	filter := make([]float64, n+n*n)
	copy(filter, mean)
	for i, v := range variance {
		filter[n+i*n+i] = v
	}
	return Bank{Scores: make(packed, models), Filters: slices.Repeat(filter, models)}
}

// Fits reports whether b has the given numbers of models and states. Use it to check a decoded bank.
func (b *Bank) Fits(models, states int) bool {
	return len(b.Scores) == models && len(b.Filters) == models*(states+states*states)
}

// Filter returns a view of one model's filter. States is the length of its state vector.
func (b *Bank) Filter(model, states int) kalman.Estimate {
	if b.work == nil {
		b.work = make([]float64, 2*states)
	}
	size := states + states*states
	data := b.Filters[model*size:][:size]
	return kalman.Estimate{X: data[:states], P: data[states:], Work: b.work}
}

// Judge adds the log-likelihood of a prediction's error to a model's score. Variance is what the
// model expected of that error.
func (b *Bank) Judge(model int, err, variance float64) {
	spread := 1 + err*err/(degreesOfFreedom*variance)
	b.Scores[model] -= 0.5 * math.Log(variance*spread*spread*spread*spread*spread) // to the power degreesOfFreedom+1
}

// Fade forgets all but the given share of the evidence so far. Call it once every model has been judged.
func (b *Bank) Fade(keep float64) {
	best := slices.Max(b.Scores)
	for i, s := range b.Scores {
		b.Scores[i] = max(keep*(s-best), worstScore)
	}
}

// Weights fills weights with each model's posterior probability, or 0 if that is negligible. The prior
// need not sum to 1.
func (b *Bank) Weights(weights, prior []float64) {
	total := 0.0
	for i, s := range b.Scores {
		weights[i] = prior[i] * math.Exp(s)
		total += weights[i]
	}
	kept := 0.0
	for i, w := range weights {
		if w < negligible*total {
			weights[i] = 0
		}
		kept += weights[i]
	}
	for i := range weights {
		weights[i] /= kept
	}
}

// packed is numbers that JSON holds as base64 of their bits, which is half as long as their digits
// and much quicker to write.
type packed []float64

// MarshalJSON implements json.Marshaler.
func (p packed) MarshalJSON() ([]byte, error) {
	bits := make([]byte, 0, 8*len(p))
	for _, v := range p {
		bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(v))
	}
	return json.Marshal(bits)
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *packed) UnmarshalJSON(data []byte) error {
	var bits []byte
	if err := json.Unmarshal(data, &bits); err != nil {
		return err
	}
	*p = make(packed, len(bits)/8)
	for i := range *p {
		(*p)[i] = math.Float64frombits(binary.LittleEndian.Uint64(bits[8*i:]))
	}
	if len(bits)%8 != 0 || !finite.All(*p...) {
		return errors.New("a filter's numbers are damaged")
	}
	return nil
}
