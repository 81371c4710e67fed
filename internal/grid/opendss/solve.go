package opendss

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/grid/threephase"
)

// maxControlledSteps bounds a time series in which controls act, since each step is solved anew.
// It is a day of five minutes.
const maxControlledSteps = 288

// solve runs a Solve. All that lasts of it is the time, and where the controls leave taps and capacitors.
func (r *reader) solve() error {
	if err := r.operateSwitches(); err != nil {
		return err
	}
	c := &r.clock
	c.unsolved = false
	steps, stepS := c.steps, c.stepS
	if c.mode == snapshot {
		steps, stepS = 1, 0
	}
	for left := steps - 1; left >= 0; left-- {
		c.seconds += stepS
		b, err := r.build(false)
		switch {
		case err != nil:
			return err
		case len(b.circuit.Regulators)+len(b.circuit.CapacitorControls) == 0: // so no step bears on the next
			c.seconds += float64(left) * stepS
			return nil
		case steps > maxControlledSteps:
			return fmt.Errorf("mode=%s with number=%d is a time series of more than %d steps in which controls act; use mode=snapshot or number=1",
				c.mode, steps, maxControlledSteps)
		}
		if err := b.settle(); err != nil {
			return err
		}
	}
	return nil
}

// settle lets the controls come to rest, and keeps their positions in the objects.
func (b *builder) settle() error {
	solver, err := threephase.NewSolver(&b.circuit)
	if err != nil {
		return err
	}
	if _, err := solver.Settle(b.circuit.Demand()); err != nil {
		return err
	}
	for o, element := range b.elementIndex {
		switch d := o.description.(type) {
		case *transformer:
			d.moveTo(solver.Position(element))
		case *capacitor:
			d.switched, d.switchedTo = true, solver.Position(element).ClosedSteps
		}
	}
	return nil
}

// resetControls undoes the switching of capacitors by their controls. Taps stay.
func (r *reader) resetControls() {
	for _, o := range r.objects {
		if c, ok := o.description.(*capacitor); ok {
			c.switched = false
		}
	}
}

// calculateBases runs CalcVoltageBases.
func (r *reader) calculateBases() error {
	listed := r.basesKV
	if len(listed) == 0 {
		listed = []float64{0.208, 0.48, 12.47, 24.9, 34.5, 115, 230}
	}
	bases, err := r.nearestBases(listed)
	for bus, volts := range bases {
		r.baseVolts[bus] = volts
	}
	return err
}

// nearestBases gives each bus with a voltage the base that is relatively nearest to that of its
// first node without load. The bases are listed in kV between lines, and returned in volts to ground.
func (r *reader) nearestBases(listedKV []float64) (map[string]float64, error) {
	b, err := r.build(true)
	if err != nil {
		return nil, err
	}
	solver, err := threephase.NewSolver(&b.circuit)
	if err != nil {
		return nil, err
	}
	volts, err := solver.SolveFrom(nil)
	if err != nil {
		return nil, err
	}
	bases := map[string]float64{}
	for _, bus := range b.circuit.Buses {
		first := slices.IndexFunc(bus.Phases, func(p threephase.Phase) bool { return solver.Live(p.Node) })
		if first < 0 {
			continue
		}
		kv, nearest := cmplx.Abs(volts[bus.Phases[first].Node])*math.Sqrt(3)/1000, listedKV[0]
		for _, base := range listedKV {
			if math.Abs(1-kv/base) < math.Abs(1-kv/nearest) {
				nearest = base
			}
		}
		bases[bus.ID] = 1000 * nearest / math.Sqrt(3)
	}
	return bases, nil
}

// rateAtBases runs SetLoadAndGenKV, which rates each load and generator at the base of its bus.
func (r *reader) rateAtBases() error {
	for _, o := range r.objects {
		var c *connection
		var betweenLines bool
		switch d := o.description.(type) {
		case *load:
			c, betweenLines = &d.connection, d.delta || d.phases == 3
		case *generator:
			c, betweenLines = &d.connection, d.delta || d.phases > 1
		default:
			continue
		}
		bus, _, _ := strings.Cut(o.buses[0], ".")
		if r.baseVolts[bus] == 0 {
			if o.disabled {
				continue
			}
			return fmt.Errorf("%s is at bus %s, which has no voltage base; run CalcVoltageBases first", o.name, bus)
		}
		c.kv = r.baseVolts[bus] / 1000
		if betweenLines {
			c.kv *= math.Sqrt(3)
		}
	}
	return nil
}

// ratingsKV returns the line-to-line ratings of the sources and windings.
func (r *reader) ratingsKV() []float64 {
	var ratings []float64
	add := func(c connection) {
		kv := c.kv
		if c.phases == 1 && !c.delta {
			kv *= math.Sqrt(3)
		}
		// A later rating within this share of an earlier one is the same level, rounded otherwise.
		const sameLevel = 0.02
		if !slices.ContainsFunc(ratings, func(known float64) bool { return math.Abs(kv/known-1) < sameLevel }) {
			ratings = append(ratings, kv)
		}
	}
	for _, o := range r.objects {
		switch d := o.description.(type) {
		case *source:
			add(connection{phases: d.phases, kv: d.kv})
		case *transformer:
			for _, w := range d.windings {
				add(connection{d.phases, w.delta, w.kv})
			}
		}
	}
	return ratings
}

// finalCircuit builds the circuit, with its bases and coordinates. A bus to which the script gave
// no base gets one from the script's list, or failing that from the ratings of the equipment.
func (r *reader) finalCircuit() (*threephase.Circuit, error) {
	if err := r.operateSwitches(); err != nil {
		return nil, err
	}
	b, err := r.build(false)
	if err != nil {
		return nil, err
	}
	listed := r.basesKV
	if len(listed) == 0 {
		listed = r.ratingsKV()
	}
	var nearest map[string]float64
	for i := range b.circuit.Buses {
		bus := &b.circuit.Buses[i]
		if point, ok := r.locations[bus.ID]; ok {
			bus.Location = &point
		}
		bus.BaseVolts = r.baseVolts[bus.ID]
		if bus.BaseVolts != 0 {
			continue
		}
		if nearest == nil {
			nearest, err = r.nearestBases(listed)
			if err != nil {
				return nil, err
			}
		}
		bus.BaseVolts = nearest[bus.ID]
		if bus.BaseVolts == 0 { // no source reaches it, so any base gives 0 p.u.
			bus.BaseVolts = 1000 * listed[0] / math.Sqrt(3)
		}
	}
	return &b.circuit, nil
}
