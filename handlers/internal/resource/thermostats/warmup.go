package thermostats

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
)

// warmUp learns how the thermostats behave, by watching them before the first command.
type warmUp struct {
	Learner baseline.Learner `json:"learner"`
	Learned baseline.Profile `json:"learned"`
}

// learn takes in a reading, over which the thermostats' power went from beforeKW to powerKW.
// If the baseline is followed afterwards, the weather of the warm-up doesn't matter.
func (w *warmUp) learn(f config.Fleet, m resource.Reading, beforeKW, powerKW float64, followed bool) {
	if _, done := w.profile(f); done || m.Interval == 0 {
		return
	}
	r := baseline.Reading{Seconds: m.Interval.Seconds(), PowerKW: powerKW, ChangeKW: powerKW - beforeKW}
	if m.OutdoorC != nil && !followed {
		r.HasWeather, r.Degrees = true, demand(f).Degrees(*m.OutdoorC)
	}
	if c := m.Cycling; c != nil {
		r.HasCounts, r.On, r.Starts, r.Stops = true, float64(c.On), float64(c.Starts), float64(c.Stops)
	}
	w.Learner.Add(r)
	if w.Learner.Seconds >= f.WarmUp.Seconds() {
		// If the fleet was idle this learns nothing, and the warm-up starts over.
		w.Learned, _ = w.Learner.Profile(float64(f.Count), f.RatedKW)
		w.Learner = baseline.Learner{}
	}
}

// anchor ties a baseline that was learned without weather to the first report.
func (w *warmUp) anchor(f config.Fleet, outdoorC float64) {
	learnedWithoutWeather := w.Learned.PowerKW > 0 && w.Learned.Degrees == 0
	degrees := demand(f).Degrees(outdoorC)
	if learnedWithoutWeather && degrees >= baseline.LeastDegrees {
		w.Learned.Degrees = degrees
	}
}

// profile reports false until the warm-up, if one is needed, is over.
func (w *warmUp) profile(f config.Fleet) (baseline.Profile, bool) {
	if f.NeedsWarmUp() && w.Learned.RatedKW == 0 {
		return w.Learned, false
	}
	return AsConfigured(f, w.Learned), true
}
