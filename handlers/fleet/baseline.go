package fleet

import (
	"cmp"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
)

// baselines joins what the configuration says about the uncontrolled fleet with
// what the warm-up has shown. The configuration wins.
type baselines struct {
	Learner baseline.Learner `json:"learner"`
	Learned baseline.Profile `json:"learned"`
}

func (b *baselines) learn(f config.Fleet, powerKW float64, m reading, outdoorC *float64) {
	if _, done := b.profile(f); done || m.interval == 0 {
		return
	}
	r := baseline.Reading{Seconds: m.interval.Seconds(), PowerKW: powerKW, ChangeKW: powerKW - m.beforeKW}
	if outdoorC != nil {
		r.HasWeather, r.Degrees = true, demand(f).Degrees(*outdoorC)
	}
	if c := m.cycling; c != nil {
		r.HasCounts, r.On, r.Starts, r.Stops = true, float64(c.On), float64(c.Starts), float64(c.Stops)
	}
	if b.Learner.Add(r); b.Learner.Seconds >= f.WarmUp.Seconds() {
		// If the fleet was idle this learns nothing, and the warm-up starts over.
		b.Learned, _ = b.Learner.Profile(float64(f.Count), f.RatedKW)
		b.Learner = baseline.Learner{}
	}
}

// anchor ties a baseline that was learned without weather to the first report.
func (b *baselines) anchor(f config.Fleet, outdoorC float64) {
	if degrees := demand(f).Degrees(outdoorC); b.Learned.PowerKW > 0 && b.Learned.Degrees == 0 && degrees >= baseline.LeastDegrees {
		b.Learned.Degrees = degrees
	}
}

// profile reports false until the warm-up, if one is needed, is over.
func (b *baselines) profile(f config.Fleet) (baseline.Profile, bool) {
	p := b.Learned
	if f.NeedsWarmUp() && p.RatedKW == 0 {
		return p, false
	}
	return given(f, p), true
}

// given returns p with what the configuration states in its place.
func given(f config.Fleet, p baseline.Profile) baseline.Profile {
	p.RatedKW = cmp.Or(f.RatedKW, p.RatedKW)
	if f.BaselineKW > 0 {
		p.PowerKW, p.Degrees = f.BaselineKW, 0
		if f.BaselineOutdoorC != nil {
			p.Degrees = demand(f).Degrees(*f.BaselineOutdoorC)
		}
	}
	stop, start := baseline.TypicalRates(p.PowerKW / (p.RatedKW * float64(f.Count)))
	p.StopRate = cmp.Or(f.StopsPerHour/3600, p.StopRate, stop)
	p.StartRate = cmp.Or(f.StartsPerHour/3600, p.StartRate, start)
	return p
}

func demand(f config.Fleet) baseline.Demand {
	s := f.Setpoints()
	return baseline.Demand{Heating: f.Heating, MinC: s.Min, MaxC: s.Max}
}
