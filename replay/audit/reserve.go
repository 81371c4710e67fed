package audit

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/wire"
)

// reserves holds the newest messages of each reserve fleet and its substations.
type reserves struct {
	nominalHz float64
	offers    map[string]wire.Offer
	responses map[string]wire.Response
	powerKW   map[string]float64 // by substation
	newest    time.Time          // of the responses
	// hz is the extremes of each response since the last step was taken.
	hz []float64
}

func newReserves(nominalHz float64) *reserves {
	return &reserves{nominalHz: nominalHz, offers: map[string]wire.Offer{}, responses: map[string]wire.Response{}, powerKW: map[string]float64{}}
}

func (r *reserves) hear(m wire.Message) {
	switch m := m.(type) {
	case wire.Offer:
		r.offers[m.Fleet] = m
	case wire.Availability:
		r.powerKW[m.Substation] = m.PowerKW
	case wire.Response:
		r.responses[m.Fleet], r.newest = m, m.Time
		r.hz = append(r.hz, m.MinHz, m.MaxHz)
	}
}

// take returns the step of the responses since the given time, or nil if there are none.
// Its one sample is the furthest from the nominal frequency since the last call.
func (r *reserves) take(since time.Time) *report.ReserveStep {
	var s report.ReserveStep
	for _, id := range slices.Sorted(maps.Keys(r.responses)) {
		m, offer := r.responses[id], r.offers[id]
		if m.Time.Before(since) {
			continue
		}
		r.hz = append(r.hz, m.Hz)
		s.RequiredKW += m.RequiredKW
		s.ResponseKW += *cmp.Or(m.DeliveredKW, new(math.NaN()))
		s.AvailableShedKW += offer.Available.ShedKW
		s.AvailableAbsorbKW += offer.Available.AbsorbKW
		s.AwardShedKW += offer.Awarded.ShedKW
		s.AwardAbsorbKW += offer.Awarded.AbsorbKW
	}
	if len(r.hz) == 0 {
		return nil
	}
	furthest, high := slices.Min(r.hz), slices.Max(r.hz)
	if high-r.nominalHz > r.nominalHz-furthest {
		furthest = high
	}
	s.Hz, r.hz = []float64{furthest}, r.hz[:0]
	return &s
}

// totalKW is the devices' power at their substations' last availability.
func (r *reserves) totalKW() (kw float64) {
	for _, id := range slices.Sorted(maps.Keys(r.powerKW)) {
		kw += r.powerKW[id]
	}
	return kw
}
