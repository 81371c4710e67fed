package frequency

import (
	"time"

	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// referenceMemory is the time over which the power before an event is averaged.
const referenceMemory = time.Minute

// meter measures the response against the fleet's power before the event. Nobody can meter
// what the fleet would have done, so a long event includes the thermostats' own drift.
type meter struct {
	Source  timeline.Source `json:"source"`
	Every   time.Duration   `json:"every"`
	PowerKW float64         `json:"power_kw"`
	// ReferenceKW is the power at the nominal frequency. It stands still during an event.
	ReferenceKW float64 `json:"reference_kw"`
	Referenced  bool    `json:"referenced"`
}

func (h *Handler) readMeter(r wire.FleetPower) error {
	m := &h.Meter
	before := m.Source.Last
	if err := m.Source.Admit(r.Time, h.Now, h.staleAfter); err != nil {
		return err
	}
	m.PowerKW, m.Every = r.PowerKW, r.Time.Sub(before)
	gap := m.Every <= 0 || m.Every > h.staleAfter
	if gap {
		m.Every = 0
	}

	x := h.Excursion
	if x == nil || !x.Announced && r.Time.Sub(x.Event.Time) > referenceMemory {
		// Small deviations can last for hours. The response that they ask for is taken as given.
		nominalKW := r.PowerKW
		if x != nil {
			nominalKW += h.requiredKW(h.newest().Hz)
		}
		weight := min(m.Every.Seconds()/referenceMemory.Seconds(), 1)
		if gap || !m.Referenced {
			weight = 1
		}
		m.ReferenceKW, m.Referenced = m.ReferenceKW+weight*(nominalKW-m.ReferenceKW), true
	}
	if x != nil && m.Referenced {
		kw := x.Sign * (m.ReferenceKW - r.PowerKW)
		x.DeliveredKWh, x.PeakDeliveredKW, x.Covered = x.DeliveredKWh+kw*m.Every.Hours(), max(x.PeakDeliveredKW, kw), x.Covered+m.Every
	}
	return nil
}

// deliveredKW returns the present cut in consumption, or nil if it is unknown.
func (h *Handler) deliveredKW() *float64 {
	if m := &h.Meter; m.Referenced && m.Source.Fresh(h.Now, h.staleAfter) {
		return new(m.ReferenceKW - m.PowerKW)
	}
	return nil
}
