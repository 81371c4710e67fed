package meters

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// maxVoltagePU is the highest voltage that a message may carry.
const maxVoltagePU = 2

// Basis is what a value rests on. A greater one is better evidence.
type Basis int

// The bases of a value.
const (
	Unknown Basis = iota
	// Inferred is a computed voltage at a bus whose own power is stale, by the
	// party's clock or beside the other readings.
	Inferred
	// Computed is any other result of the power flow.
	Computed
	// Measured is a fresh reading of a meter.
	Measured
)

// Reading is one value of the feeder. It is all zero if it is Unknown.
type Reading struct {
	Value float64
	Basis Basis
	// Stamp is the meter's, or that of the last round if the value is computed.
	Stamp
}

// View is the feeder at one moment. Values are computed only where HasPower, and
// fresh readings cover four fifths of the load.
type View struct {
	// Voltage is each bus's, in p.u.: measured if that is fresh, or else computed.
	Voltage []Reading
	// Loading is each line's, as a share of its rating. It is Unknown without one.
	Loading []Reading
	// Diverged is 1 if the load has no power flow solution, and 0 if it has.
	Diverged Reading
}

// View returns the feeder as it is known now. The slices are valid until the next
// call of View or Status. The power flow is solved only when the load has changed.
func (p *Picture) View(now time.Time) View {
	v, round := p.view, p.State.Rounds.Stamp
	solved := false
	if p.coverage(now).supportsFlow() {
		v.Diverged = Reading{Basis: Computed, Stamp: round}
		if solved = p.flow.solve(p.State.Buses) == nil; !solved {
			v.Diverged.Value = 1
		}
	}
	for i := range p.State.Buses {
		switch b := &p.State.Buses[i]; {
		case b.Voltage.Fresh(now, p.staleAfter):
			v.Voltage[i] = Reading{b.VoltagePU, Measured, b.VoltagePace.Stamp}
		case !solved:
			v.Voltage[i] = Reading{}
		case b.Power.Fresh(now, p.staleAfter) && round.Time.Sub(b.Power.Last) < p.staleAfter:
			v.Voltage[i] = Reading{p.flow.Voltage(i)[0], Computed, round}
		default:
			v.Voltage[i] = Reading{p.flow.Voltage(i)[0], Inferred, round}
		}
	}
	for i, line := range p.model.Lines() {
		v.Loading[i] = Reading{}
		if solved && line.RatingKVA > 0 {
			v.Loading[i] = Reading{p.flow.Loading(i)[0], Computed, round}
		}
	}
	return v
}

// OffsetPU returns the measured less the computed voltage of each bus. One without
// a fresh measurement takes the offset of its nearest ancestor with one, or else 0.
// The result is nil unless HasPower, the load has a solution, and some voltage is fresh.
func (p *Picture) OffsetPU(now time.Time) []float64 {
	buses := p.State.Buses
	known := make([]bool, len(buses))
	for i := range buses {
		known[i] = buses[i].Voltage.Fresh(now, p.staleAfter)
	}
	if !slices.Contains(known, true) || !p.HasPower(now) || p.flow.solve(buses) != nil {
		return nil
	}
	offsets := make([]float64, len(buses))
	for i := range buses {
		if known[i] {
			offsets[i] = buses[i].VoltagePU - p.flow.Voltage(i)[0]
		}
	}
	var inherit func(bus int) float64
	inherit = func(bus int) float64 {
		if parent := p.model.Parent(bus); !known[bus] && parent >= 0 {
			offsets[bus], known[bus] = inherit(parent), true
		}
		return offsets[bus]
	}
	for i := range buses {
		inherit(i)
	}
	return offsets
}

// Status returns the extremes of the View, or false if no voltage is known. It is
// dated as the last accepted batch, and its load is 0 unless HasPower.
func (p *Picture) Status(feeder string, now time.Time) (wire.FeederStatus, bool) {
	s, v := wire.FeederStatus{Feeder: feeder, Time: p.State.Time}, p.View(now)
	for i, bus := range p.model.Buses() {
		r := &v.Voltage[i]
		if r.Basis == Unknown {
			continue
		}
		pu := min(r.Value, maxVoltagePU)
		if s.MinBus == "" || pu < s.MinVoltagePU {
			s.MinBus, s.MinVoltagePU = bus, pu
		}
		if s.MaxBus == "" || pu > s.MaxVoltagePU {
			s.MaxBus, s.MaxVoltagePU = bus, pu
		}
	}
	if s.MinBus == "" {
		return wire.FeederStatus{}, false
	}
	for i, line := range p.model.Lines() {
		if loading := v.Loading[i].Value; loading > s.Loading {
			s.Line, s.Loading = line.ID, loading
		}
	}
	if p.HasPower(now) {
		for i := range p.State.Buses {
			s.LoadKW += p.State.Buses[i].PKW
		}
	}
	return s, true
}
