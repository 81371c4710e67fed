package replay

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/replay/internal/notices"
	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/sim"
	"github.com/gridloop/gridloop/wire"
)

// bandEvery is how often the rooms' temperatures are sampled for the report.
const bandEvery = time.Minute

// rows builds a report.Step for each step, from the handlers' messages and the simulator's true state, and
// passes it to an Observer.
type rows struct {
	observer  Observer
	config    config.Config
	regulates bool           // whether any fleet does
	index     map[string]int // of each fleet
	statuses  []wire.Status  // the newest of each fleet
	portfolio wire.Status    // likewise, if there is one
	offers    []wire.Offer   // likewise
	commands  []wire.Command // of this step
	fleets    []report.FleetStep
	estimates []wire.Estimate // of this step
	bandDue   time.Time
	outOfBand []int // of each fleet, at the last sample
	notices   notices.Relay

	feederIndex map[string]int
	modelErrors []*wire.ModelError // the newest of each feeder
}

func newRows(c config.Config, o Observer) *rows {
	r := &rows{
		observer: o, config: c, regulates: regulates(c), index: map[string]int{}, notices: notices.NewRelay(o),
		commands: make([]wire.Command, len(c.Fleets)), offers: make([]wire.Offer, len(c.Fleets)),
		statuses: make([]wire.Status, len(c.Fleets)), fleets: make([]report.FleetStep, len(c.Fleets)),
		outOfBand: make([]int, len(c.Fleets)),
	}
	for i, f := range c.Fleets {
		r.index[f.ID] = i
		if award := f.Reserve; award != nil {
			r.offers[i].Awarded = wire.Reserve{ShedKW: award.ShedKW, AbsorbKW: award.AbsorbKW}
		}
	}
	r.feederIndex, r.modelErrors = map[string]int{}, make([]*wire.ModelError, len(c.Feeders))
	for i, f := range c.Feeders {
		r.feederIndex[f.ID] = i
	}
	return r
}

// hear takes in a message that the handlers have published.
func (r *rows) hear(m wire.Message) {
	switch m := m.(type) {
	case wire.Estimate:
		r.estimates = append(r.estimates, m)
	case wire.Status:
		if i, ok := r.index[m.Fleet]; ok {
			r.statuses[i] = m
		} else {
			r.portfolio = m
		}
	case wire.Command:
		if i, ok := r.index[m.Fleet]; ok {
			r.fleets[i].U, r.commands[i] = m.U, m
		}
	case wire.Offer:
		if i, ok := r.index[m.Fleet]; ok {
			r.offers[i] = m
		}
	case wire.FeederStatus:
		if i, ok := r.feederIndex[m.Feeder]; ok && m.ModelError != nil {
			r.modelErrors[i] = m.ModelError
		}
	}
	r.notices.Hear(m)
}

// judgeEstimates compares this step's estimates of the devices' states with the true ones. Call it before the
// world advances.
func (r *rows) judgeEstimates(w *sim.World) {
	// They arrive in any order, and sums of floats depend on it.
	slices.SortStableFunc(r.estimates, func(a, b wire.Estimate) int { return cmp.Compare(a.Substation, b.Substation) })
	for i, f := range w.Fleets {
		var e sim.EstimateError
		for _, m := range r.estimates {
			f.Compare(m, &e)
		}
		r.fleets[i].Estimate = nil
		if e.Devices > 0 {
			n := float64(e.Devices)
			r.fleets[i].Estimate = &report.EstimateStep{
				EstimatedKW: e.EstimatedKW, MeasuredKW: e.MeasuredKW, TrueKW: e.TrueKW,
				TempErrorC: e.TempErrorC / n, WrongModeShare: float64(e.WrongModes) / n,
			}
		}
	}
	r.estimates = r.estimates[:0]
}

// beginStep notes each fleet's true power before the world advances.
func (r *rows) beginStep(w *sim.World) {
	for i, f := range w.Fleets {
		r.fleets[i].StartKW = f.Truth.PowerKW
	}
}

// add reports the step that began at t, once the world has run through it. A step without a signal has no row,
// but its comfort violations count in the next. Alone has what each fleet would have done without commands,
// and is nil if that is not simulated.
func (r *rows) add(t time.Time, signal *wire.Signal, outdoorC float64, w *sim.World, alone []*report.AloneStep) error {
	for i, f := range w.Fleets {
		r.fleets[i].ComfortViolations += f.Truth.ComfortViolations
	}
	if signal == nil {
		return nil
	}
	row := report.Step{Time: t, Signal: signal.Value, OutdoorC: outdoorC, Fleets: r.fleets}
	sampleBand := !t.Before(r.bandDue)
	if sampleBand {
		r.bandDue = t.Add(bandEvery)
	}
	for i, f := range w.Fleets {
		status, step := r.statuses[i], &r.fleets[i]
		if r.config.Fleets[i].Regulates() {
			row.BaselineKW += status.BaselineKW
			row.CapacityKW += status.CapacityKW
			row.PowerKW += f.Truth.MeterKW
			row.TruePowerKW += f.Truth.PowerKW
			step.BaselineKW, step.TargetKW, step.PowerKW = status.BaselineKW, status.TargetKW, f.Truth.MeterKW
			step.CapacityKW = status.CapacityKW
		}
		if alone != nil {
			step.Alone = alone[i]
		}
		step.State, step.True = string(status.State), f.Truth.Counts
		step.Estimated = status.Estimate
		step.ThermostatSwitches, step.CommandedSwitches = f.Truth.ThermostatSwitches, f.Truth.CommandedSwitches
		step.Bounds, step.BlockedShare, step.Charge = status.Bounds, f.BlockedShare(r.commands[i]), f.Truth.Charge
		step.Charging = charging(f.Truth, status)
		if sampleBand {
			positions := f.Positions()
			step.Band, r.outOfBand[i] = band(positions), outOfBand(positions)
		}
		step.OutOfBand = r.outOfBand[i]
	}
	if r.config.Portfolio != nil {
		row.BaselineKW, row.CapacityKW = r.portfolio.BaselineKW, r.portfolio.CapacityKW
	}
	for _, f := range w.Feeders {
		row.Feeders = append(row.Feeders, report.FeederStep(f.Truth))
	}
	if len(w.Feeders) > 0 {
		row.ModelErrors = slices.Clone(r.modelErrors)
	}
	if w.Grid != nil {
		r.addReserve(&row, w)
	}
	if i, ok := r.observer.(Inspector); ok {
		i.Inspect(w)
	}
	row.TargetKW = row.BaselineKW - row.CapacityKW*row.Signal
	defer clear(r.fleets)
	defer clear(r.commands)
	return r.observer.Add(row)
}

// charging is nil unless the fleet is of vehicles.
func charging(t sim.Truth, s wire.Status) *report.ChargingStep {
	if t.Vehicles == nil {
		return nil
	}
	return &report.ChargingStep{
		Flexible: t.Vehicles.Flexible, Urgent: t.Vehicles.Urgent, Level: *cmp.Or(s.Level, new(1.0)),
		MissedDeadlines: t.MissedDeadlines, InfeasibleVisits: t.InfeasibleVisits, Interruptions: t.Interruptions,
	}
}

// band returns the quantiles of the rooms' positions in their dead bands, or nil if there are no rooms.
func band(sorted []float64) *report.Band {
	if len(sorted) == 0 {
		return nil
	}
	at := func(q float64) float64 { return sorted[int(q*float64(len(sorted)-1))] }
	return &report.Band{Min: at(0), P10: at(0.1), Median: at(0.5), P90: at(0.9), Max: at(1)}
}

// outOfBand counts the rooms that are further out than a thermostat's usual overshoot, which is
// taken as a tenth of the dead band.
func outOfBand(positions []float64) (rooms int) {
	for _, p := range positions {
		if p < -0.1 || p > 1.1 {
			rooms++
		}
	}
	return rooms
}
