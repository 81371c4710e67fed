// Package alerts tells a utility when its feeder is out of limits, or when its meters or its model can't be
// trusted. It turns the picture of the feeder (package meters) into incidents, each of which fires once and
// resolves once. docs/reference/alerts.md gives the rules.
//
// This file says what is watched. watch.go decides when a limit's incident begins
// and ends, and update.go when it is reported again in between. silence.go watches
// for missing data, faults.go for bad data, clock.go for wrong clocks, mismatch.go for a wrong model,
// and message.go words the alerts.
//
// This package serves the gridloop command, and is not meant for other programs.
package alerts

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/wire"
)

// Monitor raises and clears one feeder's alerts. It serves one goroutine.
type Monitor struct {
	// State may be replaced by that of any Monitor of the same network.
	State State
	// Explain adds the age, the limit and the cause to an alert about missing data.
	Explain bool
	// Rejection is why the meters' last batch was rejected, if it was.
	Rejection string

	feeder     config.Feeder
	staleAfter time.Duration
}

// State is everything that the input has left behind. It survives JSON exactly.
type State struct {
	Now time.Time `json:"now,omitzero"` // the party's clock

	Undervoltage  watch       `json:"undervoltage,omitzero"`
	Overvoltage   watch       `json:"overvoltage,omitzero"`
	Overload      watch       `json:"overload,omitzero"`
	Unbalance     watch       `json:"unbalance,omitzero"`
	NoSolution    watch       `json:"no_solution,omitzero"`
	NoSafeCommand watch       `json:"no_safe_command,omitzero"`
	NoData        outage      `json:"no_data,omitzero"`
	BadData       badData     `json:"bad_data,omitzero"`
	Mismatch      mismatch    `json:"mismatch,omitzero"`
	Constraints   meters.Pace `json:"constraints,omitzero"`
	// WrongClockSince is when the open incident of a wrong clock began, and zero without one.
	WrongClockSince time.Time `json:"wrong_clock_since,omitzero"`
}

// New returns the monitor of a feeder whose readings stay fresh for staleAfter.
func New(f config.Feeder, staleAfter time.Duration) *Monitor {
	return &Monitor{feeder: f, staleAfter: staleAfter}
}

// Check returns the alerts that a batch dated at causes. It must follow every batch
// that p accepts.
func (m *Monitor) Check(p *meters.Picture, at, now time.Time) []wire.Alert {
	s, f, v := &m.State, &m.feeder, p.View(now)
	s.Now = now.UTC()
	out := m.endOutage(p)
	for _, c := range [...]struct {
		*watch
		limit
		readings []meters.Reading
	}{
		{&s.Undervoltage, limit{wire.Undervoltage, f.MinVoltagePU, below, f.Alerts.ClearMarginPU, voltageEscalation}, v.Voltage},
		{&s.Overvoltage, limit{wire.Overvoltage, f.MaxVoltagePU, above, f.Alerts.ClearMarginPU, voltageEscalation}, v.Voltage},
		{&s.Overload, limit{wire.Overload, f.MaxLoading, above, f.Alerts.ClearMarginLoading, loadingEscalation}, v.Loading},
		{&s.Unbalance, unbalanceLimit(f.MaxUnbalanceOrDefault()), v.Unbalance},
		{&s.NoSolution, binaryLimit(wire.NoSolution), []meters.Reading{v.Diverged}},
	} {
		if e, ok := c.observe(c.limit, c.readings, at.UTC(), f.Alerts.Dwell); ok {
			out = append(out, m.alert(e, p.Model()))
		}
	}
	return append(out, m.checkModel(p, at.UTC())...)
}

// Tick returns the alerts that the passing of time causes. It resolves none.
func (m *Monitor) Tick(p *meters.Picture, now time.Time) []wire.Alert {
	m.State.Now = now.UTC()
	return m.beginOutage(p)
}

// Constraint returns the alerts that a constraint set dated at causes. Safe is
// whether the set holds a safe command.
func (m *Monitor) Constraint(safe bool, at time.Time) []wire.Alert {
	s := &m.State
	s.Constraints.Note(at, s.Now, m.staleAfter)
	unsafe := meters.Reading{Value: 1, Basis: meters.Computed, Stamp: s.Constraints.Stamp}
	if safe {
		unsafe.Value = 0
	}
	if e, ok := s.NoSafeCommand.observe(binaryLimit(wire.NoSafeCommand), []meters.Reading{unsafe}, at.UTC(), m.feeder.Alerts.Dwell); ok {
		return []wire.Alert{m.alert(e, nil)}
	}
	return nil
}
