package audit

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/internal/notices"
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
	fleets        int
	index         map[string]int // of each fleet
	before, after []wire.Status  // of each fleet, then the portfolio; zero if it had none in that step
	reserves      *reserves
	reserve       *report.ReserveStep // of the step before
	regulated     bool                // whether any fleet regulates; if none does, the reserves' responses mark the steps
	shadow        bool                // whether any status or offer was made in shadow mode
	written       time.Time
	notices       notices.Relay
}

// printableNotes is a report whose notes can't control a terminal. They quote a recording, which
// may come from anyone.
type printableNotes struct{ *report.Writer }

func (p printableNotes) Note(text string) { p.Writer.Note(printable(text)) }

func newRows(w *report.Writer, m report.Meta) *rows {
	r := &rows{
		report: w, step: m.Step, index: map[string]int{}, notices: notices.NewRelay(printableNotes{w}), reserves: newReserves(m.NominalHz),
		fleets: len(m.Fleets), before: make([]wire.Status, len(m.Fleets)+1), after: make([]wire.Status, len(m.Fleets)+1),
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
		i, isFleet := r.index[m.Fleet]
		if !isFleet {
			i = r.fleets
		}
		if last := r.after[i].Time; !last.IsZero() && !last.Equal(m.Time) {
			err = r.endStep()
		}
		r.after[i] = m
		r.shadow = r.shadow || m.Shadow
	case wire.Offer:
		r.shadow = r.shadow || m.Shadow
	case wire.Response:
		if !r.regulated {
			err = r.holdReserve(m.Time.Truncate(r.step))
		}
	}
	r.notices.Hear(m)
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
			Fleets: make([]report.FleetStep, r.fleets), Reserve: r.reserves.take(at.Add(-maxGap * r.step)),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// endStep writes the row of the step before. It is the portfolio's if that had a status,
// and otherwise sums the fleets.
func (r *rows) endStep() error {
	portfolio := r.fleets
	row := report.Step{OutdoorC: math.NaN(), Fleets: make([]report.FleetStep, r.fleets)}
	for i := range row.Fleets {
		row.Fleets[i] = fleetStep(r.before[i], r.after[i])
		if r.before[portfolio].Time.IsZero() {
			r.addSeller(&row, i)
		}
	}
	r.addSeller(&row, portfolio)

	// The responses heard so far came after the newer statuses, so they wait for that row.
	row.Reserve, r.reserve = r.reserve, nil
	if i := slices.IndexFunc(r.after, func(s wire.Status) bool { return s.HasSignal }); i >= 0 {
		r.reserve = r.reserves.take(r.after[i].Time.Add(-maxGap * r.step))
	}
	r.before, r.after = r.after, r.before
	clear(r.after)
	if !row.Time.After(r.written) {
		return nil
	}
	r.written = row.Time
	return r.report.Add(row)
}

// addSeller adds the powers of fleet i, or of the portfolio, to the row. It adds nothing unless that
// step had a signal, and a reading has followed it.
func (r *rows) addSeller(row *report.Step, i int) {
	s, next := r.before[i], r.after[i]
	tooLate := next.Time.Sub(s.Time).Abs() > maxGap*r.step
	noReading := next.State == wire.Stale || next.State == wire.Waiting
	if !s.HasSignal || tooLate || noReading {
		return
	}
	if row.Time.IsZero() {
		row.Time, row.Signal = s.Time, s.Signal
	}
	row.BaselineKW += s.BaselineKW
	row.CapacityKW += s.CapacityKW
	row.TargetKW += s.TargetKW
	row.PowerKW += next.PowerKW
}

// fleetStep describes the step of status s, with the reading of the next if there is one.
func fleetStep(s, next wire.Status) report.FleetStep {
	f := report.FleetStep{
		State: string(s.State), U: s.U, Bounds: s.Bounds,
		BaselineKW: s.BaselineKW, TargetKW: s.TargetKW, PowerKW: s.PowerKW,
	}
	if !s.Time.IsZero() && !next.Time.IsZero() {
		f.PowerKW = next.PowerKW
	}
	if v := s.Vehicles; v != nil {
		f.Charging = &report.ChargingStep{Flexible: v.Flexible, Urgent: v.Urgent, Level: *cmp.Or(s.Level, new(math.NaN()))}
	}
	return f
}
