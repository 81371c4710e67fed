package replay

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/pipelines/awards"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// Pipeline is what a replay sends its simulated telemetry to, and gets commands from: the handlers called
// directly ([Scenario.Direct]), the handlers on a broker of their own ([Rig]), or a running service ([Feed]).
type Pipeline interface {
	// Exchange publishes the messages, and returns what the handlers published in
	// answer, in order for each subject.
	Exchange(ctx context.Context, in ...wire.Message) ([]wire.Message, error)
}

// Observer is told what happens in a replay. A report.Writer is one.
type Observer interface {
	Add(report.Step) error
	AddScore(report.Score)
	AddAlert(wire.Alert)
	AddEvent(wire.Event)
	Note(string)
}

// Unobserved is an Observer that keeps nothing.
type Unobserved struct{}

// Add implements Observer.
func (Unobserved) Add(report.Step) error { return nil }

// AddScore implements Observer.
func (Unobserved) AddScore(report.Score) {}

// AddAlert implements Observer.
func (Unobserved) AddAlert(wire.Alert) {}

// AddEvent implements Observer.
func (Unobserved) AddEvent(wire.Event) {}

// Note implements Observer.
func (Unobserved) Note(string) {}

// An Inspector is an Observer that needs more of the simulated world than a report.Step holds.
type Inspector interface {
	// Inspect is called with the world before each call of the Observer's Add.
	Inspect(*sim.World)
}

// A pacer is a Pipeline that keeps to the wall clock.
type pacer interface {
	// Pace waits until the step at t is due, or ctx ends.
	Pace(ctx context.Context, t time.Time)
}

// Drive plays the scenario through p, one step at a time and by the signal's clock. In each step it publishes
// the telemetry, waits for the handlers' answer, and advances the devices. When ctx ends it finishes the step,
// closes the open scores and returns ctx's error.
func (s *Scenario) Drive(ctx context.Context, p Pipeline, o Observer) error {
	return s.drive(ctx, p, o, nil)
}

// drive is Drive that also reports what the same fleets do without commands, unless leftAlone is nil.
func (s *Scenario) drive(ctx context.Context, p Pipeline, o Observer, leftAlone *twin) error {
	world, err := s.NewWorld()
	if err != nil {
		return err
	}
	d := driver{pipeline: p, world: world, twin: leftAlone, awards: s.Awards, rows: newRows(s.Config, o)}
	d.declareFrom = s.Start.Add(-loadLearningSteps * s.Config.Step)
	d.staged = s.Config.Portfolio != nil || len(s.Config.Feeders) > 0 || slices.ContainsFunc(s.Config.Fleets, awaitsAnswers)
	uninterrupted := context.WithoutCancel(ctx)
	if err := d.announce(uninterrupted, wire.RunStart); err != nil {
		return err
	}
	for sample, err := range s.onSteps() {
		// The warm-up and the signal's gaps are steps without a sample.
		for err == nil && ctx.Err() == nil && d.world.Now().Before(sample.Time) {
			err = d.step(ctx, nil)
		}
		if ctx.Err() != nil {
			break
		}
		if err == nil {
			err = d.step(ctx, &wire.Signal{Time: sample.Time, Value: sample.Value})
		}
		if err != nil {
			return err
		}
	}
	if err := d.announce(uninterrupted, wire.RunEnd); err != nil {
		return err
	}
	return ctx.Err()
}

// A driver carries messages between the simulated world and the pipeline.
type driver struct {
	pipeline Pipeline
	world    *sim.World
	twin     *twin // nil if there is none
	// staged is whether a step needs several exchanges, because a fleet's command depends on what other
	// handlers make of the step's telemetry. See stages.
	staged    bool
	rows      *rows
	awards    *awards.Schedule
	awardsDue time.Time
	// declareFrom is when the fleets' flexibility begins to reach the utility. Earlier in the warm-up,
	// each step would cost it a constraint set that nobody uses, which on a large feeder takes a second.
	declareFrom time.Time
}

// announce tells every party that the run starts or ends.
func (d *driver) announce(ctx context.Context, event wire.RunEvent) error {
	var runs []wire.Message
	for _, p := range wire.Parties() {
		runs = append(runs, wire.Run{Party: p, Time: d.world.Now(), Event: event, Epoch: 1, Replay: true})
	}
	return d.exchange(ctx, runs)
}

// step runs one control step. Signal is nil in the warm-up and in a gap of the signal.
func (d *driver) step(ctx context.Context, signal *wire.Signal) error {
	now, outdoorC := d.world.Now(), d.world.OutdoorC()
	if p, ok := d.pipeline.(pacer); ok {
		p.Pace(ctx, now)
	}
	ctx = context.WithoutCancel(ctx) // a step is never left half done
	var market []wire.Message
	if d.awards != nil && !now.Before(d.awardsDue) {
		d.awardsDue = now.Add(awards.AnnounceEvery)
		market = d.awards.Messages(now)
	}
	if signal != nil && d.rows.regulates {
		market = append(market, *signal)
	}
	// A party's tick goes last: it tells a handler that nothing more is coming.
	market = append(market, wire.Tick{Party: wire.Aggregator, Time: now})
	telemetry := d.world.Telemetry()
	if now.Before(d.declareFrom) {
		telemetry = slices.DeleteFunc(telemetry, func(m wire.Message) bool {
			_, declares := m.(wire.Flexibility)
			return declares
		})
	}
	for _, in := range d.stages(telemetry, market) {
		if err := d.exchange(ctx, in); err != nil {
			return err
		}
	}
	d.rows.judgeEstimates(d.world)
	d.rows.beginStep(d.world)
	if err := d.world.Advance(); err != nil {
		return fmt.Errorf("at %s: %w", now.Format(time.RFC3339), err)
	}
	alone, err := d.twin.next()
	if err != nil {
		return fmt.Errorf("at %s, in the fleets left alone: %w", now.Format(time.RFC3339), err)
	}
	return d.rows.add(now, signal, outdoorC, d.world, alone)
}

// stages divides a step's messages into batches that are exchanged one after another. Handlers answer each
// other's messages, and must have finished before the next batch arrives. Otherwise the order of the messages
// in a log, and with it the result, could differ from run to run.
func (d *driver) stages(telemetry, market []wire.Message) [][]wire.Message {
	var stages [][]wire.Message
	if d.world.Grid != nil && slices.ContainsFunc(telemetry, isStates) {
		// A substation's settings depend on what it has heard of the frequency, which is last.
		last := len(telemetry) - 1
		// The frequency is the last message of the telemetry. It is sent first, because the triggers that a
		// substation computes from its devices' states depend on it.
		stages, telemetry = append(stages, telemetry[last:]), telemetry[:last]
	} else if !d.staged {
		return [][]wire.Message{append(telemetry, market...)}
	}
	stages = append(stages, telemetry)
	if d.rows.config.Portfolio != nil {
		// The fleets must have their shares before the tick.
		last := len(market) - 1
		stages, market = append(stages, market[:last]), market[last:]
	}
	return append(stages, market, []wire.Message{wire.Tick{Party: wire.Utility, Time: d.world.Now()}})
}

func isStates(m wire.Message) bool {
	_, ok := m.(wire.DeviceStates)
	return ok
}

// awaitsAnswers reports whether what a fleet does at a step's tick can depend on other handlers' answers to
// that step's telemetry. A regulating fleet does if it uses estimates of its devices' states. A reserve fleet
// acts at a tick only when states are overdue, which takes a lossy or slow link.
func awaitsAnswers(f config.Fleet) bool {
	if f.Regulates() {
		return f.Estimates()
	}
	s := f.Substations.Simulation
	return s.Missing > 0 || s.Packets != config.Link{}
}

func (d *driver) exchange(ctx context.Context, in []wire.Message) error {
	out, err := d.pipeline.Exchange(ctx, in...)
	if err != nil {
		return fmt.Errorf("at %s: %w", d.world.Now().Format(time.RFC3339), err)
	}
	for _, m := range out {
		d.world.Receive(m)
		d.rows.hear(m)
	}
	return nil
}
