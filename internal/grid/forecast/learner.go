package forecast

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

const (
	// memory is the time constant of the running averages, in readings.
	memory = 100

	// The prior is a standard deviation as a share of nominal load, with a
	// correlation between any two buses. Its amplitude shrinks by priorDecay a reading.
	priorStd, priorCorrelation, priorDecay = 0.15, 0.5, 0.75
	// guessingReadings is how many it takes for the prior to fall under 1% of its first size.
	guessingReadings = 17

	// An error counts for at most busLimit standard deviations at one bus and
	// totalLimit in the feeder's total. Neither limit falls below leastLimit times the
	// mean nominal load, so that a quiet bus that comes to life is soon learned.
	busLimit, totalLimit, leastLimit = 10, 4, 0.05

	// leastVariance, in kW², keeps a constant load from dividing by zero.
	leastVariance = 1e-12
	// maxReading, in kW or kvar, is more than any feeder carries.
	maxReading = 1e12
)

// A Learner learns the distribution of the next reading from those before it. It
// predicts each reading's mean, and models the errors of its own predictions:
//
//	covariance = caution² · S R S + prior
//
// where S is the diagonal of the errors' standard deviations and R their correlation.
// It aims at calibrated quantiles of sums over many buses, which is what voltages
// depend on, and errs on the wide side for single buses.
//
// The exported fields are its whole state and survive encoding/json exactly. Each
// vector holds every bus's P and then every bus's Q.
//
// It has these limits:
//
//   - It misses the reading at which a jump happens, and knows nothing of the time of day or the weather.
//   - Its time constants count readings, not seconds.
//   - Where Q moves with P, the spread of P alone is too wide by up to √2.
//   - A wild reading becomes the next forecast's mean, and widens the spread for up to a few hundred
//     readings. A fall in volatility takes as long to learn.
type Learner struct {
	Nominal  []float64 `json:"nominal"`
	Readings int       `json:"readings"`
	// Variance is the running mean of each squared error.
	Variance    []float64   `json:"variance"`
	Predictor   predictor   `json:"predictor"`
	Correlation correlation `json:"correlation"`
	Caution     caution     `json:"caution"`

	work *workspace
}

// workspace holds the vectors that are reused from call to call.
type workspace struct {
	reading, err, scale, active, mean, std []float64

	factors [MaxFactors][]float64
	loads   [MaxFactors]grid.Load
}

// NewLearner returns a learner for a feeder with the given nominal load, which sets
// the scale of the prior and must be finite.
func NewLearner(nominal grid.Load) *Learner {
	x := slices.Concat(nominal.PKW, nominal.QKVAr)
	return &Learner{
		Nominal:     x,
		Variance:    make([]float64, len(x)),
		Predictor:   newPredictor(x),
		Correlation: newCorrelation(len(x)),
	}
}

// Fits reports whether l is complete and has the given number of buses. Use it to check a decoded learner.
func (l *Learner) Fits(buses int) bool {
	vectors := [][]float64{l.Nominal, l.Variance, l.Predictor.Last, l.Predictor.Level, l.Predictor.Trend}
	for _, c := range l.Correlation.Components {
		vectors = append(vectors, c.Moment)
	}
	return l.Readings >= 0 && !slices.ContainsFunc(vectors, func(v []float64) bool { return len(v) != 2*buses })
}

// Next returns the distribution of the next reading. The result is the caller's to
// modify, and is overwritten by the next call of Next or Observe.
func (l *Learner) Next() Distribution { return l.forecast().distribution() }

// Guessing reports whether there have been so few readings that the prior still widens Next noticeably.
func (l *Learner) Guessing() bool { return l.Readings <= guessingReadings }

// Evidence is Next with only the spread that the readings have shown: without the prior, and without
// the allowance for their being few.
func (l *Learner) Evidence() Distribution { return l.forecastWith(1, 0).distribution() }

// Resume takes a reading that doesn't compare with the one before, as after a gap. The mean starts
// again from it, and the spread learns nothing. It must be finite.
func (l *Learner) Resume(load grid.Load) {
	l.Predictor.restart(slices.Concat(load.PKW, load.QKVAr))
	l.Correlation.Lag, l.Readings = 0, max(l.Readings, 1)
}

func (w *workspace) distribution() Distribution {
	for k, f := range w.factors {
		w.loads[k] = split(f)
	}
	return Distribution{Mean: split(w.mean), Std: split(w.std), Factors: w.loads[:]}
}

// Observe learns from a reading, which must cover the same buses as the nominal load.
// Readings should be evenly spaced. A value that is NaN or absurdly large is taken to
// repeat the one before it.
func (l *Learner) Observe(load grid.Load) {
	w := l.workspace()
	copy(w.reading, load.PKW)
	copy(w.reading[len(w.reading)/2:], load.QKVAr)
	for i, x := range w.reading {
		if !(math.Abs(x) <= maxReading) {
			w.reading[i] = l.Predictor.Last[i]
		}
	}
	if l.Readings == 0 {
		l.Predictor.restart(w.reading)
	} else {
		l.learn(l.forecast())
	}
	l.Readings++
}

// forecast fills in the workspace's mean, std and factors.
func (l *Learner) forecast() *workspace {
	prior := priorStd * math.Pow(priorDecay, float64(l.Readings-1))
	if prior < negligible {
		prior = 0
	}
	return l.forecastWith(l.Caution.multiplier(l.Readings), prior)
}

// forecastWith is forecast with a given factor on the learned spread, and a given prior.
func (l *Learner) forecastWith(caution, prior float64) *workspace {
	w := l.workspace()
	l.Predictor.predict(w.mean)
	own := l.Correlation.factorize(&w.factors)
	for i, variance := range l.Variance {
		s, p := caution*math.Sqrt(variance), prior*math.Abs(l.Nominal[i])
		w.std[i] = math.Sqrt(own*s*s + (1-priorCorrelation)*p*p)
		for _, f := range &w.factors {
			f[i] *= s
		}
		w.factors[0][i] += math.Sqrt(priorCorrelation) * p
	}
	return w
}

// learn updates every part of the model from the workspace's reading and the
// forecast that was made of it.
func (l *Learner) learn(w *workspace) {
	for i, x := range w.reading {
		w.err[i] = x - w.mean[i]
	}
	l.Caution.observeMisses(w)
	jumped := l.limitErrors(w)

	rate := 1 / float64(min(l.Readings, memory))
	var squares, variances float64
	for i, e := range w.err {
		v := blend(l.Variance[i], e*e, rate)
		l.Variance[i] = v
		squares, variances = squares+e*e, variances+v
		w.scale[i] = 1 / math.Sqrt(v+leastVariance)
		w.active[i] = v / (v + leastVariance)
		w.err[i] *= w.scale[i]
	}
	l.Caution.observeSurge(squares / (variances + leastVariance))
	l.Predictor.update(w.reading, w.err, w.scale, l.Readings, rate)
	l.Correlation.update(w.err, w.active, rate)
	if jumped {
		l.Predictor.restart(w.reading)
		l.Correlation.Lag = 0
	}
}

// limitErrors bounds the workspace's errors, so that a wild reading has a bounded effect.
// It reports whether the feeder's total was beyond its limit.
func (l *Learner) limitErrors(w *workspace) (jumped bool) {
	var least float64
	for _, x := range l.Nominal {
		least += leastLimit * math.Abs(x) / float64(len(l.Nominal))
	}
	if least == 0 {
		least = leastLimit
	}
	total, std := w.sum(0, len(w.err)/2)
	shrink := min(1, max(totalLimit*std, least)/math.Abs(total))
	for i, e := range w.err {
		variance := w.std[i] * w.std[i]
		for _, f := range &w.factors {
			variance += f[i] * f[i]
		}
		w.err[i] = clamp(shrink*e, max(busLimit*math.Sqrt(variance), least))
	}
	return shrink < 1
}

// workspace allocates on first use, which also serves a learner decoded from JSON.
func (l *Learner) workspace() *workspace {
	n := len(l.Nominal)
	if l.work == nil || len(l.work.mean) != n {
		vector := func() []float64 { return make([]float64, n) }
		l.work = &workspace{
			reading: vector(), err: vector(), scale: vector(), active: vector(),
			mean: vector(), std: vector(),
		}
		for k := range l.work.factors {
			l.work.factors[k] = vector()
		}
	}
	return l.work
}

// sum returns the error in P + Q summed over the buses from lo up to hi, and the
// standard deviation that was forecast for it.
func (w *workspace) sum(lo, hi int) (err, std float64) {
	n := len(w.err) / 2
	var variance float64
	for p := lo; p < hi; p++ {
		err += w.err[p] + w.err[n+p]
		variance += w.std[p]*w.std[p] + w.std[n+p]*w.std[n+p]
	}
	for _, f := range &w.factors {
		var loading float64
		for p := lo; p < hi; p++ {
			loading += f[p] + f[n+p]
		}
		variance += loading * loading
	}
	return err, math.Sqrt(variance)
}
