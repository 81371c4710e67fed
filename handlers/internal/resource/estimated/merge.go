package estimated

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/priority"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

// leastCovered is the share of a fleet's devices that must have fresh estimates. The rest
// hear the broadcast too, and respond unforeseen.
const leastCovered = 0.8

// Estimate implements resource.Estimator. It merges the substations' estimates once all that are
// due have come, or the step's deadline has passed.
func (e *estimated) Estimate(now time.Time, tick bool) (wire.FleetPower, bool) {
	s := &e.State
	if s.New == 0 {
		return wire.FleetPower{}, false
	}
	firstStep := s.Since.IsZero()
	awaited := slices.ContainsFunc(s.Substations, func(sub substation) bool {
		return !sub.New && (firstStep || e.deadline.DueByClock(sub.Cadence, now))
	})
	nextStepHasBegun := e.ahead != nil
	overdue := nextStepHasBegun || tick && e.deadline.Passed(s.Wait, now)
	if awaited && !overdue {
		return wire.FleetPower{}, false
	}
	s.Wait.End()
	reading, ok := e.merge(now)
	if e.ahead != nil {
		s.New, e.ahead.New = 1, true
		s.Wait.Begin(e.ahead.Last.Time, now)
		e.ahead = nil
	}
	return reading, ok
}

// merge sums the estimates, with a silent substation at its baseline. It reports false unless the
// fresh ones hold enough of the fleet.
func (e *estimated) merge(now time.Time) (wire.FleetPower, bool) {
	var (
		s                        = &e.State
		reading                  = wire.FleetPower{Fleet: e.fleet.ID}
		baselineKW, ratedKW      float64
		fresh, modelled, devices float64
	)
	s.New, s.EstimatedKW, s.MeasuredKW = 0, 0, 0
	for i := range s.Substations {
		sub := &s.Substations[i]
		m := &sub.Last
		count := float64(len(m.Device) + m.Unmodelled)
		if !sub.Source.Seen() {
			count = float64(e.fleet.Count) / float64(len(s.Substations))
		}
		if sub.New && m.Time.After(reading.Time) {
			reading.Time = m.Time
		}
		sub.New = false
		devices += count

		// Devices without a model are taken to be at the mean baseline of those with one.
		unmodelledKW := m.BaselineKW * float64(m.Unmodelled) / float64(max(len(m.Device), 1))
		baselineKW = baselineKW + m.BaselineKW + unmodelledKW
		s.EstimatedKW += unmodelledKW
		s.MeasuredKW += unmodelledKW
		if !sub.Source.Fresh(now, e.staleAfter) {
			s.EstimatedKW += m.BaselineKW
			s.MeasuredKW += m.BaselineKW
			continue
		}
		s.EstimatedKW += m.PowerKW
		s.MeasuredKW += m.MeasuredKW
		fresh += count
		modelled += float64(len(m.Device))
		ratedKW += floats.Sum(m.RatedKW)
	}
	e.merged = baseline.Profile{}
	if modelled > 0 && modelled >= leastCovered*fresh {
		e.merged = baseline.Profile{PowerKW: baselineKW, RatedKW: ratedKW / modelled}
	}
	reading.PowerKW = s.MeasuredKW
	return reading, fresh >= leastCovered*devices
}

// Rank implements resource.Ranker.
func (e *estimated) Rank(now time.Time) resource.Ranking {
	r := resource.Ranking{EstimatedKW: e.State.EstimatedKW, MeasuredKW: e.State.MeasuredKW}
	for i := range e.State.Substations {
		if s := &e.State.Substations[i]; s.Source.Fresh(now, e.staleAfter) {
			r.List = appendDevices(r.List, &s.Last)
			r.ListedKW += s.Last.PowerKW
		}
	}
	return r
}

func appendDevices(list priority.List, m *wire.Estimate) priority.List {
	guess := func(g *wire.Guesses, i int) individual.Guess {
		return individual.Guess{Need: g.Need[i], Spread: g.Spread[i], Free: g.Free[i]}
	}
	list = slices.Grow(list, len(m.Device))
	for i := range m.Device {
		list = append(list, priority.Device{
			RatedKW: m.RatedKW[i], Belief: individual.Belief{On: m.On[i], IfOn: guess(&m.IfOn, i), IfOff: guess(&m.IfOff, i)},
		})
	}
	return list
}
