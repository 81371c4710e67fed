package main

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/signal"
)

// A run is a replay of a synthetic signal.
type run struct {
	// config is the text of a configuration file.
	config string
	// start is the local time of day at which the signal begins. The warm-up comes before it.
	start, length time.Duration
	// adjust, if set, changes what a configuration can't.
	adjust func(*replay.Scenario) error
	// inspect, if set, is shown the handlers after each step.
	inspect func([]*handlers.Unit)
}

func (r run) scenario() (*replay.Scenario, error) {
	c, err := config.Parse("figure.yaml", []byte(r.config))
	if err != nil {
		return nil, err
	}
	zone, err := time.LoadLocation(signal.DefaultZone) // in which the simulated houses keep their hours
	if err != nil {
		return nil, err
	}
	midnight := time.Date(2024, time.July, 1, 0, 0, 0, 0, zone)
	series := signal.Synthetic(midnight.Add(r.start).UTC(), r.length, c.Seed)
	s, err := replay.NewScenario(c, replay.Signal{
		Name: series.Name, Synthetic: true, Start: series.Start, End: series.End, Spacing: series.Step, Samples: series.Samples(),
	})
	if err != nil || r.adjust == nil {
		return s, err
	}
	return s, r.adjust(s)
}

// An outcome is every step of a run, and what summary.json would say of it.
type outcome struct {
	steps   steps
	summary report.Summary
}

// play drives the real handlers against the simulated devices.
func (r run) play(ctx context.Context) (outcome, error) {
	s, err := r.scenario()
	if err != nil {
		return outcome{}, err
	}
	writer, err := report.NewWriter("", s.Meta())
	if err != nil {
		return outcome{}, err
	}
	rec := &recorder{Writer: writer, run: r, start: s.Start, units: pipelines.Units(s.Config, s.Networks)}
	if err := s.Drive(ctx, pipelines.NewDirect(rec.units), rec); err != nil {
		return outcome{}, err
	}
	summary, err := writer.Close("")
	return outcome{rec.steps, summary}, err
}

// playAll plays the runs, and returns their outcomes in the same order.
func playAll(ctx context.Context, runs ...run) ([]outcome, error) {
	var outcomes []outcome
	for _, r := range runs {
		o, err := r.play(ctx)
		if err != nil {
			return nil, err
		}
		outcomes = append(outcomes, o)
	}
	return outcomes, nil
}

// leaveAlone simulates the run's first fleet with no commands. Its steps have only a time, a
// true power and an outdoor temperature.
func (r run) leaveAlone(ctx context.Context) (steps, error) {
	s, err := r.scenario()
	if err != nil {
		return nil, err
	}
	world, err := s.NewWorld()
	if err != nil {
		return nil, err
	}
	fleet := world.Fleets[0]
	fleet.LeaveAlone()
	var all steps
	for !world.Now().After(s.End) {
		next := step{elapsed: world.Now().Sub(s.Start), Step: report.Step{OutdoorC: world.OutdoorC()}}
		if err := cmp.Or(ctx.Err(), world.Advance()); err != nil {
			return nil, err
		}
		next.TruePowerKW = fleet.Truth.PowerKW
		if next.elapsed >= 0 {
			all = append(all, next)
		}
	}
	return all, nil
}

// A recorder keeps the steps that it passes on to a report's writer.
type recorder struct {
	*report.Writer
	run   run
	start time.Time
	units []*handlers.Unit
	steps steps
}

// Add implements replay.Observer. It copies the slices that the replay reuses in the next step.
func (r *recorder) Add(s report.Step) error {
	s.Fleets, s.Feeders = slices.Clone(s.Fleets), slices.Clone(s.Feeders)
	for i := range s.Feeders {
		s.Feeders[i].VoltagePU = slices.Clone(s.Feeders[i].VoltagePU)
	}
	if s.Reserve != nil {
		own := *s.Reserve
		own.Hz, own.HzWithout = slices.Clone(own.Hz), slices.Clone(own.HzWithout)
		s.Reserve = &own
	}
	r.steps = append(r.steps, step{s, s.Time.Sub(r.start)})
	if r.run.inspect != nil {
		r.run.inspect(r.units)
	}
	return r.Writer.Add(s)
}

type step struct {
	report.Step
	elapsed time.Duration // since the signal began
}

func baselineKW(s step) float64  { return s.BaselineKW }
func targetKW(s step) float64    { return s.TargetKW }
func powerKW(s step) float64     { return s.PowerKW }
func truePowerKW(s step) float64 { return s.TruePowerKW }
func errorKW(s step) float64     { return s.PowerKW - s.TargetKW }

type steps []step

// A window is a part of a run, counted from the beginning of its signal. It ends just before to.
type window struct{ from, to time.Duration }

func (w window) contains(t time.Duration) bool { return w.from <= t && t < w.to }

func (all steps) within(w window) steps {
	outside := func(s step) bool { return !w.contains(s.elapsed) }
	return slices.DeleteFunc(slices.Clone(all), outside)
}

// typical cuts the run into windows of a length, and returns the one in which the error has the
// median size. A figure that shows it is thus neither the best of its run nor the worst.
func (all steps) typical(length time.Duration, errorOf func(step) float64) window {
	var windows []window
	for from := time.Duration(0); from+length/2 <= all[len(all)-1].elapsed; from += length {
		windows = append(windows, window{from, from + length})
	}
	slices.SortStableFunc(windows, func(a, b window) int {
		return cmp.Compare(all.within(a).rms(errorOf), all.within(b).rms(errorOf))
	})
	return windows[len(windows)/2]
}

func (all steps) rms(value func(step) float64) float64 {
	var sum float64
	for _, s := range all {
		sum += value(s) * value(s)
	}
	return math.Sqrt(sum / float64(len(all)))
}

// series returns a value of each step, against the time since the signal began.
func (all steps) series(value func(step) float64) series {
	points := make(series, len(all))
	for i, s := range all {
		points[i] = point{s.elapsed, value(s)}
	}
	return points
}
