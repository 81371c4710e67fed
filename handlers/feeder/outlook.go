package feeder

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
	"github.com/gridloop/gridloop/internal/grid/safety"
	"github.com/gridloop/gridloop/wire"
)

// maxHistory is how many rounds of the fleets' power are kept for meters that lag.
const maxHistory = 8

// uncontrolled finds the load that no command moves: the meters' readings less the
// fleets' declared power at the same time.
type uncontrolled struct {
	Learner *forecast.Learner `json:"learner"`
	// Newest is the last load learned, and empty before the first. Change may hold a newer one.
	Newest grid.Load    `json:"newest"`
	Change suddenChange `json:"change,omitzero"`
	// Rows counts the power readings that have come since Newest was learned. The last was dated MeterTime.
	Rows      int       `json:"rows"`
	MeterTime time.Time `json:"meter_time"`
	// Awaited is 0, unless those readings are newer than the last round. It is then the number of the round
	// that they wait for.
	Awaited uint64 `json:"awaited,omitempty"`
	// History holds the fleets' power in the last rounds, oldest first.
	History []fleetPower `json:"history"`
	// Last describes the newest observation.
	Last observation `json:"last,omitzero"`
}

// An observation records which inputs an uncontrolled load was computed from, to tell whether the next is
// comparable.
type observation struct {
	// Heard is the party's clock at the time, and AfterGap whether the observation before had gone stale.
	Heard    time.Time `json:"heard"`
	AfterGap bool      `json:"after_gap,omitempty"`
	// Rows counts the declared rows whose power was subtracted, and Cells the metered values of kW and
	// kvar.
	Rows  int `json:"rows"`
	Cells int `json:"cells"`
}

type fleetPower struct {
	Time time.Time `json:"time"`
	Load grid.Load `json:"load"`
	// Rows counts the declared rows that Load sums.
	Rows int `json:"rows,omitempty"`
}

func (u *uncontrolled) noteMeter(m wire.Meter) {
	if len(m.PKW) > 0 {
		u.Rows, u.MeterTime = u.Rows+len(m.PKW), m.Time.UTC()
	}
}

// newestFleetPower returns the fleets' power in the last round, and is empty before the first.
func (u *uncontrolled) newestFleetPower() grid.Load {
	if len(u.History) == 0 {
		return grid.Load{}
	}
	return u.History[len(u.History)-1].Load
}

// observeLoad learns the uncontrolled load when all the meters have been read. Meters need not
// report together, so a tick also makes do with those that have.
func (h *Handler) observeLoad(tick bool) {
	u := &h.Demand
	if len(u.History) == 0 {
		return
	}
	if u.Rows == 0 {
		// Voltages that are newer than the power already show what the fleets have done since.
		if h.screensValues && h.picture.State.Time.Sub(u.MeterTime) > h.step/2 {
			h.picture.Impute(u.Newest, u.History[len(u.History)-1].Load, true)
		}
		return
	}
	if !tick && u.Rows < h.picture.Metered(h.Now) {
		return
	}
	fleets := u.History[len(u.History)-1]
	switch ahead := u.MeterTime.Sub(fleets.Time); {
	case ahead.Abs() > h.staleAfter:
		// The clocks disagree, so timestamps can't be matched. Use the newest declarations.
	case ahead > h.step/2:
		// The declarations that match these readings may be still to come. Wait one round for them.
		u.Awaited = cmp.Or(u.Awaited, h.Round.Count+1)
		if h.Round.Count < u.Awaited {
			return
		}
	default:
		fleets = slices.MinFunc(u.History, func(a, b fleetPower) int {
			return int(a.Time.Sub(u.MeterTime).Abs() - b.Time.Sub(u.MeterTime).Abs())
		})
	}
	h.picture.Impute(u.Newest, fleets.Load, false)
	load := h.picture.Uncontrolled(fleets.Load)
	if h.screensValues {
		h.judgeLoad(load, h.noteObservation(fleets))
	} else {
		u.Newest = load
		u.Learner.Observe(load)
	}
	u.Rows, u.Awaited, h.Round.Metered = 0, 0, true
}

// noteObservation records a new observation, and reports whether it can't be compared with the one before:
// there was a gap between them, or other fleets or meters went into it. Their difference then says nothing
// of how the load varies. A second gap in a row only shows that the meters are slow.
func (h *Handler) noteObservation(fleets fleetPower) (discontinuous bool) {
	last := h.Demand.Last
	next := observation{Heard: h.Now, Rows: fleets.Rows, Cells: h.picture.Known()}
	next.AfterGap = !last.Heard.IsZero() && h.Now.Sub(last.Heard) > h.metersStaleAfter
	h.Demand.Last = next
	firstGap := next.AfterGap && !last.AfterGap
	otherInputs := next.Rows != last.Rows || next.Cells != last.Cells
	return firstGap || otherInputs
}

// outlook predicts the next step. Its groups are the rows of the fresh declarations,
// in order. It reports false when the meters don't allow a prediction.
func (h *Handler) outlook() (safety.Outlook, bool) {
	if !h.canPredict() {
		return safety.Outlook{}, false
	}
	return h.newestOutlook(h.Demand.Learner.Next), true
}

func (h *Handler) canPredict() bool { return len(h.Demand.Newest.PKW) > 0 && h.whyNoPrediction() == "" }

// A forecaster gives the distribution of the next uncontrolled load. It is [forecast.Learner.Next], which
// is cautious while there is little data, or [forecast.Learner.Evidence], which isn't.
type forecaster func() forecast.Distribution

// newestOutlook predicts from the newest load, even if that is a sudden change that awaits confirmation.
func (h *Handler) newestOutlook(learned forecaster) safety.Outlook {
	u := &h.Demand
	if !u.Change.holding() {
		return h.outlookWith(h.distribution(u.Newest, learned), h.picture.Correction(h.Now))
	}
	moved := func() forecast.Distribution {
		d := learned()
		d.Mean = u.Change.Held.Clone()
		return d
	}
	return h.outlookWith(h.distribution(u.Change.Held, moved), h.picture.Correction(h.Now))
}

// settledOutlook predicts from the last load before such a change.
func (h *Handler) settledOutlook(learned forecaster) safety.Outlook {
	return h.outlookWith(h.distribution(h.Demand.Newest, learned), h.Demand.Change.Correction)
}

// outlookWith adds the fleets to a distribution of the uncontrolled load.
func (h *Handler) outlookWith(load forecast.Distribution, c meters.Correction) safety.Outlook {
	o := safety.Outlook{Load: load, Positions: h.picture.Positions(), Gain: c.Gain, OffsetPU: c.OffsetPU, MarginPU: c.MarginPU}
	for i := range h.Fleets {
		if d := &h.Fleets[i]; h.fresh(d) {
			d.addTo(&o, i)
		}
	}
	return o
}

// whyNoPrediction says why the meters allow no prediction, and is empty if they do. Unless the load is
// configured, most of it must be metered: a bus without a meter would be learned as one whose load never
// varies.
func (h *Handler) whyNoPrediction() string {
	// A broker may have retained a batch for days. A second one shows that only the clock is behind.
	first := h.picture.State.Rounds
	age := first.Heard.Sub(first.Time)
	if h.screensValues && first.Number == 1 && age > h.metersStaleAfter {
		return fmt.Sprintf("the only readings so far were %v old, against a limit of %v", age.Round(time.Second), h.metersStaleAfter)
	}
	return h.picture.Lack(h.Now, h.feeder.Load == nil)
}

// distribution returns the configured distribution of the load that follows last, or else the learned one.
func (h *Handler) distribution(last grid.Load, learned forecaster) forecast.Distribution {
	given := h.feeder.Load
	if given == nil {
		return learned()
	}
	mean, nominal := last, h.model.Nominal()
	if given.Mean != nil {
		mean = nominal.Times(*given.Mean)
	}
	return forecast.Given(mean, nominal, given.Std, given.Correlation)
}
