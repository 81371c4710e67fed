package recorder

import (
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// recordReserve is the part of [record] for the messages of frequency reserve.
func recordReserve(b *batch, message wire.Message, sequence uint64) {
	switch m := message.(type) {
	case wire.Frequency:
		// "frequency" holds one sample of the grid's frequency as received, even if it was rejected. At 50 a
		// second, that is 4.3 million points a day.
		recordFrequency(b, m)

	case wire.Availability:
		// "availability" holds the reserve that a substation's devices could deliver in the next period.
		b.point("availability", m.Time).tag("substation", m.Substation).reserve("", m.Reserve).
			integer("devices", m.Devices).float("power_kw", m.PowerKW).float("predicted_kw", m.PredictedKW)

	case wire.ReserveAward:
		// "reserve_award" holds an award of reserve as received. The one in force is in "offer".
		b.point("reserve_award", distinct(m.Time, sequence)).tag("fleet", m.Fleet).reserve("", m.Reserve)

	case wire.Offer:
		// "offer" holds a fleet's reserve for a period, and the substations that were left out.
		b.point("offer", m.Time).tag("fleet", m.Fleet).
			reserve("available_", m.Available).reserve("awarded_", m.Awarded).reserve("allocated_", m.Allocated).
			text("silent", strings.Join(m.Silent, ",")).boolean("paused", m.Paused).boolean("shadow", m.Shadow)

	case wire.Allocation:
		// "allocation" holds a substation's share of the reserve award.
		b.point("allocation", m.Time).tag("substation", m.Substation).reserve("", m.Reserve)

	case wire.Triggers:
		// "triggers" holds the number of devices that got triggers, the lengths of their queues, and the range of
		// their trigger frequencies on each side.
		// "shadow_triggers" holds the triggers of shadow mode, which no device heard.
		recordTriggers(b, m)

	case wire.Response:
		// "response" holds the accepted frequency, and the cuts in consumption that the droop curve asks for and
		// that the fleet's meter shows.
		b.point("response", m.Time).tag("fleet", m.Fleet).float("hz", m.Hz).float("min_hz", m.MinHz).float("max_hz", m.MaxHz).
			float("required_kw", m.RequiredKW).optional("delivered_kw", m.DeliveredKW)

	case wire.Event:
		// "frequency_event" holds an event, at its start. The final message replaces the first.
		b.point("frequency_event", m.Time).tag("fleet", m.Fleet).tag("kind", string(m.Kind)).
			boolean("final", m.Final).boolean("cut", m.Cut).float("lasted_s", m.End.Sub(m.Time).Seconds()).
			float("nadir_hz", m.NadirHz).float("nadir_after_s", m.NadirTime.Sub(m.Time).Seconds()).float("rocof_hz_per_s", m.RoCoFHzPerS).
			float("required_kwh", m.RequiredKWh).float("peak_required_kw", m.PeakRequiredKW).
			optional("delivered_kwh", m.DeliveredKWh).optional("peak_delivered_kw", m.PeakDeliveredKW)
	}
}

// recordFrequency adds a point for each sample.
func recordFrequency(b *batch, m wire.Frequency) {
	step := time.Duration(m.StepS * float64(time.Second))
	for i, hz := range m.Hz {
		age := time.Duration(len(m.Hz)-1-i) * step
		b.point("frequency", m.Time.Add(-age)).float("hz", hz).optional("voltage_pu", m.VoltagePU)
	}
}

// recordTriggers sums over the devices, of which there are too many to be series.
func recordTriggers(b *batch, m wire.Triggers) {
	measurement := "triggers"
	if m.Shadow {
		measurement = "shadow_triggers"
	}
	p := b.point(measurement, m.Time).tag("substation", m.Substation).
		unsigned("seq", m.Seq).unsigned("epoch", m.Epoch).float("valid_s", m.Expires.Sub(m.Time).Seconds()).
		integer("devices", len(m.Device)).integer("devices_on", int(sum(m.On))).
		integer("on_groups", m.OnGroups).integer("off_groups", m.OffGroups)
	span := func(side string, column wire.Column) {
		if set := slices.DeleteFunc(slices.Clone(column), func(hz float64) bool { return hz == 0 }); len(set) > 0 {
			p.float("min_"+side+"_hz", slices.Min(set)).float("max_"+side+"_hz", slices.Max(set))
		}
	}
	span("under", m.UnderHz)
	span("over", m.OverHz)
}

func (p *point) reserve(prefix string, r wire.Reserve) *point {
	return p.float(prefix+"shed_kw", r.ShedKW).float(prefix+"absorb_kw", r.AbsorbKW)
}
