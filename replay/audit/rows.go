package audit

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// maxGap is how many steps may pass before a reading no longer shows a command's effect.
const maxGap = 5

// rows makes a report of the units' answers. A step's row waits for the next step's
// statuses, which hold the readings that followed its commands.
type rows struct {
	report        *report.Writer
	step          time.Duration
	index         map[string]int // of each fleet
	before, after []wire.Status  // of each fleet; zero if it had none in that step
	reserves      *reserves
	regulated     bool // whether statuses mark the steps, and not responses
	written       time.Time
	rejected      map[string]bool // subjects already noted
}

func newRows(w *report.Writer, m report.Meta) *rows {
	r := &rows{
		report: w, step: m.Step, index: map[string]int{}, rejected: map[string]bool{}, reserves: newReserves(m.NominalHz),
		before: make([]wire.Status, len(m.Fleets)), after: make([]wire.Status, len(m.Fleets)),
	}
	for i, f := range m.Fleets {
		r.index[f.ID] = i
		r.regulated = r.regulated || !f.Reserve
	}
	return r
}

func (r *rows) hear(m wire.Message) (err error) {
	switch m := m.(type) {
	case wire.Status:
		i := r.index[m.Fleet]
		if last := r.after[i].Time; !last.IsZero() && !last.Equal(m.Time) {
			err = r.endStep()
		}
		r.after[i] = m
	case wire.Response:
		if !r.regulated {
			err = r.holdReserve(m.Time.Truncate(r.step))
		}
	case wire.Event:
		if m.Final {
			r.report.AddEvent(reportEvent(m))
		}
	case wire.Alert:
		r.report.AddAlert(report.Alert{
			Feeder: cmp.Or(m.Feeder, m.Fleet), Kind: string(m.Kind), State: string(m.State), Summary: m.Summary, Time: m.Time, Since: m.Since,
			Where: cmp.Or(m.Bus, m.Line), Value: cmp.Or(m.VoltagePU, m.Loading), Others: len(m.Others),
		})
	case wire.Score:
		if m.Final {
			r.report.AddScore(report.Score{
				Fleet: m.Fleet, Rule: m.Rule, Start: m.Time, End: m.End, Samples: m.Samples,
				Accuracy: m.Accuracy, Delay: m.Delay, Precision: m.Precision, Composite: m.Composite, Mileage: m.Mileage,
			})
		}
	case wire.Rejected:
		if !r.rejected[m.Source] {
			r.rejected[m.Source] = true
			r.report.Note(printable(fmt.Sprintf("Messages on %s were rejected, the first because: %s.", m.Source, m.Reason)))
		}
	}
	r.reserves.hear(m)
	return err
}

// holdReserve writes a row for each step before the given one, as long as the newest
// responses are fresh.
func (r *rows) holdReserve(until time.Time) error {
	first := r.reserves.newest.Truncate(r.step)
	for i := range time.Duration(maxGap) {
		at := first.Add(i * r.step)
		if first.IsZero() || !at.Before(until) {
			break
		}
		if !at.After(r.written) {
			continue
		}
		r.written = at
		kw := r.reserves.totalKW()
		err := r.report.Add(report.Step{
			Time: at, BaselineKW: kw, TargetKW: kw, PowerKW: kw, OutdoorC: math.NaN(),
			Fleets: make([]report.FleetStep, len(r.before)), Reserve: r.reserves.take(at.Add(-maxGap * r.step)),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// endStep writes the row of the step before, over the fleets that had a signal then and
// a reading since.
func (r *rows) endStep() error {
	row := report.Step{OutdoorC: math.NaN(), Fleets: make([]report.FleetStep, len(r.before))}
	for i, s := range r.before {
		row.Fleets[i] = report.FleetStep{State: string(s.State), U: s.U}
		next := r.after[i]
		if !s.HasSignal || next.Time.Sub(s.Time).Abs() > maxGap*r.step || next.State == wire.Stale || next.State == wire.Waiting {
			continue
		}
		if row.Time.IsZero() {
			row.Time, row.Signal = s.Time, s.Signal
		}
		row.BaselineKW += s.BaselineKW
		row.CapacityKW += s.CapacityKW
		row.TargetKW += s.TargetKW
		row.PowerKW += next.PowerKW
	}
	r.before, r.after = r.after, r.before
	clear(r.after)
	if !row.Time.After(r.written) {
		return nil
	}
	r.written, row.Reserve = row.Time, r.reserves.take(row.Time.Add(-maxGap*r.step))
	return r.report.Add(row)
}
