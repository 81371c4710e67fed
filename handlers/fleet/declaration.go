package fleet

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/wire"
)

// keptDeclarations covers the last period, the present one and the next.
const keptDeclarations = 3

// A declaration is the baseline and the offer of one period. It is made before the period, and
// never changed: a baseline that followed the fleet would make any fleet look good.
type declaration struct {
	Start      time.Time `json:"start"`
	End        time.Time `json:"end"`
	BaselineKW float64   `json:"baseline_kw"`
	CapacityKW float64   `json:"capacity_kw"`
}

// offerAt returns the baseline and the fleet's own offer at a time, for a fleet that is known. It
// makes the declarations that are due: that of the next period shortly before it begins, and that
// of the rest of the present one when the fleet has only just become known.
func (h *Handler) offerAt(t time.Time, o resource.Outlook) (baselineKW, capacityKW float64) {
	if !h.config.Has(config.DeclaredBaseline) || !h.MeterSource.Seen() {
		return o.BaselineKW, o.CapacityKW
	}
	present := h.declarationAt(t, t)
	if lead := max(10*time.Second, 2*h.step); present.End.Sub(t) <= lead {
		h.declarationAt(present.End, t)
	}
	return present.BaselineKW, present.CapacityKW
}

// declarationAt returns the declaration that covers t. If there is none it makes one, dated now.
func (h *Handler) declarationAt(t, now time.Time) declaration {
	period := h.fleet.BaselinePeriodOrDefault()
	end := t.UTC().Truncate(period).Add(period)
	for _, d := range h.Declared {
		covers := !t.Before(d.Start) && t.Before(d.End)
		// One that was made within the period also serves a step that is dated a little before it.
		if covers || d.End.Equal(end) {
			return d
		}
	}
	present := h.present()
	o := h.resource.Outlook(present)
	// A declared baseline of 0 would hold back whoever arrives, for the rest of the period.
	emptyPark := o.Park != nil && o.BaselineKW == 0
	if emptyPark && h.config.Has(config.EmptyParks) {
		return declaration{Start: t.UTC(), End: end}
	}
	plan := resource.Plan{BaselineKW: o.BaselineKW, CapacityKW: o.CapacityKW}
	if planner, ok := h.resource.(resource.Planner); ok {
		plan = planner.Plan(present, t, end)
	}
	headroomKW := max(min(plan.BaselineKW-o.MinKW, o.MaxKW-plan.BaselineKW), 0)
	d := declaration{Start: t.UTC(), End: end, BaselineKW: plan.BaselineKW, CapacityKW: min(max(plan.CapacityKW, 0), headroomKW)}
	h.Declared = append(h.Declared[max(len(h.Declared)+1-keptDeclarations, 0):], d)
	h.unpublished = append(h.unpublished, wire.Baseline{
		Fleet: h.fleet.ID, Time: now.UTC(), Start: d.Start, End: d.End, BaselineKW: d.BaselineKW, CapacityKW: d.CapacityKW,
	})
	return d
}

// declareIfDue keeps the declarations coming whether or not there are steps to answer.
func (h *Handler) declareIfDue() {
	if o := h.outlook(); o.Known {
		h.offerAt(h.meterTime(), o)
	}
}

// meterTime returns the present by the meter's clock, as far as a reading or a tick has shown it.
func (h *Handler) meterTime() time.Time {
	if h.MeterSource.Offset().Abs() > h.staleAfter {
		return h.MeterSource.Clock(h.Now)
	}
	return slices.MaxFunc([]time.Time{h.Now, h.MeterSource.Last}, time.Time.Compare)
}
