package grid

// A Kind is one sort of a power flow's results.
type Kind int

// The kinds, which are indexed as [Model.Buses], [Model.Lines] and [Model.ThreePhaseBuses] are.
const (
	Voltage Kind = iota
	Loading
	Unbalance
	kinds
)

// A Quantity is one result of a power flow.
type Quantity struct {
	Kind  Kind
	Index int
}

// Row returns a solver's values of q, one for each sample.
func (q Quantity) Row(s Solver) []float64 {
	switch q.Kind {
	case Loading:
		return s.Loading(q.Index)
	case Unbalance:
		return s.Unbalance(q.Index)
	}
	return s.Voltage(q.Index)
}

// A State has a number for every quantity of a feeder, in a column for each [Kind].
type State [kinds][]float64

// NewState returns a state of zeros.
func NewState(m Model) State {
	return State{make([]float64, len(m.Buses())), make([]float64, len(m.Lines())), make([]float64, len(m.ThreePhaseBuses()))}
}

// Of returns the number of a quantity.
func (s *State) Of(q Quantity) float64 { return s[q.Kind][q.Index] }
