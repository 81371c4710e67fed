package frequency

import (
	"cmp"
	"math"
	"time"

	"github.com/gridloop/gridloop/wire"
)

const (
	// rocofWindow is the time over which the rate of change is measured, as in grid codes.
	rocofWindow = 500 * time.Millisecond
	// samplesToConfirm is how many samples in a row must be beyond the threshold for an event.
	samplesToConfirm = 2
	// The delivered response is reported only if the fleet's meter has covered leastCovered of the event.
	leastCovered = 0.8
)

// excursion is a stay outside the dead band, which may become an event.
type excursion struct {
	Event wire.Event `json:"event"`
	// Sign is 1 below the nominal frequency and -1 above.
	Sign float64 `json:"sign"`
	// Beyond counts the samples in a row beyond the threshold, until it is Announced.
	Beyond    int  `json:"beyond"`
	Announced bool `json:"announced"`

	// LevelKW is the fleet's power before it, if that was metered.
	LevelKW *float64 `json:"level_kw,omitempty"`
	// PeakDueKW is the most that was required over one of the meter's readings.
	PeakDueKW       float64       `json:"peak_due_kw"`
	DeliveredKWh    float64       `json:"delivered_kwh"`
	PeakDeliveredKW float64       `json:"peak_delivered_kw"`
	Covered         time.Duration `json:"covered"`
}

// follow takes the next sample, and appends the events that it begins or ends.
func (h *Handler) follow(out []wire.Message, s sample) []wire.Message {
	if h.Offer != nil && s.Time.After(h.Offer.Time) {
		h.Held, h.Offer = h.Offer.Awarded, nil
	}
	h.settle(s.Time.Add(-time.Nanosecond))
	h.MinHz, h.MaxHz = min(cmp.Or(h.MinHz, s.Hz), s.Hz), max(h.MaxHz, s.Hz)
	before := s
	if len(h.Recent) > 0 {
		before = h.newest()
	}
	span := s.Time.Sub(before.Time)
	h.Meter.AskedKWh += (h.requiredKW(before.Hz) + h.requiredKW(s.Hz)) / 2 * span.Hours()
	h.Meter.Asked += span
	h.Recent = append(h.Recent, s)
	for len(h.Recent) > 2 && s.Time.Sub(h.Recent[1].Time) >= rocofWindow {
		h.Recent = h.Recent[1:]
	}

	sign := float64(cmp.Compare(h.curve.Activation(s.Hz), 0))
	if x := h.Excursion; x != nil && x.Sign != sign {
		x.Event.End = s.Time
		out = h.close(out, false)
	}
	if sign == 0 {
		return out
	}
	if h.Excursion == nil {
		h.Excursion = &excursion{Sign: sign, LevelKW: h.levelKW(s.Time), Event: wire.Event{Time: s.Time, Kind: wire.UnderFrequency, NadirHz: h.curve.NominalHz}}
		if sign < 0 {
			h.Excursion.Event.Kind = wire.OverFrequency
		}
	}
	x := h.Excursion
	e, requiredKW := &x.Event, sign*h.requiredKW(s.Hz)
	e.End, e.PeakRequiredKW = s.Time, max(e.PeakRequiredKW, requiredKW)
	e.RequiredKWh += (requiredKW + max(sign*h.requiredKW(before.Hz), 0)) / 2 * span.Hours()
	if sign*s.Hz < sign*e.NadirHz {
		e.NadirHz, e.NadirTime = s.Hz, s.Time
	}
	if window := s.Time.Sub(h.Recent[0].Time); window >= rocofWindow {
		if rate := (s.Hz - h.Recent[0].Hz) / window.Seconds(); sign*rate < sign*e.RoCoFHzPerS {
			e.RoCoFHzPerS = rate
		}
	}

	x.Beyond++
	if math.Abs(s.Hz-h.curve.NominalHz) < h.eventHz {
		x.Beyond = 0
	}
	if x.Beyond >= samplesToConfirm && !x.Announced {
		x.Announced = true
		out = append(out, h.event())
	}
	return out
}

// close ends the excursion, if there is one, and appends its event if it became one. Cut is whether it ends
// because the samples did.
func (h *Handler) close(out []wire.Message, cut bool) []wire.Message {
	if x := h.Excursion; x != nil && x.Announced {
		e := h.event()
		e.Final, e.Cut = true, cut
		out = append(out, e)
	}
	h.Excursion = nil
	return out
}

func (h *Handler) event() wire.Event {
	x := h.Excursion
	e := x.Event
	e.Fleet = h.fleet
	if x.Covered > 0 && (x.Covered+h.Meter.Newest.Span).Seconds() >= leastCovered*e.End.Sub(e.Time).Seconds() {
		e.DeliveredKWh, e.PeakDeliveredKW, e.PeakRequiredKW = new(x.DeliveredKWh), new(x.PeakDeliveredKW), x.PeakDueKW
	}
	return e
}
