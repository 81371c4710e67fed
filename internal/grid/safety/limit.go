package safety

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
)

// loadingWeight makes loadings comparable with voltages: an overload of 10% counts
// as much as 0.01 p.u.
const loadingWeight = 0.1

// kind is the kind of a limit.
type kind int

const (
	undervoltage kind = iota
	overvoltage
	overload
	unbalance
	kinds
)

// weight turns a change of the limited quantity into one of excess.
func (k kind) weight() float64 { return [kinds]float64{-1, 1, loadingWeight, 1}[k] }

// circular reports whether the quantity is the magnitude of a phasor that may point anywhere. Its
// limit is a circle, which a change at right angles to the phasor can also cross.
func (k kind) circular() bool { return k >= overload }

// A limit bounds one bus's voltage from one side, one line's loading, or one bus's unbalance. Its
// excess, weight × (value − bound), is positive when it is broken.
type limit struct {
	kind kind
	grid.Quantity
	bound float64
}

func listLimits(m grid.Model, l grid.Limits) []limit {
	var limits []limit
	for bus, moves := range movingVoltages(m) {
		if moves {
			voltage := grid.Quantity{Kind: grid.Voltage, Index: bus}
			limits = append(limits, limit{undervoltage, voltage, l.MinVoltagePU}, limit{overvoltage, voltage, l.MaxVoltagePU})
		}
	}
	for i, line := range m.Lines() {
		if line.RatingKVA > 0 {
			limits = append(limits, limit{overload, grid.Quantity{Kind: grid.Loading, Index: i}, l.MaxLoading})
		}
	}
	if l.MaxUnbalance > 0 {
		for i := range m.ThreePhaseBuses() {
			limits = append(limits, limit{unbalance, grid.Quantity{Kind: grid.Unbalance, Index: i}, l.MaxUnbalance})
		}
	}
	return limits
}

// movingVoltages reports, for each bus, whether load changes its voltage. That of a source is fixed,
// unless the source stands behind an impedance, as it may in a three-phase model.
func movingVoltages(m grid.Model) []bool {
	// A source that the whole nominal load moves by less than stiffPU counts as fixed.
	const stiffPU = 0.001
	moves := make([]bool, len(m.Buses()))
	for bus := range moves {
		moves[bus] = m.Parent(bus) >= 0
	}
	if !grid.HasPhases(m) {
		return moves
	}
	// A load without a solution leaves NaN, which shows no source to be fixed.
	idle, loaded := grid.NewFlow(m), grid.NewFlow(m)
	_, _ = idle.Run(grid.NewLoad(len(moves)))
	_, _ = loaded.Run(m.Nominal())
	for bus := range moves {
		stiff := math.Abs(loaded.Voltage(bus)[0]-idle.Voltage(bus)[0]) < stiffPU
		moves[bus] = moves[bus] || !stiff
	}
	return moves
}

// allowingForError returns a limit as it applies to the computed voltage plus its offset, so that
// nothing else needs to know of the outlook's gains and margins.
func (o *Outlook) allowingForError(l limit) limit {
	if l.kind.circular() {
		return l
	}
	l.bound -= l.kind.weight() * at(o.MarginPU, l.Index)
	if len(o.Gain) > 0 {
		offset := at(o.OffsetPU, l.Index)
		l.bound = (l.bound-offset)/o.Gain[l.Index] + offset
	}
	return l
}

// offset returns what is added to a quantity's computed value.
func (o *Outlook) offset(q grid.Quantity) float64 {
	if q.Kind != grid.Voltage {
		return 0
	}
	return at(o.OffsetPU, q.Index)
}
