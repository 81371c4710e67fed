package report

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/wire"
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
	// ResponseKW counts from the same fleets left alone or, with telemetry only,
	// from their earlier power. It is NaN if it was not measured.
	RequiredKW, ResponseKW float64

	AvailableShedKW, AvailableAbsorbKW float64
	AwardShedKW, AwardAbsorbKW         float64
}

func (r *ReserveStep) finite() bool {
	return finite.All(r.Hz...) && finite.All(r.HzWithout...) && !math.IsInf(r.ResponseKW, 0) &&
		finite.All(r.RequiredKW, r.AvailableShedKW, r.AvailableAbsorbKW, r.AwardShedKW, r.AwardAbsorbKW)
}

// ReserveSummary is the reserve fleets' part of a [Summary].
type ReserveSummary struct {
	// NadirHz is the sample of the frequency that is furthest from the nominal, on either side. The terminal and
	// the report call it the peak if it is above.
	NadirHz float64 `json:"nadir_hz"`
	// NadirWithoutHz is the furthest frequency on that same side without the fleets' response. It is absent unless
	// the grid is simulated.
	NadirWithoutHz float64 `json:"nadir_without_hz,omitempty"`
	// Events counts the frequency events that ended, once for each fleet.
	Events int `json:"events"`
	// DeliveredFraction is the energy that the fleets' meters show in events, over the energy required. Each event
	// counts from the fleet's power just before it. It is 0, with a note, if no event was metered.
	DeliveredFraction float64 `json:"delivered_fraction"`
	// RequiredKWh is the energy that the award required in the metered events, shed and absorbed together.
	RequiredKWh float64 `json:"required_kwh"`
	// MeanErrorKW is the power delivered less the power required, as a mean over the time of those events.
	MeanErrorKW float64 `json:"mean_error_kw"`
	// CoveredFraction is the share of the steps in which the whole award was available in both directions. It
	// assumes that the trigger frequencies reach the devices; a note says so if the simulated link is likely to
	// leave them without valid ones for 5% of the time or more.
	CoveredFraction float64 `json:"covered_fraction"`
	// ShortKW is the most of the award that was ever unavailable, in either direction.
	ShortKW float64 `json:"short_kw"`
	// Twin compares the fleets with their twin: the same devices, simulated with no reserve to hold. It is absent
	// unless the fleets are simulated.
	Twin *TwinSummary `json:"twin,omitempty"`
}

// TwinSummary sets the reserve fleets against the same fleets left alone, over the whole run.
type TwinSummary struct {
	// DriftRMSKW is the root mean square, over every step, of the drift: the gap between the fleets and their
	// twin, less the response required.
	DriftRMSKW float64 `json:"drift_rms_kw"`
	// DriftMaxKW is the largest drift in any step.
	DriftMaxKW float64 `json:"drift_max_kw"`
	// DeliveredFraction is the gap to the twin, in the direction required at each step, over the energy required.
	// It includes the drift, so it says little where short events are far apart.
	DeliveredFraction float64 `json:"delivered_fraction"`
	// RequiredKWh is the energy required in both directions at every step, in and out of events.
	RequiredKWh float64 `json:"required_kwh"`
}

// energy is a response and what was required of it.
type energy struct{ requiredKWh, deliveredKWh float64 }

// span holds the lowest and the highest of some frequencies.
type span struct{ lowHz, highHz float64 }

func (s *span) add(samples []float64) {
	for _, hz := range samples {
		s.lowHz, s.highHz = min(cmp.Or(s.lowHz, hz), hz), max(s.highHz, hz)
	}
}

// reserveTotals holds the sums from which a ReserveSummary is made.
type reserveTotals struct {
	nominalHz float64
	step      time.Duration
	simulated bool

	steps   int
	covered int     // steps in which the whole award was available
	shortKW float64 // the most that was missing
	nadirHz float64
	without span // of the frequency without the fleets' response

	metered    energy // in events, by the fleets' meters
	meteredFor time.Duration
	events     int
	listed     []wire.Event // the deepest first

	// These compare the fleets with their twin: the same devices, simulated with no reserve to hold.
	twin         energy
	twinSteps    int
	driftSquares float64 // kW²
	driftKW      float64 // the largest
}

func newReserveTotals(m Meta) *reserveTotals {
	hz := m.nominalHz()
	return &reserveTotals{nominalHz: hz, step: m.Step, simulated: !m.TelemetryOnly, nadirHz: hz}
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
	t.without.add(r.HzWithout)
	shortKW := max(r.AwardShedKW-r.AvailableShedKW, r.AwardAbsorbKW-r.AvailableAbsorbKW)
	t.shortKW = max(t.shortKW, shortKW)
	if shortKW <= 0 {
		t.covered++
	}
	if !t.simulated || !finite.All(r.ResponseKW) {
		return
	}
	driftKW := math.Abs(r.ResponseKW - r.RequiredKW)
	t.twinSteps, t.driftSquares, t.driftKW = t.twinSteps+1, t.driftSquares+driftKW*driftKW, max(t.driftKW, driftKW)
	if r.RequiredKW != 0 {
		hours := math.Copysign(t.step.Hours(), r.RequiredKW)
		t.twin.requiredKWh += r.RequiredKW * hours
		t.twin.deliveredKWh += r.ResponseKW * hours
	}
}

func (t *reserveTotals) addEvent(e wire.Event) {
	t.events++
	if e.DeliveredKWh != nil {
		t.meteredFor += e.End.Sub(e.Time)
		t.metered.requiredKWh += e.RequiredKWh
		t.metered.deliveredKWh += *e.DeliveredKWh
	}
	i := slices.IndexFunc(t.listed, func(l wire.Event) bool { return t.deviation(l.NadirHz) < t.deviation(e.NadirHz) })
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
	r := &ReserveSummary{
		NadirHz: t.nadirHz, NadirWithoutHz: t.without.lowHz, Events: t.events,
		DeliveredFraction: ratio(t.metered.deliveredKWh, t.metered.requiredKWh), RequiredKWh: t.metered.requiredKWh,
		MeanErrorKW:     ratio(t.metered.deliveredKWh-t.metered.requiredKWh, t.meteredFor.Hours()),
		CoveredFraction: float64(t.covered) / float64(t.steps), ShortKW: t.shortKW,
	}
	if t.nadirHz > t.nominalHz {
		r.NadirWithoutHz = t.without.highHz
	}
	if t.twinSteps > 0 {
		r.Twin = &TwinSummary{
			DriftRMSKW: math.Sqrt(t.driftSquares / float64(t.twinSteps)), DriftMaxKW: t.driftKW,
			DeliveredFraction: ratio(t.twin.deliveredKWh, t.twin.requiredKWh), RequiredKWh: t.twin.requiredKWh,
		}
	}
	s.Reserve = r
	if r.RequiredKWh == 0 {
		s.Notes = append(s.Notes, "No frequency event was both seen and metered, so delivered_fraction is undefined and given as 0.")
	}
}
