// Package violations finds when a feeder was outside its limits, from a file of recorded meter readings and
// without simulating anything. It is behind "gridloop replay --meters".
//
// It lists each violation of each bus and line, and rates each meter's voltage by ANSI C84.1 and EN 50160.
// With a network, it also computes the voltages and loadings that no meter measures.
//
// This package serves the gridloop command, and is not meant for other programs.
package violations

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/wire"
)

// A Search is a feeder with its meter file read.
type Search struct {
	feeder     config.Feeder
	staleAfter time.Duration
	network    grid.Model // nil if the feeder has no file
	file       *readings.File
}

// Load reads the meter file of f, which is one of c's feeders, and its network if it has
// one. An error is a fault in one of them.
func Load(c config.Config, f config.Feeder) (*Search, error) {
	var network grid.Model
	if f.File != "" {
		networks, err := pipelines.LoadNetworks(config.Config{Feeders: []config.Feeder{f}})
		if err != nil {
			return nil, err
		}
		network = networks[f.ID]
	}
	o := readings.MeterOptions(f, network)
	o.Voltage, o.Power = true, f.File != ""
	file, err := readings.Open(o)
	if err != nil {
		return nil, err
	}
	// One reading may be missed, and the next be late.
	staleAfter := cmp.Or(f.StaleAfter, max(c.StaleAfter(), file.Interval*5/2))
	return &Search{feeder: f, staleAfter: staleAfter, network: network, file: file}, nil
}

// Notes returns the remarks on the file.
func (s *Search) Notes() []string { return s.file.Notes }

// gather returns how far apart readings may be and still be judged in one step. Each step looks at every bus.
// If each of many meters had its own step, the work would grow with the square of their number.
func (s *Search) gather() time.Duration {
	const fewMeters, roundsPerInterval = 100, 30
	if len(s.file.Places) <= fewMeters {
		return 0
	}
	return s.file.Interval / roundsPerInterval
}

// Run goes through the readings in the order of time.
func (s *Search) Run(ctx context.Context) (*Report, error) {
	f := s.feeder
	r := newReport(Meta{
		File: s.file.Name, Buses: len(s.file.Places), Start: s.file.Start, End: s.file.End, Interval: s.file.Interval,
		MinVoltagePU: f.MinVoltagePU, MaxVoltagePU: f.MaxVoltagePU, Notes: s.file.Notes,
	})
	j := s.newJudge()
	for now, batches := range s.file.Batches(f.ID, s.gather()) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		r.addStep(now, j.step(now, batches))
	}
	if r.Steps == 0 {
		return nil, fmt.Errorf("%s: has readings for %d of the feeder's %d buses, and gives no voltage; it needs voltages, or power for four fifths of the feeder's load%s",
			s.file.Name, len(s.file.Places), len(j.buses), because(j.firstRejected))
	}
	if j.rejected > 0 {
		r.notef("Batches of readings that were left out of the power flow: %d, the first %s", j.rejected, j.firstRejected)
	}
	if last := j.silenced(); len(last) > 0 {
		r.notef("Violations left open because a meter fell silent beyond the limit, though the bus's others read within it: %d, such as %s after %s",
			len(last), last[0].Where, last[0].Time.Format(time.RFC3339))
	}
	dwell, option := f.Simulation.Meters.Dwell, readings.MeterOptions(f, nil).Name("dwell")
	r.Violations = j.list.lasting(dwell)
	s.namePhases(r.Violations)
	r.Standards = s.judgeSupplies()
	if n := len(j.list) - len(r.Violations); n > 0 {
		r.notef("Violations briefer than %v that %s leaves out: %d", dwell, option, n)
	}
	if live := f.Alerts.Dwell; dwell == 0 && live > config.NewFeeder("", "").Alerts.Dwell {
		r.notef("Every violation is listed. The feeder's alerts.dwell of %v is for live alerts; %s leaves brief ones out of this list", live, option)
	}
	return r, nil
}

// busOf returns how the report names a place of the file.
func busOf(p *readings.Place) string { return cmp.Or(p.ID, "meter") }

// namePhases finds the phase on which each measured violation was at its worst.
func (s *Search) namePhases(list []Violation) {
	phased := map[string][]readings.Voltage{}
	for _, p := range s.file.Places {
		if p.Phase != "" {
			continue
		}
		phased[busOf(p)] = slices.DeleteFunc(slices.Clone(p.Voltages), func(v readings.Voltage) bool { return v.Phase == "" })
	}
	for i, violation := range list {
		if violation.VoltagePU == nil || violation.Computed || violation.Phase != "" {
			continue
		}
		for _, v := range phased[violation.Bus] {
			if v.Lowest.At(violation.worstAt) == *violation.VoltagePU || v.Highest.At(violation.worstAt) == *violation.VoltagePU {
				list[i].WorstPhase = phaseName(v.Phase)
				break
			}
		}
	}
}

// phaseName spells a phase as messages do, if it is one that they know.
func phaseName(written string) string {
	if phase, err := wire.ParsePhase(written); err == nil {
		return phase
	}
	return written
}

func because(rejection string) string {
	if rejection == "" {
		return ""
	}
	return "; readings were rejected " + rejection
}
