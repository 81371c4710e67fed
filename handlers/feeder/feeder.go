// Package feeder is the utility's side of gridloop for one feeder, and the only handler that knows the
// network. It raises alerts from the meters. It also keeps the fleets' commands safe, by publishing a
// constraint set in each step, by gating the commands that the aggregator requests, or both.
//
// In each step, every fleet sends a declaration (wire.Flexibility): its power at each bus, and what a
// command could do there. One declaration from each fleet makes a round (round.go). The meters' readings
// less the declared power give the uncontrolled load, from which the next step is predicted (outlook.go).
// constraint.go and gate.go act on that prediction.
//
// Input is screened first. flexibility.go and implied.go check the values in a declaration, sudden.go holds
// back a sudden change of the load until it is confirmed, and faults.go reports what was set aside.
//
// This package serves the gridloop command, and is not meant for other programs.
package feeder

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/alerts"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Handler watches and protects one feeder.
type Handler struct {
	feeder     config.Feeder
	fleets     []config.Fleet // those that the utility coordinates with
	seed       uint64
	step       time.Duration
	deadline   timeline.Deadline
	staleAfter time.Duration // of a declaration
	// metersStaleAfter is how long a meter's reading stays fresh.
	metersStaleAfter time.Duration
	// screensValues is whether implausible values are set aside until they are confirmed (config.Doubt).
	screensValues bool
	// readsPhases is whether a row of a message may name some of its bus's phases (config.Phases).
	readsPhases bool

	model        grid.Model
	setAssessor  *safety.Assessor // computes the constraint sets
	gateAssessor *safety.Assessor // has voltage limits that are tighter by the gate's margin
	picture      *meters.Picture
	monitor      *alerts.Monitor
	// countsDrops is whether the gate reports the requests that it gives up on.
	countsDrops bool
	// awaitsReturns is whether the gate waits for a fleet whose declarations were just interrupted.
	awaitsReturns bool
	state
}

// state is what the input has left behind, besides that of the picture and the
// monitor.
type state struct {
	Now time.Time `json:"now"` // the party's clock
	// Reported is the time of the last status.
	Reported time.Time `json:"reported"`

	Fleets []declaration `json:"fleets"` // in the order of Handler.fleets
	Demand uncontrolled  `json:"demand"`
	Round  round         `json:"round"`
	// Requests is the gate's wait for all of a step's requests.
	Requests timeline.Wait `json:"requests,omitzero"`
	// Resumed is whether the first of those requests came from a fleet that had not been sending any. The
	// other fleets may then be starting too, as when an award begins, so the gate waits for all.
	Resumed bool `json:"resumed,omitempty"`

	// MeterFault is nil unless the latest meter batches were rejected, or had rows or values left out.
	// MeterFaulted is whether that happened to the newest batch.
	MeterFaulted bool          `json:"meter_faulted,omitempty"`
	MeterFault   *meters.Fault `json:"meter_fault,omitempty"`

	// Firing holds the alerts that are firing. Orphans are those that were firing when the feeder's network
	// was replaced; the next tick resolves them.
	Firing  []wire.Alert `json:"firing"`
	Orphans []wire.Alert `json:"orphans,omitempty"`
}

// Limits returns a feeder's limits.
func Limits(f config.Feeder) grid.Limits {
	return grid.Limits{MinVoltagePU: f.MinVoltagePU, MaxVoltagePU: f.MaxVoltagePU, MaxLoading: f.MaxLoading, MaxUnbalance: f.MaxUnbalanceOrDefault()}
}

// New returns the handler of f, which is one of c's feeders, with its network.
func New(c config.Config, f config.Feeder, model grid.Model) *Handler {
	metersStaleAfter := cmp.Or(f.StaleAfter, c.StaleAfter())
	h := &Handler{
		feeder: f, seed: c.Seed, step: c.StepOrDefault(), staleAfter: c.StaleAfter(), model: model,
		deadline: timeline.Deadline{Step: c.StepOrDefault(), AnyTick: !c.Has(config.StepDeadline)},
		picture:  meters.New(model, metersStaleAfter), monitor: alerts.New(f, metersStaleAfter),
		metersStaleAfter: metersStaleAfter, screensValues: c.Has(config.Doubt), readsPhases: c.Has(config.Phases),
	}
	h.picture.AcceptFrozen, h.monitor.Explain = f.AcceptFrozen, h.screensValues
	if c.Has(config.LearnedModel) {
		h.picture.LearnModel(f.ModelErrorOrDefault())
	}
	if f.Coordination != config.Unprotected {
		h.fleets = c.FleetsOn(f.ID)
	}
	if len(h.fleets) > 0 {
		o := safety.Options{Limits: Limits(f), Epsilon: f.Epsilon, Beta: f.Beta, Samples: f.Samples}
		o.AsFirstReleased = !c.Has(config.SievedSamples)
		if f.Coordination.Constrains() {
			h.setAssessor = safety.New(model, o)
		}
		if f.Coordination.Gates() {
			h.countsDrops, h.awaitsReturns = c.Has(config.CountedDrops), c.Has(config.ReturningFleets)
			o.Limits.MinVoltagePU += f.GateMarginPU
			o.Limits.MaxVoltagePU -= f.GateMarginPU
			h.gateAssessor = safety.New(model, o)
		}
		h.Fleets = make([]declaration, len(h.fleets))
		h.Demand.Learner = forecast.NewLearner(model.Nominal())
	}
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	subjects := []string{
		wire.Run{Party: wire.Utility}.Subject(),
		wire.Tick{Party: wire.Utility}.Subject(),
		wire.Meter{Feeder: h.feeder.ID}.Subject(),
	}
	if h.picture.LearnsModel() {
		subjects = append(subjects, wire.Positions{Feeder: h.feeder.ID}.Subject())
	}
	for _, f := range h.fleets {
		subjects = append(subjects, wire.Flexibility{Fleet: f.ID}.Subject())
		if h.feeder.Coordination.Gates() {
			subjects = append(subjects, wire.Request{Command: wire.Command{Fleet: f.ID}}.Subject())
		}
	}
	return subjects
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	var out []wire.Message
	var err error
	tick := false
	var ahead *declaration // of a fleet that has gone on to the next step
	switch m := m.(type) {
	case wire.Run:
		h.Now = m.Time.UTC()
		return nil, nil
	case wire.Tick:
		h.Now, tick = m.Time.UTC(), true
		out = h.watchSources(h.closeOrphans(out))
	case wire.Meter:
		out, err = h.read(m)
		if err != nil {
			return nil, err
		}
	case wire.Positions:
		reasons, err := h.picture.ReadPositions(m, h.Now)
		return setAside(reasons), err
	case wire.Flexibility:
		out, err = h.declare(m)
		if err != nil {
			return nil, err
		}
		if h.deadline.Overtaken(h.Round.Wait, m.Time, h.Now) {
			ahead = h.declarationOf(m.Fleet)
		}
		h.Round.Wait.Begin(m.Time, h.Now)
	case wire.Request:
		if err := h.request(m.Command); err != nil {
			return nil, err
		}
	}
	if len(h.fleets) == 0 {
		return out, nil
	}
	// Constraint sets and commands go out before alerts and statuses, because fleets wait for them.
	return slices.Concat(h.advanceRound(tick, ahead), h.gate(tick), out), nil
}

// appendFindings appends the alerts and the status that follow from an accepted batch.
func (h *Handler) appendFindings(out []wire.Message, at time.Time) []wire.Message {
	return h.appendStatus(h.announce(out, h.monitor.Check(h.picture, at.UTC(), h.Now)), at)
}

// appendStatus reports the feeder about once a step, however its readings are batched.
func (h *Handler) appendStatus(out []wire.Message, at time.Time) []wire.Message {
	if at.Sub(h.Reported).Abs() < h.step/2 {
		return out
	}
	status := h.picture.Status(h.feeder.ID, h.Now)
	if len(h.fleets) > 0 {
		status.Withheld = h.whyNoPrediction()
	}
	if !status.HasVoltage() && status.Withheld == "" {
		return out
	}
	h.Reported = at.UTC()
	return append(out, status)
}
