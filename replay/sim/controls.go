package sim

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/controls"
	"github.com/gridloop/gridloop/wire"
)

// feederControls are a feeder's voltage regulators and switched capacitors.
//
// Whether a step is safe is judged with the tap positions that it begins with, so a violation counts even if a
// tap change is about to end it. The controls then act through the step, and the meters are read at its end.
type feederControls struct {
	controls.Timers
	step      time.Duration
	telemetry link[wire.Positions]
}

func newFeederControls(c config.FeederSimulation, m grid.Model, step time.Duration, rng *rand.Rand) feederControls {
	return feederControls{Timers: controls.AtRest(m.Controls()), step: step, telemetry: link[wire.Positions]{Link: c.Telemetry, rng: rng}}
}

// runControls lets the controls act on the solved load.
func (s *Feeder) runControls(span time.Duration) (controls.Moves, error) {
	moves, err := s.controls.Run(s.flow, s.model.Controls(), span, nil)
	if err != nil {
		return moves, fmt.Errorf("feeder %s, after a regulator or capacitor moved: %w", s.config.ID, err)
	}
	return moves, nil
}

// settle solves the feeder at its first load, after giving the controls time to stop moving.
func (s *Feeder) settle() error {
	if err := s.solve(); err != nil {
		return err
	}
	if _, err := s.runControls(controls.SettlingTime); err != nil {
		return err
	}
	return s.solve()
}

// finishStep runs the controls through the step that has just been solved.
func (s *Feeder) finishStep() error {
	moves, err := s.runControls(s.controls.step)
	s.Truth.TapMoves, s.Truth.CapacitorMoves = moves.Taps, moves.Capacitors
	return err
}

// finalVoltages returns each bus's voltage at the end of the step.
func (s *Feeder) finalVoltages() []float64 {
	if s.Truth.TapMoves+s.Truth.CapacitorMoves == 0 {
		return s.Truth.VoltagePU
	}
	pu := make([]float64, len(s.Truth.VoltagePU))
	for bus := range pu {
		pu[bus] = s.flow.Voltage(bus)[0]
	}
	return pu
}

// reportPositions appends the reports that reach the utility at now.
func (s *Feeder) reportPositions(out []wire.Message, now time.Time) []wire.Message {
	m := wire.Positions{Feeder: s.config.ID, Time: now}
	for i, c := range s.model.Controls() {
		if c.Kind != grid.Direction {
			m.Control, m.Position = append(m.Control, c.ID), append(m.Position, float64(s.controls.Positions[i]))
		}
	}
	if len(m.Control) == 0 || s.config.Simulation.HidePositions {
		return out
	}
	s.controls.telemetry.send(now, m)
	for _, arrived := range s.controls.telemetry.receive(now) {
		out = append(out, arrived)
	}
	return out
}
