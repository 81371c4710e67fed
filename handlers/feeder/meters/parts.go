package meters

import (
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Parts are the meters of a physical bus, where those don't match the model's buses one to one: a
// meter of the whole bus or between two phases on a three-phase feeder, or of one phase on a
// balanced one. They may report in different messages, so their newest readings are kept.
type Parts struct {
	Power   partSet `json:"power,omitzero"`
	Voltage partSet `json:"voltage,omitzero"`
}

// A partSet is the meters of one quantity at a physical bus.
type partSet struct {
	Meters []part `json:"meters,omitempty"`
	// Joined is the time of the batch that last completed the set.
	Joined time.Time `json:"joined,omitzero"`
}

// A part is the newest reading of one meter.
type part struct {
	timeline.Source
	Phase string `json:"phase,omitempty"`
	// Value is in kW or p.u. QKVAr is nil unless the meter gave it.
	Value      float64  `json:"value"`
	QKVAr      *float64 `json:"q_kvar,omitempty"`
	VoltsPerPU float64  `json:"volts_per_pu,omitzero"`
	// Waiting is whether the reading has yet to be joined with the others, and Overtaken whether
	// the one before it never was.
	Waiting   bool `json:"waiting,omitempty"`
	Overtaken bool `json:"overtaken,omitempty"`
}

// ByBus turns a valid batch into batches whose rows are buses of the model, for Read or Judge. Each
// must be taken in before the next is asked for. There are none while a bus's other meters are awaited.
// Fleets is the power that is known to be on each bus, and may be empty.
//
// Rows that can't be used are left out, and the first few reasons are returned.
func (p *Picture) ByBus(m wire.Meter, fleets grid.Load, now time.Time) (batches iter.Seq[wire.Meter], leftOut []error) {
	if p.Spots.Balanced() && len(m.Phase) == 0 && len(p.State.Parts) == 0 {
		return func(yield func(wire.Meter) bool) { yield(m) }, nil
	}
	m.Time, now = m.Time.UTC(), now.UTC()
	b := batch{Meter: m, now: now}
	spots := make([]*Spot, len(m.Bus))
	for row, name := range m.Bus {
		spot, err := p.Spots.Find(name, m.Phase.At(row))
		if err != nil {
			b.leaveOut(err)
			continue
		}
		spots[row] = spot
		if !spot.Own && p.State.Parts[spot.Name] == nil {
			if p.State.Parts == nil {
				p.State.Parts = map[string]*Parts{}
			}
			p.State.Parts[spot.Name] = &Parts{}
		}
	}

	own := wire.Meter{Feeder: m.Feeder, Time: m.Time}
	var shared []*Spot // one for each row of a bus with parts
	for row, spot := range spots {
		switch {
		case spot == nil:
		case p.State.Parts[spot.Name] == nil:
			appendRow(&own, p.model.Buses()[spot.Buses[0]], m, row)
		default:
			p.readParts(&b, row, spot)
			shared = append(shared, spot)
		}
	}
	return func(yield func(wire.Meter) bool) {
		send := func(piece wire.Meter) bool { return len(piece.Bus) == 0 || yield(piece) }
		// The voltages come last, since they are shared out by the power flow of the new load.
		if send(p.joinPower(&b, shared, fleets)) && send(own) {
			send(p.joinVoltages(&b, shared))
		}
	}, b.reasons
}

// appendRow copies a row of one batch to another, under a new name.
func appendRow(to *wire.Meter, name string, from wire.Meter, row int) {
	add := func(to *wire.Column, from wire.Column) {
		if len(from) > 0 {
			*to = append(*to, from[row])
		}
	}
	to.Bus = append(to.Bus, name)
	add(&to.PKW, from.PKW)
	add(&to.QKVAr, from.QKVAr)
	add(&to.VoltagePU, from.VoltagePU)
	add(&to.Volts, from.Volts)
}

// readParts keeps a row as the newest readings of its spot.
func (p *Picture) readParts(b *batch, row int, spot *Spot) {
	parts, name := p.State.Parts[spot.Name], Describe(spot.Name, spot.Phase)
	keep := func(set *partSet, reading part) {
		err := set.keep(reading, b.Time, b.now, p.staleAfter)
		if err != nil {
			b.leaveOut(fmt.Errorf("bus %s: %w", name, err))
		}
	}
	if len(b.PKW) > 0 {
		reading := part{Phase: spot.Phase, Value: b.PKW[row]}
		if len(b.QKVAr) > 0 {
			reading.QKVAr = new(b.QKVAr[row])
		}
		keep(&parts.Power, reading)
	}
	if len(b.VoltagePU)+len(b.Volts) == 0 {
		return
	}
	var base bases
	base.lineToLine, base.toNeutral = p.Spots.Bases(spot)
	known := 0.0
	if i := parts.Voltage.index(spot.Phase); i >= 0 {
		known = parts.Voltage.Meters[i].VoltsPerPU
	}
	pu, voltsPerPU, err := base.perUnit(name, b.VoltagePU.At(row)+b.Volts.At(row), known)
	if err != nil {
		b.leaveOut(err)
		return
	}
	keep(&parts.Voltage, part{Phase: spot.Phase, Value: pu, VoltsPerPU: voltsPerPU})
}

func (s *partSet) index(phase string) int {
	return slices.IndexFunc(s.Meters, func(m part) bool { return m.Phase == phase })
}

// keep makes a reading dated t the newest of its meter, unless the timestamp is refused.
func (s *partSet) keep(reading part, t, now time.Time, staleAfter time.Duration) error {
	i := s.index(reading.Phase)
	if i < 0 {
		i, s.Meters = len(s.Meters), append(s.Meters, part{Phase: reading.Phase})
	}
	last := &s.Meters[i]
	err := last.Admit(t, now, staleAfter)
	if err != nil {
		return err
	}
	// A reading with the date of the last join came too late for it, and doesn't count towards the next.
	reading.Source, reading.Waiting, reading.Overtaken = last.Source, !t.Equal(s.Joined), last.Waiting
	*last = reading
	return nil
}

// A joined part is a meter that counts towards a bus's values.
type joined struct {
	*Spot
	reading part
	fresh   bool
}

// join returns a set's meters if it is time to join their readings, and otherwise nil. It is time once
// every meter that still reports has done so again, or one has done so twice.
//
// A silent meter still counts, so that the buses which it covers fall silent too. It is given up when it
// would be retired, or when the bus has gone from meters of its phases to one of the whole, or back.
func (p *Picture) join(b *batch, name string, s *partSet) (meters []joined) {
	var someWaiting, someAwaited, someOvertaken, freshWhole, freshPhase bool
	for _, m := range s.Meters {
		someWaiting = someWaiting || m.Waiting
		someOvertaken = someOvertaken || m.Overtaken
		if m.Fresh(b.now, p.staleAfter) {
			someAwaited = someAwaited || !m.Waiting
			freshWhole = freshWhole || m.Phase == ""
			freshPhase = freshPhase || m.Phase != ""
		}
	}
	keepWaiting := someAwaited && !someOvertaken
	if !someWaiting || keepWaiting {
		return nil
	}
	s.Meters = slices.DeleteFunc(s.Meters, func(m part) bool {
		silent := m.Seen() && !m.Fresh(b.now, p.staleAfter)
		replacedByPhases := freshPhase && m.Phase == ""
		return silent && (freshWhole || replacedByPhases || m.Age(b.now) > retireAfter)
	})
	s.Joined = b.Time
	for i := range s.Meters {
		m := &s.Meters[i]
		m.Waiting, m.Overtaken = false, false
		spot, err := p.Spots.Find(name, m.Phase)
		if err == nil && m.Seen() {
			meters = append(meters, joined{spot, *m, m.Fresh(b.now, p.staleAfter)})
		}
	}
	return meters
}

// isRead reports whether some of the meters cover a bus, and all of those are fresh.
func isRead(meters []joined, bus int) (read bool) {
	for _, m := range meters {
		if m.covers(bus) && !m.fresh {
			return false
		}
		read = read || m.covers(bus)
	}
	return read
}
