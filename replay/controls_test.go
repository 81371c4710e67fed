package replay_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// A statusLog is a pipeline that keeps the feeder's statuses.
type statusLog struct {
	replay.Pipeline
	byTime map[time.Time]wire.FeederStatus
}

func (l statusLog) Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error) {
	out, err := l.Pipeline.Exchange(ctx, in...)
	for _, m := range out {
		if status, ok := m.(wire.FeederStatus); ok {
			l.byTime[status.Time] = status
		}
	}
	return out, err
}

// A stepLog is an observer that keeps the first feeder's steps.
type stepLog struct {
	replay.Unobserved
	times []time.Time
	steps []report.FeederStep
}

func (l *stepLog) Add(s report.Step) error {
	step := s.Feeders[0]
	step.VoltagePU = slices.Clone(step.VoltagePU)
	l.times, l.steps = append(l.times, s.Time), append(l.steps, step)
	return nil
}

func TestUtilityFollowsTheRegulators(t *testing.T) {
	const text = `
feeders:
  - id: f1
    file: example-unbalanced
    coordination: none
    simulation: {std: 0.01, shape: [{at: 0s, factor: 1}, {at: 5m, factor: 0.4}], %s}
fleets: [{id: ac, feeder: f1, count: 20, warm_up: 1m}]`
	for simulation, inferred := range map[string]bool{
		"voltage_meters: 0":                         false,
		"voltage_meters: 0, hide_positions: true":   true,
		"voltage_meters: 0.2, hide_positions: true": true,
	} {
		s := scenario(t, fmt.Sprintf(text, simulation), signalOf(6*time.Minute, wave))
		statuses, truth := statusLog{s.Direct(), map[time.Time]wire.FeederStatus{}}, &stepLog{}
		must.Do(t, s.Drive(t.Context(), statuses, truth))
		taps, wrong := 0, 0
		for i, step := range truth.steps[:len(truth.steps)-1] {
			taps += step.TapMoves
			// The meters report on a step at its end.
			status := statuses.byTime[truth.times[i+1]]
			if step.TapMoves+step.CapacitorMoves == 0 && math.Abs(status.MinVoltagePU-slices.Min(step.VoltagePU)) > 0.002 {
				wrong++
			}
			if e := status.ModelError; e == nil || (e.InferredPositions > 0) != inferred || inferred && e.VoltageMeters == 0 && e.MarginPU < 0.005 {
				t.Fatalf("%s: step %d has a model error of %+v", simulation, i, e)
			}
		}
		t.Logf("%s: %d tap moves, and %d steps with a wrong lowest voltage", simulation, taps, wrong)
		if taps < 3 || wrong > 0 {
			t.Fail()
		}
	}
}
