package replay

import (
	"iter"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/signal"
	"github.com/gridloop/gridloop/replay/sim"
)

// shortestDay is how much signal a last day needs to stand alone. Less joins the day before, as the
// row for 24:00 at the end of a file does.
const shortestDay = 10 * time.Minute

// Date returns the date on which the scenario starts, as YYYY-MM-DD.
func (s *Scenario) Date() string { return s.Start.In(s.dayZone()).Format(time.DateOnly) }

// dayZone returns the zone whose midnights divide the signal's days. A synthetic signal is made in
// days of UTC.
func (s *Scenario) dayZone() *time.Location {
	if s.Synthetic {
		return time.UTC
	}
	return s.midnight.Location()
}

// Days cuts the scenario at each midnight, and reads the signal only as far as the caller iterates. Each day
// has its own part of the weather, loads, visits, awards and prices, and starts with new devices and handlers
// and a warm-up of its own. Several days can therefore be driven at the same time.
func (s *Scenario) Days() iter.Seq2[*Scenario, error] {
	return func(yield func(*Scenario, error) bool) {
		// held has the samples that are not yet yielded. If next is above 0, a new day starts at that index,
		// and is not yet known to be long enough to stand alone.
		var held []signal.Sample
		var next int
		var midnight time.Time // the next one
		for sample, err := range s.Samples {
			if err != nil {
				yield(nil, err)
				return
			}
			beginsDay := !sample.Time.Before(midnight)
			if next > 0 && (beginsDay || sample.Time.Sub(held[next].Time) >= shortestDay) {
				if !yield(s.during(held[:next]), nil) {
					return
				}
				held, next = slices.Clone(held[next:]), 0
			}
			if beginsDay {
				year, month, day := sample.Time.In(s.dayZone()).Date()
				midnight, next = time.Date(year, month, day+1, 0, 0, 0, 0, s.dayZone()), len(held)
			}
			held = append(held, sample)
		}
		if len(held) > 0 {
			yield(s.during(held), nil)
		}
	}
}

// during returns the part of the scenario that some consecutive samples of its signal cover.
func (s *Scenario) during(samples []signal.Sample) *Scenario {
	part := *s
	part.Signal = s.withSamples(samples)
	part.midnight = startOfDay(part.Start, s.midnight.Location())

	// Recorded loads and frequencies are read by the time since the first sample.
	later := func(p sim.Profile) sim.Profile {
		if p == nil {
			return nil
		}
		skipped := part.Start.Sub(s.Start)
		return func(elapsed time.Duration) float64 { return p(skipped + elapsed) }
	}
	part.trace = sim.Trace(later(sim.Profile(s.trace)))
	part.feederLoads, part.substationLoads = map[string][]sim.BusLoad{}, map[string]sim.Profile{}
	for id, loads := range s.feederLoads {
		for _, l := range loads {
			l.PKW, l.QKVAr = later(l.PKW), later(l.QKVAr)
			part.feederLoads[id] = append(part.feederLoads[id], l)
		}
	}
	for id, load := range s.substationLoads {
		part.substationLoads[id] = later(load)
	}
	return &part
}
