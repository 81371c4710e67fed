package recorder

import (
	"time"

	"github.com/gridloop/gridloop/wire"
)

// SchemaVersion is the value of every point's schema tag. It rises when a
// measurement, tag or field changes its name, type or meaning, and stays when
// one is added.
const SchemaVersion = 1

// record adds the points of a message, logged at the given stream sequence.
// It is the whole schema, and docs/influxdb.md must agree with it.
//
// The points must depend on nothing else, so that writing them again changes
// nothing. Tags are for values that wire validates; free text is a field.
func record(b *batch, message wire.Message, sequence uint64) {
	switch m := message.(type) {
	case wire.Signal:
		b.point("signal", m.Time).float("value", m.Value)

	case wire.Weather:
		b.point("weather", m.Time).tag("station", m.Station).float("outdoor_c", m.OutdoorC)

	case wire.FleetPower:
		p := b.point("fleet_power", m.Time).tag("fleet", m.Fleet).float("power_kw", m.PowerKW)
		if m.CommandSeq != nil {
			p.unsigned("command_seq", *m.CommandSeq)
		}
		if c := m.Cycling; c != nil {
			p.integer("running", c.On).integer("starts", c.Starts).integer("stops", c.Stops)
		}

	case wire.Blocking:
		p := b.point("blocking", m.Time).tag("fleet", m.Fleet).float("fraction", m.Fraction)
		if d := m.Detail; d != nil {
			recordCounts(p, d.Counts)
			p.float("on_kw", d.OnKW).float("off_kw", d.OffKW)
		}

	case wire.Command:
		b.point("command", m.Time).tag("fleet", m.Fleet).
			float("u", m.U).unsigned("seq", m.Seq).unsigned("epoch", m.Epoch).
			float("valid_s", m.Expires.Sub(m.Time).Seconds())

	case wire.Status:
		b.point("status", m.Time).tag("fleet", m.Fleet).
			text("state", string(m.State)).float("signal", m.Signal).float("u", m.U).
			float("baseline_kw", m.BaselineKW).float("capacity_kw", m.CapacityKW).
			float("target_kw", m.TargetKW).float("power_kw", m.PowerKW)
		if m.Estimate != nil {
			recordCounts(b.point("estimate", m.Time).tag("fleet", m.Fleet), *m.Estimate)
		}

	case wire.Score:
		b.point("score", m.Time).tag("fleet", m.Fleet).tag("rule", m.Rule).
			float("period_s", m.End.Sub(m.Time).Seconds()).boolean("final", m.Final).integer("samples", m.Samples).
			float("accuracy", m.Accuracy).float("delay", m.Delay).float("precision", m.Precision).
			float("composite", m.Composite).float("mileage", m.Mileage)

	case wire.Run:
		b.point("run_event", m.Time).tag("party", string(m.Party)).tag("event", string(m.Event)).
			unsigned("epoch", m.Epoch)

	case wire.Rejected:
		b.point("rejected", distinct(m.Time, sequence)).tag("party", string(m.Party)).
			text("unit", m.Unit).text("subject", m.Source).unsigned("sequence", m.Sequence).
			text("reason", m.Reason).text("payload", m.Payload)
	}
}

func recordCounts(p *point, c wire.Counts) {
	p.float("unblocked_on", c.On).float("unblocked_off", c.Off).
		float("blocked_on", c.BlockedOn).float("blocked_off", c.BlockedOff)
}

// recordProbe adds the point that tests whether the bucket takes writes.
func recordProbe(b *batch, now time.Time) {
	b.point("probe", now.Truncate(time.Minute)).boolean("ok", true)
}

// distinct replaces the fraction of t's second by a stream sequence, so that
// events of the same instant do not overwrite each other.
func distinct(t time.Time, sequence uint64) time.Time {
	return t.Truncate(time.Second).Add(time.Duration(sequence % uint64(time.Second)))
}
