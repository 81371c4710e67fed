package meters

import (
	"time"

	"github.com/gridloop/gridloop/internal/grid/modelerror"
	"github.com/gridloop/gridloop/wire"
)

// maxVoltagePU is the highest voltage that a message may carry.
const maxVoltagePU = 2

// Basis is the set of evidence that a value rests on.
type Basis uint8

const (
	// The kinds of evidence: a power flow, a reading of the bus's own power, a voltage measured upstream,
	// and one measured at the bus.
	powerFlow Basis = 1 << iota
	ownPower
	nearVoltage
	ownVoltage
)

// The bases of a value. One that a measurement upstream has corrected has more than
// Inferred or Computed.
const (
	Unknown Basis = 0
	// Inferred is a computed voltage at a bus whose own power is stale, by the
	// party's clock or beside the other readings.
	Inferred = powerFlow
	// Computed is any other result of the power flow.
	Computed = powerFlow | ownPower
	// Measured is a fresh reading of a meter, which outweighs everything.
	Measured = Computed | nearVoltage | ownVoltage
)

// Covers reports whether b has all the evidence of other.
func (b Basis) Covers(other Basis) bool { return other&^b == 0 }

// Reading is one value of the feeder. It is all zero if it is Unknown.
type Reading struct {
	Value float64
	Basis Basis
	// Stamp is that of the meter that gave or corrected the value, or else the last
	// round's.
	Stamp
	// Lead is 0, unless this reading confirmed doubted ones. It is then the time since the first of those,
	// which counts towards an alert's dwell time.
	Lead time.Duration
}

// View is the feeder at one moment. Values are computed only where HasPower, and
// fresh readings cover four fifths of the load.
type View struct {
	// Voltage is each bus's, in p.u.: measured if that is fresh, or else computed
	// and corrected by the measurements.
	Voltage []Reading
	// Loading is each line's, as a share of its rating. It is Unknown without one.
	Loading []Reading
	// Unbalance is that of each of the model's three-phase buses. It is always computed, since
	// meters give no angles.
	Unbalance []Reading
	// Diverged is 1 if the load has no power flow solution, and 0 if it has.
	Diverged Reading
}

// View returns the feeder as it is known now. The slices are valid until the next
// call of View or Status. The power flow is solved only when the load has changed.
func (p *Picture) View(now time.Time) View {
	v, round := p.view, p.State.Rounds.Stamp
	solved := false
	var estimate *modelerror.Estimate
	if p.coverage(now).supportsFlow() {
		v.Diverged = Reading{Basis: Computed, Stamp: round, Lead: p.State.Lead}
		solved = p.solveFlow()
		if !solved {
			v.Diverged.Value = 1
		}
		p.findAnchors(now)
	}
	if solved && p.learner != nil {
		estimate = p.estimate(now)
	}
	for i := range p.State.Buses {
		switch b := &p.State.Buses[i]; {
		case b.Voltage.Fresh(now, p.staleAfter) && !b.Stuck:
			v.Voltage[i] = Reading{b.VoltagePU, Measured, b.VoltagePace.Stamp, b.VoltageLead}
		case !solved:
			v.Voltage[i] = Reading{}
		default:
			v.Voltage[i] = p.computed(i, estimate, now)
		}
	}
	for i, line := range p.model.Lines() {
		v.Loading[i] = Reading{}
		if solved && line.RatingKVA > 0 {
			v.Loading[i] = Reading{p.flow.Loading(i)[0], Computed, round, p.State.Lead}
		}
	}
	for i := range v.Unbalance {
		v.Unbalance[i] = Reading{}
		if solved {
			v.Unbalance[i] = Reading{p.flow.Unbalance(i)[0], Computed, round, p.State.Lead}
		}
	}
	return v
}

// computed returns a bus's voltage from the solved flow and the anchors. The estimate may be nil.
func (p *Picture) computed(bus int, estimate *modelerror.Estimate, now time.Time) Reading {
	round := p.State.Rounds.Stamp
	r := Reading{p.flow.Voltage(bus)[0] + p.correction(bus, estimate), Inferred, round, p.State.Lead}
	power := &p.State.Buses[bus].Power
	if power.Fresh(now, p.staleAfter) && round.Time.Sub(power.Last) < p.staleAfter {
		r.Basis = Computed
	}
	if anchor := p.anchors[bus]; anchor != noAnchor {
		r.Basis |= nearVoltage
		// Use the anchor's own stamp. With the rounds' stamp, one bad measurement would seem to last for as
		// long as it is fresh, and could fire an alert.
		if b := &p.State.Buses[anchor]; !b.Stuck && b.VoltagePace.Time.Sub(round.Time) < p.staleAfter {
			r.Stamp, r.Lead = b.VoltagePace.Stamp, max(r.Lead, b.VoltageLead)
		}
	}
	return r
}

// Status returns the extremes of the View, if any voltage is known. It is dated as
// the last accepted batch, and has a load only if HasPower.
func (p *Picture) Status(feeder string, now time.Time) wire.FeederStatus {
	s, v := wire.FeederStatus{Feeder: feeder, Time: p.State.Time}, p.View(now)
	lowest, highest := -1, -1
	for i := range v.Voltage {
		r := &v.Voltage[i]
		if r.Basis == Unknown {
			continue
		}
		pu := min(max(r.Value, 0), maxVoltagePU)
		if lowest < 0 || pu < s.MinVoltagePU {
			lowest, s.MinVoltagePU = i, pu
		}
		if highest < 0 || pu > s.MaxVoltagePU {
			highest, s.MaxVoltagePU = i, pu
		}
	}
	if lowest >= 0 {
		s.MinBus, s.MinPhase = Address(p.model, lowest)
		s.MaxBus, s.MaxPhase = Address(p.model, highest)
	}
	for i, bus := range p.model.ThreePhaseBuses() {
		if unbalance := v.Unbalance[i].Value; unbalance > s.Unbalance {
			s.UnbalanceBus, s.Unbalance = bus, unbalance
		}
	}
	for i, line := range p.model.Lines() {
		if loading := v.Loading[i].Value; loading > s.Loading {
			s.Line, s.Loading = line.ID, loading
		}
	}
	s.ModelError = p.modelError(now)
	if p.HasPower(now) {
		s.LoadKW = new(0.0)
		for i := range p.State.Buses {
			*s.LoadKW += p.State.Buses[i].PKW
		}
	}
	return s
}
