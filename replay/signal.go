package replay

import (
	"iter"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/table/mapping"
	"github.com/gridloop/gridloop/replay/signal"
)

// Signal is the regulation signal of a scenario.
type Signal struct {
	Name      string
	Synthetic bool
	// Start and End are the times of the first and the last sample, and Spacing
	// the usual time between two.
	Start, End time.Time
	Spacing    time.Duration
	Samples    iter.Seq2[signal.Sample, error]
	// Notes are remarks for the user, such as gaps.
	Notes []string
}

// LoadSignal opens the configured file, or generates a signal if there is none.
func LoadSignal(c config.Signal, seed uint64) (Signal, error) {
	series, err := openSignal(c, seed)
	if err != nil {
		return Signal{}, err
	}
	if series.ZoneAssumed {
		series.Notes = append(series.Notes, series.Name+": "+mapping.ZoneNote(signal.DefaultZone, "--signal-zone (signal.zone)"))
	}
	return Signal{
		Name: series.Name, Synthetic: series.Synthetic, Start: series.Start, End: series.End,
		Spacing: series.Step, Samples: series.Samples(), Notes: series.Notes,
	}, nil
}

func openSignal(c config.Signal, seed uint64) (*signal.Series, error) {
	if c.File != "" {
		return signal.Open(string(c.File), signalOptions(c))
	}
	days, err := signal.SyntheticDays(c.Day, seed)
	if err != nil || c.Duration == 0 {
		return days, err
	}
	return signal.Synthetic(days.Start, c.Duration, seed), nil
}

func signalOptions(c config.Signal) signal.Options {
	return signal.Options{Days: c.Day, Column: c.Column, Scale: c.Scale, Zone: c.Zone, DateOrder: c.DateOrder, Step: c.Step, Mapping: c.Mapping}
}

// Recorded returns a Signal of evenly spaced values.
func Recorded(name string, start time.Time, spacing time.Duration, values []float64) Signal {
	at := func(i int) time.Time { return start.Add(time.Duration(i) * spacing) }
	return Signal{
		Name: name, Start: start, End: at(len(values) - 1), Spacing: spacing,
		Samples: func(yield func(signal.Sample, error) bool) {
			for i, v := range values {
				if !yield(signal.Sample{Time: at(i), Value: v}, nil) {
					return
				}
			}
		},
	}
}

// length returns the time that the signal covers, including that for which its last sample holds.
func (s Signal) length() time.Duration { return s.End.Sub(s.Start) + s.Spacing }

// withSamples returns the signal with its samples replaced. There must be at least one.
func (s Signal) withSamples(samples []signal.Sample) Signal {
	s.Start, s.End = samples[0].Time, samples[len(samples)-1].Time
	s.Samples = func(yield func(signal.Sample, error) bool) {
		for _, sample := range samples {
			if !yield(sample, nil) {
				return
			}
		}
	}
	return s
}

// onSteps yields the signal at each control step: the sample that is current then.
// Steps in a gap of the signal are left out.
func (s *Scenario) onSteps() iter.Seq2[signal.Sample, error] {
	return func(yield func(signal.Sample, error) bool) {
		step := s.Config.Step
		jitter := min(step, s.Spacing) / 2
		next := s.Start
		for sample, err := range s.Samples {
			if err != nil {
				yield(signal.Sample{}, err)
				return
			}
			if behind := sample.Time.Sub(next) - jitter; behind > 0 {
				next = next.Add((behind + step - 1) / step * step)
			}
			for ; next.Sub(sample.Time) < s.Spacing-jitter; next = next.Add(step) {
				if !yield(signal.Sample{Time: next, Value: sample.Value}, nil) {
					return
				}
			}
		}
	}
}
