package safety

import "github.com/gridloop/gridloop/internal/grid"

// loadingWeight makes loadings comparable with voltages: an overload of 10% counts
// as much as 0.01 p.u.
const loadingWeight = 0.1

type kind int

const (
	undervoltage kind = iota
	overvoltage
	overload
	kinds
)

// weight turns a change of the limited quantity into one of excess.
func (k kind) weight() float64 { return [kinds]float64{-1, 1, loadingWeight}[k] }

// A limit bounds one bus's voltage from one side, or one line's loading. Its excess,
// weight × (value − bound), is positive when it is broken.
type limit struct {
	kind  kind
	index int
	bound float64
}

func (l limit) quantity() grid.Quantity {
	if l.kind == overload {
		return grid.Quantity{Kind: grid.Loading, Index: l.index}
	}
	return grid.Quantity{Index: l.index}
}

func listLimits(m grid.Model, l grid.Limits) []limit {
	var limits []limit
	for bus := range m.Buses() {
		if m.Parent(bus) >= 0 {
			limits = append(limits, limit{undervoltage, bus, l.MinVoltagePU}, limit{overvoltage, bus, l.MaxVoltagePU})
		}
	}
	for i, line := range m.Lines() {
		if line.RatingKVA > 0 {
			limits = append(limits, limit{overload, i, l.MaxLoading})
		}
	}
	return limits
}

// A state holds a number for every bus's voltage and every line's loading.
type state struct{ voltage, loading []float64 }

func newState(m grid.Model) state {
	return state{make([]float64, len(m.Buses())), make([]float64, len(m.Lines()))}
}

func (s *state) of(l limit) float64 {
	if l.kind == overload {
		return s.loading[l.index]
	}
	return s.voltage[l.index]
}
