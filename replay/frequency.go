package replay

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/frequency"
	"github.com/gridloop/gridloop/replay/signal"
)

const (
	// traceFade is the time over which the frequency moves from nominal to the start of a recorded trace, and
	// back after its end. A jump would trigger the reserve.
	traceFade = time.Minute
	// afterLastEvent is how long a replay goes on after the last simulated event, if nothing else sets its
	// length.
	afterLastEvent = 10 * time.Minute
)

// openTrace returns the configured trace of the frequency, or nil if there is none.
func openTrace(c config.Config) (*frequency.Trace, error) {
	f := c.FrequencyOrDefault()
	if f.File == "" {
		return nil, nil
	}
	if !c.HoldsReserve() {
		return nil, errors.New("frequency.file needs a fleet that holds reserve, and the configuration lists none")
	}
	return frequency.Open(string(f.File), frequency.Options{
		Column: f.Column, Zone: f.Zone, DateOrder: f.DateOrder, NominalHz: f.NominalHz, Mapping: f.Mapping,
		// If there is a signal, the chosen days are the signal's, and a trace from other days is still played.
		Days: c.Signal.Day, AnyDays: c.Signal.File != "" || regulates(c),
	})
}

// playTrace makes t the scenario's frequency, with its first sample at the start of the signal.
func (s *Scenario) playTrace(t *frequency.Trace) {
	nominal, length := s.Config.FrequencyOrDefault().NominalHz, t.End.Sub(t.Start)
	s.Notes = slices.Concat(s.Notes, t.Notes)
	s.trace = func(elapsed time.Duration) float64 {
		within := min(max(elapsed, 0), length)
		outside := (elapsed - within).Abs()
		if outside >= traceFade {
			return nominal
		}
		return nominal + (t.At(t.Start.Add(within))-nominal)*(1-float64(outside)/float64(traceFade))
	}
}

// reserveSpan returns a signal of zeros that sets the length of a replay in which no fleet regulates. It
// covers the trace if there is one. Otherwise it covers the configured days, or if there are none and no event
// repeats, just the simulated events.
func reserveSpan(c config.Config, trace *frequency.Trace) (Signal, error) {
	step := c.StepOrDefault()
	if trace != nil {
		return Still(trace.Name, trace.Start, trace.End.Sub(trace.Start), step), nil
	}
	days, err := signal.SyntheticDays(c.Signal.Day, c.Seed)
	if err != nil {
		return Signal{}, err
	}
	var length time.Duration
	for _, e := range c.FrequencyOrDefault().Simulation.Events {
		if e.Every > 0 || c.Signal.Day != "" {
			length = 0
			break
		}
		length = max(length, e.At+afterLastEvent)
	}
	return Still("simulated frequency", days.Start, cmp.Or(length, days.End.Sub(days.Start)+days.Step), step), nil
}

// Still returns a Signal that stays at zero. It sets the time of a replay in which no
// fleet regulates.
func Still(name string, start time.Time, length, spacing time.Duration) Signal {
	return Recorded(name, start, spacing, make([]float64, max(1, (length+spacing-1)/spacing)))
}
