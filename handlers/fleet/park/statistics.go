package park

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/wire"
)

const (
	// memory is the time constant with which observations fade.
	memory = 6 * time.Hour
	// maxExposure is the longest gap between readings over which the level is taken as known.
	maxExposure = 15 * time.Minute

	// The paper's vehicles are assumed at first. Their times count as priorVisits observations.
	priorRatedKW = 6.6
	priorService = 3 * time.Hour
	priorLaxity  = 6 * time.Hour
	priorVisits  = 2
	// Estimated times are kept within these.
	minTime, maxTime = time.Minute, 48 * time.Hour
	// ratingWindow is the number of observations that the mean rating spans.
	ratingWindow = 200
)

// visitStatistics estimates the vehicles' mean service time τ, laxity L and rating.
// A vehicle served at level u spends its service time at
// the rate u and its laxity at 1 − u, so for exponential times the likeliest means are
//
//	τ = ∫(nu + m) dt / departures,  L = ∫n(1 − u) dt / expiries.
//
// An arrival that states its energy and deadline adds its own times as one more observation.
type visitStatistics struct {
	Service meanTime `json:"service"`
	Laxity  meanTime `json:"laxity"`
	// RatedKW is the mean of the last Ratings ratings.
	RatedKW float64 `json:"rated_kw"`
	Ratings int     `json:"ratings"`
}

// meanTime is a fading sum of seconds over a fading count.
type meanTime struct {
	Seconds float64 `json:"seconds"`
	Count   float64 `json:"count"`
}

func (m *meanTime) add(seconds, count float64) { m.Seconds, m.Count = m.Seconds+seconds, m.Count+count }
func (m *meanTime) fade(by float64)            { m.Seconds, m.Count = m.Seconds*by, m.Count*by }

func (m *meanTime) seconds(prior time.Duration) float64 {
	mean := (m.Seconds + priorVisits*prior.Seconds()) / (m.Count + priorVisits)
	return min(max(mean, minTime.Seconds()), maxTime.Seconds())
}

// StillFlexible returns the share of the flexible vehicles that, served at the nominal level for a
// time, will neither have finished nor have become urgent.
func (p *Park) StillFlexible(after time.Duration) float64 {
	const level = deferral.NominalLevel
	h := &p.State.Habits
	rate := level/h.Service.seconds(priorService) + (1-level)/h.Laxity.seconds(priorLaxity)
	return math.Exp(-rate * after.Seconds())
}

// elapse accounts for a time that the vehicles have spent at a level.
func (h *visitStatistics) elapse(d time.Duration, present tally, level float64) {
	if d > maxExposure {
		return
	}
	dt, n, m := d.Seconds(), float64(present.Flexible.Count), float64(present.Urgent.Count)
	fading := math.Exp(-dt / memory.Seconds())
	h.Service.fade(fading)
	h.Laxity.fade(fading)
	h.Service.add((n*level+m)*dt, 0)
	h.Laxity.add(n*(1-level)*dt, 0)
}

// observe learns from an event of a vehicle with the given rating.
func (h *visitStatistics) observe(m wire.Visit, ratedKW float64, change transition) {
	switch change {
	case transition{unknown, flexible}:
		h.rate(m.RatedKW)
		if m.EnergyKWh == 0 {
			return
		}
		service := min(m.EnergyKWh/ratedKW*time.Hour.Seconds(), maxStay.Seconds())
		h.Service.add(service, 1)
		if m.Deadline.After(m.Time) {
			h.Laxity.add(max(min(m.Deadline.Sub(m.Time), maxStay).Seconds()-service, 0), 1)
		}
	case transition{flexible, urgent}:
		h.Laxity.add(0, 1)
	case transition{flexible, gone}, transition{urgent, gone}:
		h.Service.add(0, 1)
	}
}

// rateFromCensus takes the mean rating from a census, as long as no event has stated one.
func (h *visitStatistics) rateFromCensus(census wire.Vehicles) {
	if count, kw := census.Flexible+census.Urgent, census.FlexibleKW+census.UrgentKW; h.Ratings == 0 && count > 0 && kw > 0 {
		h.RatedKW = kw / float64(count)
	}
}

func (h *visitStatistics) rate(kw float64) {
	if kw > 0 {
		h.Ratings = min(h.Ratings+1, ratingWindow)
		h.RatedKW += (kw - h.RatedKW) / float64(h.Ratings)
	}
}
