package alerts

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/wire"
)

const (
	// A mismatch must last for mismatchDwell to fire, and be gone for mismatchClear to resolve. It comes
	// and goes with the load, so the second is long. A longer alerts.dwell replaces either.
	mismatchDwell, mismatchClear = 30 * time.Second, 5 * time.Minute
)

// mismatch is the incident of voltage meters that disagree with the model. It is timed by the rounds of
// meter readings.
type mismatch struct {
	// Since is when the open incident began, and zero without one. Bus and Phase are those that it named.
	Since time.Time `json:"since,omitzero"`
	Bus   string    `json:"bus,omitzero"`
	Phase string    `json:"phase,omitzero"`
	// Turning is whether the newest round, which has this Number, calls for the incident to fire or to
	// resolve. Held is for how long the rounds have done so.
	Held    time.Duration `json:"held,omitzero"`
	Turning bool          `json:"turning,omitzero"`
	Number  int           `json:"number,omitzero"`
}

// checkModel returns the alert about a mismatch, if one begins or ends with a round dated at.
func (m *Monitor) checkModel(p *meters.Picture, at time.Time) []wire.Alert {
	incident, round := &m.State.Mismatch, p.State.Rounds.Stamp
	if !p.LearnsModel() || round.Number == incident.Number {
		return nil
	}
	found, known := p.Mismatches(m.State.Now)
	open := !incident.Since.IsZero()
	turning := known && open != (len(found) > 0)
	if turning && incident.Turning {
		incident.Held += round.Step
	} else {
		incident.Held = 0
	}
	incident.Turning, incident.Number = turning, round.Number

	a := wire.Alert{Feeder: m.feeder.ID, Time: at, Kind: wire.ModelMismatch, Since: incident.Since, Bus: incident.Bus, Phase: incident.Phase}
	switch dwell := m.feeder.Alerts.Dwell; {
	case !open && incident.Held >= max(dwell, mismatchDwell):
		a.State, a.Since = wire.Firing, at.Add(-incident.Held)
		describeMismatch(&a, found, p.Model())
		*incident = mismatch{Since: a.Since, Bus: a.Bus, Phase: a.Phase, Number: round.Number}
	case open && incident.Held >= max(dwell, mismatchClear):
		a.State, a.Summary = wire.Resolved, "The model, with the error that has been learned, agrees with the voltage meters again."
		*incident = mismatch{Number: round.Number}
	default:
		return nil
	}
	return []wire.Alert{a}
}

func describeMismatch(a *wire.Alert, found []meters.Mismatch, model grid.Model) {
	slices.SortStableFunc(found, func(a, b meters.Mismatch) int {
		return cmp.Or(cmp.Compare(a.Cause, b.Cause), cmp.Compare(math.Abs(b.PU), math.Abs(a.PU)))
	})
	worst := found[0]
	a.Bus, a.Phase = meters.Address(model, worst.Bus)
	bus := meters.Describe(a.Bus, a.Phase)
	for _, other := range found[1:] {
		a.Others = append(a.Others, model.Buses()[other.Bus])
	}
	switch worst.Cause {
	case meters.Shifted:
		a.Summary = fmt.Sprintf("The voltage at bus %s has jumped by %+.4f p.u. against the model. A switching may have changed the network.", bus, worst.PU)
	case meters.UnlikeOthers:
		a.Summary = fmt.Sprintf("The voltage at bus %s is %+.4f p.u. from what the model and the other meters give. Check that meter, and the switches and lines that feed it.", bus, worst.PU)
	case meters.BeyondStated:
		a.Summary = fmt.Sprintf("The voltage at bus %s is %+.4f p.u. from the model, which is more than model_error allows. Check the source's voltage, the switches and the impedances.", bus, worst.PU)
	}
	if len(a.Others) > 0 {
		a.Summary += fmt.Sprintf(" More meters disagree: %d.", len(a.Others))
	}
}
