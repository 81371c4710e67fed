package report

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// maxListedEvents bounds the table of events. The deepest are kept.
const maxListedEvents = 100

// ReserveStep is the grid's frequency during a [Step], and what all the reserve
// fleets did about it.
type ReserveStep struct {
	// Hz and HzWithout are the step's samples with and without the fleets'
	// response, evenly spaced from [Step.Time] on. The caller may reuse them.
	// HzWithout is empty if the grid is not simulated.
	Hz, HzWithout []float64
	// RequiredKW and ResponseKW are cuts in consumption, as means over the step.
	// ResponseKW is NaN if it was not measured.
	RequiredKW, ResponseKW float64

	AvailableShedKW, AvailableAbsorbKW float64
	AwardShedKW, AwardAbsorbKW         float64
}

func (r *ReserveStep) finite() bool {
	return finite(r.Hz...) && finite(r.HzWithout...) && !math.IsInf(r.ResponseKW, 0) &&
		finite(r.RequiredKW, r.AvailableShedKW, r.AvailableAbsorbKW, r.AwardShedKW, r.AwardAbsorbKW)
}

// Event is a frequency event that has ended, and one fleet's response to it.
type Event struct {
	Fleet       string
	Kind        string // "under" or "over"
	Time, End   time.Time
	Cut         bool    // whether the samples stopped before the frequency was back
	NadirHz     float64 // furthest from the nominal frequency, on either side
	NadirTime   time.Time
	RoCoFHzPerS float64

	// These count in the event's own direction. What was delivered is nil unless
	// the fleet's meter covered the event.
	RequiredKWh, PeakRequiredKW   float64
	DeliveredKWh, PeakDeliveredKW *float64
}

// ReserveSummary is the reserve fleets' part of a [Summary].
type ReserveSummary struct {
	// NadirHz and NadirWithoutHz are the samples furthest from the nominal
	// frequency, on either side, with and without the fleets' response.
	NadirHz        float64 `json:"nadir_hz"`
	NadirWithoutHz float64 `json:"nadir_without_hz,omitempty"` // 0 if unknown
	// DeliveredFraction is the energy delivered, in the direction required at
	// each step, over RequiredKWh, the energy required in both directions.
	// Both cover the steps whose response was measured.
	DeliveredFraction float64 `json:"delivered_fraction"`
	RequiredKWh       float64 `json:"required_kwh"`
	Events            int     `json:"events"` // counted once for each fleet
	// StrayKW is the furthest that the fleets were from their twins just before a call, if that
	// is over a tenth of the award. Earlier responses cause it, by shifting the rooms' cycles.
	StrayKW float64 `json:"stray_kw,omitempty"`
}

// reserveTotals holds the sums from which a ReserveSummary is made.
type reserveTotals struct {
	nominalHz float64
	step      time.Duration

	steps                     int
	nadirHz, nadirWithoutHz   float64
	requiredKWh, deliveredKWh float64
	// idleKW is the response while none was required, and strayKW its largest size just before a call.
	idleKW, strayKW float64
	awardKW         float64
	events          int
	listed          []Event
}

func newReserveTotals(m Meta) *reserveTotals {
	hz := m.nominalHz()
	return &reserveTotals{nominalHz: hz, step: m.Step, nadirHz: hz}
}

func (t *reserveTotals) deviation(hz float64) float64 { return math.Abs(hz - t.nominalHz) }

// furthest returns the first of the samples that deviate most, or NaN if there are none.
func furthest(nominalHz float64, samples ...float64) float64 {
	if len(samples) == 0 {
		return math.NaN()
	}
	return slices.MaxFunc(samples, func(a, b float64) int { return cmp.Compare(math.Abs(a-nominalHz), math.Abs(b-nominalHz)) })
}

func (t *reserveTotals) add(r *ReserveStep) {
	if r == nil {
		return
	}
	t.steps++
	t.nadirHz = furthest(t.nominalHz, t.nadirHz, furthest(t.nominalHz, r.Hz...))
	if len(r.HzWithout) > 0 {
		t.nadirWithoutHz = furthest(t.nominalHz, cmp.Or(t.nadirWithoutHz, t.nominalHz), furthest(t.nominalHz, r.HzWithout...))
	}
	t.awardKW = max(t.awardKW, r.AwardShedKW, r.AwardAbsorbKW)
	switch {
	case !finite(r.ResponseKW):
	case r.RequiredKW == 0:
		t.idleKW = r.ResponseKW
	default:
		t.strayKW = max(t.strayKW, math.Abs(t.idleKW))
		hours := math.Copysign(t.step.Hours(), r.RequiredKW)
		t.requiredKWh += r.RequiredKW * hours
		t.deliveredKWh += r.ResponseKW * hours
	}
}

func (t *reserveTotals) addEvent(e Event) {
	t.events++
	i := slices.IndexFunc(t.listed, func(l Event) bool { return t.deviation(l.NadirHz) < t.deviation(e.NadirHz) })
	if i < 0 {
		i = len(t.listed)
	}
	t.listed = slices.Insert(t.listed, i, e)
	t.listed = t.listed[:min(len(t.listed), maxListedEvents)]
}

func (t *reserveTotals) summarize(s *Summary) {
	if t.steps == 0 {
		return
	}
	s.Reserve = &ReserveSummary{
		NadirHz: t.nadirHz, NadirWithoutHz: t.nadirWithoutHz,
		DeliveredFraction: ratio(t.deliveredKWh, t.requiredKWh), RequiredKWh: t.requiredKWh, Events: t.events,
	}
	if t.strayKW > 0.1*t.awardKW {
		s.Reserve.StrayKW = t.strayKW
		s.Notes = append(s.Notes, english.Sprintf("The reserve was up to %.0f kW away from the fleet left alone before it was called, and "+
			"delivered_fraction includes that gap. The table of events measures each response from the power just before it.", t.strayKW))
	}
	if t.requiredKWh == 0 {
		s.Notes = append(s.Notes, "No reserve was both called for and measured, so delivered_fraction is undefined and given as 0.")
	}
}
