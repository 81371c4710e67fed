package violations

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/replay/readings"
	"github.com/gridloop/gridloop/wire"
)

// A judge compares a feeder with its limits. It takes measured voltages straight from the file, so that none
// is missed. Other voltages, loadings and unbalance come from a meters.Picture, which computes them by power
// flow as the live service does.
type judge struct {
	staleAfter time.Duration
	picture    *meters.Picture // nil without a network

	buses     []bus // the network's in order, and then the places that are none of those
	lines     []watch
	unbalance []watch
	solution  watch
	list      list

	rejected      int // batches that the picture refused
	firstRejected string
}

type bus struct {
	name        string
	under, over watch
	low, high   readings.Series
	judged      int // how many of the readings
}

func (s *Search) newJudge() *judge {
	j := &judge{staleAfter: s.staleAfter, solution: watch{kind: wire.NoSolution}}
	add := func(id, phase string) {
		j.buses = append(j.buses, bus{
			name:  meters.Describe(id, phase),
			under: watch{kind: wire.Undervoltage, bus: id, phase: phase, limit: s.feeder.MinVoltagePU},
			over:  watch{kind: wire.Overvoltage, bus: id, phase: phase, limit: s.feeder.MaxVoltagePU},
		})
	}
	if s.network != nil {
		j.picture = meters.New(s.network, s.staleAfter)
		j.picture.LearnModel(s.feeder.ModelErrorOrDefault())
		j.picture.AcceptFrozen = true // rounded readings may well repeat
		for i := range s.network.Buses() {
			add(meters.Address(s.network, i))
		}
		for _, id := range s.network.ThreePhaseBuses() {
			j.unbalance = append(j.unbalance, watch{kind: wire.Unbalance, bus: id, limit: s.feeder.MaxUnbalanceOrDefault()})
		}
		for _, line := range s.network.Lines() {
			j.lines = append(j.lines, watch{kind: wire.Overload, line: line.ID, phase: line.Phase, limit: s.feeder.MaxLoading})
		}
	}
	for _, p := range s.file.Places {
		i, inNetwork := j.ownBus(p)
		if !inNetwork {
			i = len(j.buses)
			add(busOf(p), p.Phase)
		}
		j.buses[i].low, j.buses[i].high = p.VoltagePU, p.HighestPU
		for _, last := range p.Last {
			j.buses[i].under.expect(last, last.LowestPU)
			j.buses[i].over.expect(last, last.HighestPU)
		}
	}
	return j
}

// ownBus returns the bus of the network that a place measures, if that is exactly one.
func (j *judge) ownBus(p *readings.Place) (bus int, found bool) {
	if j.picture == nil {
		return 0, false
	}
	spot, err := j.picture.Spots.Find(p.ID, p.Phase)
	if err != nil || !spot.Own {
		return 0, false
	}
	return spot.Buses[0], true
}

// silenced returns the meters that keep a violation open by having fallen silent beyond the limit, although
// other meters at the bus have since read within it.
func (j *judge) silenced() (last []*readings.LastVoltage) {
	for _, b := range j.buses {
		for _, w := range []watch{b.under, b.over} {
			if w.overruled {
				last = append(last, w.silent)
			}
		}
	}
	return last
}

// step judges the readings up to now, of which batches has the new ones.
func (j *judge) step(now time.Time, batches []wire.Meter) extremes {
	var e extremes
	view := j.view(now, batches)
	for i := range j.buses {
		b := &j.buses[i]
		if j.measure(b, now, &e) || i >= len(view.Voltage) {
			continue
		}
		if r := view.Voltage[i]; r.Basis != meters.Unknown && r.Basis != meters.Measured {
			j.list.observe(&b.under, now, r.Value, false)
			j.list.observe(&b.over, now, r.Value, false)
			e.add(b.name, r.Value, r.Value)
		}
	}
	for i, r := range view.Loading {
		if r.Basis != meters.Unknown {
			j.list.observe(&j.lines[i], now, r.Value, false)
		}
	}
	for i, r := range view.Unbalance {
		if r.Basis != meters.Unknown {
			j.list.observe(&j.unbalance[i], now, r.Value, false)
		}
	}
	if r := view.Diverged; r.Basis != meters.Unknown {
		j.list.observe(&j.solution, now, r.Value, false)
	}
	return e
}

// measure judges a bus's own readings up to now, and reports whether it has a fresh one.
func (j *judge) measure(b *bus, now time.Time, e *extremes) (fresh bool) {
	for ; b.judged < len(b.low); b.judged++ {
		t, low := b.low.Reading(b.judged)
		if t.After(now) {
			break
		}
		_, high := b.high.Reading(b.judged)
		j.list.observe(&b.under, t, low, true)
		j.list.observe(&b.over, t, high, true)
		e.add(b.name, low, high)
		fresh = true
	}
	if fresh || b.judged == 0 {
		return fresh
	}
	t, low := b.low.Reading(b.judged - 1)
	if now.Sub(t) > j.staleAfter {
		return false
	}
	_, high := b.high.Reading(b.judged - 1)
	e.add(b.name, low, high)
	return true
}

// view returns the feeder after the batches. It is empty without a network.
func (j *judge) view(now time.Time, batches []wire.Meter) meters.View {
	if j.picture == nil {
		return meters.View{}
	}
	for _, m := range batches {
		err := m.Validate()
		if err == nil {
			err = j.read(m, now)
		}
		if err != nil {
			j.rejected++
			j.firstRejected = cmp.Or(j.firstRejected, fmt.Sprintf("at %s because: %v", now.Format(time.RFC3339), err))
		}
	}
	return j.picture.View(now)
}

// read gives the picture a valid batch, and returns the first reason for leaving any of it out.
func (j *judge) read(m wire.Meter, now time.Time) error {
	batches, reasons := j.picture.ByBus(m, grid.Load{}, now)
	for batch := range batches {
		reasons = append(reasons, j.picture.Read(batch, now))
	}
	return cmp.Or(reasons...)
}
