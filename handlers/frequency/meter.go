package frequency

import (
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// levelMemory is the time constant with which the power before an event is averaged. A longer
// one would lag the thermostats' own switching.
const levelMemory = 10 * time.Second

// meter measures the response against the fleet's power before the event. Nobody can meter
// what the fleet would have done, so the thermostats' own switching during the event counts.
//
// That level stands throughout the event. This is the usual way to judge a response to a disturbance, but it
// is no particular operator's rule of settlement.
type meter struct {
	Source timeline.Source `json:"source"`
	// Newest is the last reading. Pending holds the readings that are newer than the frequency's samples.
	// Until those catch up, it isn't known whether they belong to an event.
	Newest  reading   `json:"newest"`
	Pending []reading `json:"pending,omitempty"`
	// AskedKWh is the cut that the droop curve has asked for in the time Asked, since the last
	// reading was settled.
	AskedKWh float64       `json:"asked_kwh"`
	Asked    time.Duration `json:"asked"`
	// LevelKW estimates what the fleet would draw with no response: a running mean of its power plus the
	// cut that was due. Levelled dates the last reading in it.
	LevelKW  float64   `json:"level_kw"`
	Levelled time.Time `json:"levelled,omitzero"`
}

// reading is the mean power over the Span up to Time. The first after a gap has no Span.
type reading struct {
	Time    time.Time     `json:"time"`
	Span    time.Duration `json:"span"`
	PowerKW float64       `json:"power_kw"`
}

func (h *Handler) readMeter(p wire.FleetPower) error {
	m := &h.Meter
	r := reading{p.Time.UTC(), p.Time.Sub(m.Source.Last), p.PowerKW}
	err := screen.InTime(&m.Source, p.Time, h.Now, h.staleAfter, func() error { return h.screenPower(p) })
	if err != nil {
		return err
	}
	if r.Span <= 0 || r.Span > h.staleAfter {
		r.Span, m.Pending = 0, nil
	}
	m.Newest, m.Pending = r, append(m.Pending, r)
	h.settle(r.Time.Add(-h.staleAfter))
	if len(h.Recent) > 0 {
		h.settle(h.newest().Time)
	}
	return nil
}

// settle takes the pending readings up to a time into LevelKW, and into what the excursion has delivered.
func (h *Handler) settle(until time.Time) {
	m := &h.Meter
	for ; len(m.Pending) > 0 && !m.Pending[0].Time.After(until); m.Pending = m.Pending[1:] {
		r, dueKW, weight := m.Pending[0], 0.0, 1.0
		if m.Asked > 0 {
			dueKW = m.AskedKWh / m.Asked.Hours()
		} else if h.Excursion != nil {
			dueKW = h.requiredKW(h.newest().Hz)
		}
		if r.Span > 0 {
			weight = min(r.Span.Seconds()/levelMemory.Seconds(), 1)
		}
		m.LevelKW += weight * (r.PowerKW + dueKW - m.LevelKW)
		m.Levelled, m.AskedKWh, m.Asked = r.Time, 0, 0
		if x := h.Excursion; x != nil && x.LevelKW != nil && !r.Time.Before(x.Event.Time) {
			kw := x.Sign * (*x.LevelKW - r.PowerKW)
			x.DeliveredKWh, x.Covered = x.DeliveredKWh+kw*r.Span.Hours(), x.Covered+r.Span
			x.PeakDeliveredKW, x.PeakDueKW = max(x.PeakDeliveredKW, kw), max(x.PeakDueKW, x.Sign*dueKW)
		}
	}
}

// levelKW returns the power from which a response at a time counts, or nil if it is unknown.
func (h *Handler) levelKW(at time.Time) *float64 {
	switch {
	case h.Excursion != nil:
		return h.Excursion.LevelKW
	case at.Sub(h.Meter.Levelled).Abs() > h.staleAfter:
		return nil
	}
	return new(h.Meter.LevelKW)
}

// deliveredKW returns the present cut in consumption, or nil if it is unknown.
func (h *Handler) deliveredKW() *float64 {
	if level := h.levelKW(h.newest().Time); level != nil && h.Meter.Source.Fresh(h.Now, h.staleAfter) {
		return new(*level - h.Meter.Newest.PowerKW)
	}
	return nil
}
