package offer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// A Played is one hour of a replay.
type Played struct {
	*Signal
	Headroom
	CapacityKW, Score float64
}

// A Run is the hours of a replay, in order, from a fleet at rest.
type Run []Played

// A prior is what is expected of a parameter before any replay: a usual value, and the standard
// deviation of its logarithm. The priors decide only what the replays leave open.
type prior struct{ usual, deviation float64 }

// priors are in the order of the fields of store.
var priors = [...]prior{{0.2, 2}, {0.5, 0.7}, {0.6, 0.7}, {0.5, 1}, {1, 0.3}, {1, 0.7}, {0.002, 2}, {0.35, 0.8}, {0.5, 0.5}, {1.4, 0.25}}

const (
	// usualSpread is the standard deviation that is assumed for the logarithm of a deficit. It sets the weight
	// of the replays against the priors. When the real spread is estimated, it counts as priorHours of
	// evidence.
	usualSpread = 0.15
	priorHours  = 2
	// sizeDeviation is the standard deviation that is assumed for the logarithm of Model.size, and for its
	// change from one hour to the next.
	sizeDeviation = 0.15
)

// storeOf returns the store whose parameters lie so many deviations from their usual values.
func storeOf(deviations []float64) store {
	value := func(i int) float64 { return priors[i].usual * math.Exp(priors[i].deviation*deviations[i]) }
	return store{
		hours: value(0), growth: min(value(1), 1.5), taper: value(2), leakH: value(3),
		power: value(4), lag: value(5), noise: value(6), scatter: min(value(7), 1), penalty: value(8), norm: min(max(value(9), 1), 3),
	}
}

// Fit returns the most probable model, given some runs, for scores near goal. It is deterministic.
func Fit(runs []Run, goal float64) *Model {
	m := &Model{size: [24]float64(slices.Repeat([]float64{1}, 24))}
	var hours float64
	for _, p := range slices.Concat(runs...) {
		if p.CapacityKW > 0 {
			hours++
			m.usualKW += (min(p.ShedKW, p.RaiseKW) - m.usualKW) / hours
		}
	}
	m.usualKW = max(m.usualKW, 1e-3)
	f := fitter{m, runs, goal}
	f.fitStore()
	f.fitSizes()
	f.fitVariances()
	return m
}

// A fitter adjusts a model to some runs.
type fitter struct {
	*Model
	runs []Run
	goal float64
}

// errors yields each offered hour's prediction, and the error in the logarithm of its deficit.
//
// How badly an hour fails matters little to an offer, and an overwhelmed fleet is not much like a store. So
// the part of a logarithm beyond 1.5 times the goal's deficit counts only a fifth as much.
func (f fitter) errors(yield func(prediction, float64) bool) {
	failed := math.Log(1.5 * deficitOf(f.goal))
	measure := func(deficit float64) float64 {
		log := math.Log(deficit)
		return log - 0.8*max(log-failed, 0)
	}
	for _, run := range f.runs {
		var predicted prediction
		var shedKWh float64
		for _, p := range run {
			predicted, shedKWh = f.play(p.Signal, p.HourOfDay, p.Headroom, p.CapacityKW, shedKWh)
			if p.CapacityKW > 0 && !yield(predicted, measure(deficitOf(p.Score))-measure(predicted.deficit)) {
				return
			}
		}
	}
}

// misfit sums the squared errors, in units of the usual spread.
func (f fitter) misfit() (sum float64) {
	for _, e := range f.errors {
		sum += e * e
	}
	return sum / (usualSpread * usualSpread)
}

// fitVariances estimates the model's two variances, sharing each hour's squared error between them by how
// strained the hour was. It leaves out the hours that were sure to fail, since errors scales theirs down.
func (f fitter) fitVariances() {
	calm, strained := priorHours*usualSpread*usualSpread, priorHours*usualSpread*usualSpread
	calmHours, strainedHours := float64(priorHours), float64(priorHours)
	for p, e := range f.errors {
		if p.deficit < 1.5*deficitOf(f.goal) {
			calm, calmHours = calm+(1-p.strained)*e*e, calmHours+1-p.strained
			strained, strainedHours = strained+p.strained*e*e, strainedHours+p.strained
		}
	}
	f.calmVariance, f.strainedVariance = calm/calmHours, strained/strainedHours
}

// fitStore finds the store's parameters by the Nelder-Mead method. It starts from a small, a middling and a
// large store in turn. From a store that never fills the search couldn't find the size, since that then has no
// effect on the error.
func (f fitter) fitStore() {
	problem := optimize.Problem{Func: func(deviations []float64) float64 {
		f.store = storeOf(deviations)
		cost := f.misfit()
		for _, d := range deviations {
			cost += d * d
		}
		return cost
	}}
	search := func(from []float64, evaluations int) optimize.Location {
		found, err := optimize.Minimize(problem, from, &optimize.Settings{FuncEvaluations: evaluations}, &optimize.NelderMead{SimplexSize: 0.5})
		if err != nil {
			return optimize.Location{X: from, F: problem.Func(from)}
		}
		return found.Location
	}
	best := optimize.Location{X: make([]float64, len(priors)), F: math.Inf(1)}
	for _, hours := range []float64{-1, 0, 1} {
		from := make([]float64, len(priors))
		from[0] = hours
		found := search(from, 150)
		if found.F < best.F {
			best = found
		}
	}
	f.store = storeOf(search(best.X, 500).X)
}

// fitSizes adjusts Model.size, one hour of the day at a time. A penalty keeps each near 1 and near its
// neighbours.
func (f fitter) fitSizes() {
	cost := func(hour int) float64 {
		own := math.Log(f.size[hour])
		before, after := own-math.Log(f.size[(hour+23)%24]), own-math.Log(f.size[(hour+1)%24])
		return f.misfit() + (own*own+before*before+after*after)/(sizeDeviation*sizeDeviation)
	}
	for _, factor := range []float64{1.25, 1.1, 1.04} {
		for hour := range f.size {
			present := f.size[hour]
			best, least := present, cost(hour)
			for _, size := range []float64{present / factor / factor, present / factor, present * factor} {
				f.size[hour] = size
				tried := cost(hour)
				if tried < least {
					best, least = size, tried
				}
			}
			f.size[hour] = best
		}
	}
}
