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
	Newest grid.Load `json:"newest"`
	Change change    `json:"change,omitzero"`
	// Rows counts the power readings since then; the last was dated MeterTime.
	Rows      int       `json:"rows"`
	MeterTime time.Time `json:"meter_time"`
	// Awaited is the round for which those readings wait, or 0.
	Awaited uint64 `json:"awaited,omitempty"`
	// History holds the fleets' power in the last rounds, oldest first.
	History []fleetPower `json:"history"`
	// Last describes the newest observation.
	Last observation `json:"last,omitzero"`
}

// An observation says what an uncontrolled load was found from.
type observation struct {
	// Heard is the party's clock then, and AfterGap whether the one before was stale by that time.
	Heard    time.Time `json:"heard"`
	AfterGap bool      `json:"after_gap,omitempty"`
	// Rows counts those of the declarations that were taken off, and Cells the meters' that were known.
	Rows  int `json:"rows"`
	Cells int `json:"cells"`
}

type fleetPower struct {
	Time time.Time `json:"time"`
	Load grid.Load `json:"load"`
	// Rows counts those of the declarations that went into it.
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
		if h.doubts && h.picture.State.Time.Sub(u.MeterTime) > h.step/2 {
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
		// The clocks disagree, so the newest declarations must do.
	case ahead > h.step/2:
		// This step's may be still to come. If the next round lags too, it must do.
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
	if h.doubts {
		h.judgeLoad(load, h.noteObservation(fleets))
	} else {
		u.Newest = load
		u.Learner.Observe(load)
	}
	u.Rows, u.Awaited, h.Round.Metered = 0, 0, true
}

// noteObservation reports whether the newest load doesn't compare with the one before: a gap lies
// between them, or other fleets or meters went into it. Their difference is then no sign of how the load
// varies. Gaps that keep coming are the meters' pace.
func (h *Handler) noteObservation(fleets fleetPower) (broken bool) {
	last := h.Demand.Last
	next := observation{Heard: h.Now, Rows: fleets.Rows, Cells: h.picture.Known()}
	next.AfterGap = !last.Heard.IsZero() && h.Now.Sub(last.Heard) > h.metersStale
	h.Demand.Last = next
	return next.AfterGap && !last.AfterGap || next.Rows != last.Rows || next.Cells != last.Cells
}

// outlook predicts the next step. Its groups are the rows of the fresh declarations,
// in order. It reports false when the meters don't allow a prediction.
func (h *Handler) outlook() (safety.Outlook, bool) {
	if !h.canPredict() {
		return safety.Outlook{}, false
	}
	return h.newestOutlook(h.Demand.Learner.Next), true
}

func (h *Handler) canPredict() bool { return len(h.Demand.Newest.PKW) > 0 && h.lack() == "" }

// A forecaster is the learner's Next or its Evidence.
type forecaster func() forecast.Distribution

// newestOutlook rests on the newest load, even if that is held.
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

// settledOutlook rests on the readings before a held one.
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

// lack says why the meters allow no prediction, and is empty if they do. A bus without
// a meter would be learned as certain, so most of a learned load needs one.
func (h *Handler) lack() string {
	// A broker may have retained a batch for days. A second one shows that only the clock is behind.
	first := h.picture.State.Rounds
	if age := first.Heard.Sub(first.Time); h.doubts && first.Number == 1 && age > h.metersStale {
		return fmt.Sprintf("the only readings so far were %v old, against a limit of %v", age.Round(time.Second), h.metersStale)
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
