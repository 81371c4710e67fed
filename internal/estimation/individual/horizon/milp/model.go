package milp

import (
	"bytes"
	"fmt"
	"slices"
)

// model is a program as the sections of its LP file. A variable that is neither bounded,
// free nor binary is at least 0.
type model struct {
	objective, constraints, bounds, binaries bytes.Buffer
	penalties                                int
}

type term struct {
	factor   float64
	variable string
}

type sum []term

func (s sum) write(b *bytes.Buffer) {
	for _, t := range s {
		if t.factor != 0 {
			fmt.Fprintf(b, " %+.17g %s\n", t.factor, t.variable)
		}
	}
}

func (m *model) require(s sum, relation string, value float64) {
	s.write(&m.constraints)
	fmt.Fprintf(&m.constraints, "  %s %.17g\n", relation, value)
}

// penalise adds weight |s - value| to the objective.
func (m *model) penalise(weight float64, s sum, value float64) {
	m.penalties++
	over, under := fmt.Sprint("over_", m.penalties), fmt.Sprint("under_", m.penalties)
	m.require(slices.Concat(s, sum{{-1, over}, {1, under}}), "=", value)
	sum{{weight, over}, {weight, under}}.write(&m.objective)
}

func (m *model) bound(variable string, low, high float64) {
	fmt.Fprintf(&m.bounds, " %.17g <= %s <= %.17g\n", low, variable, high)
}

func (m *model) free(variable string) string {
	fmt.Fprintf(&m.bounds, " %s free\n", variable)
	return variable
}

func (m *model) binary(variable string) string {
	fmt.Fprintf(&m.binaries, " %s\n", variable)
	return variable
}

func (m *model) text() []byte {
	return fmt.Appendf(nil, "Minimize\n cost:%sSubject To\n%sBounds\n%sBinaries\n%sEnd\n",
		&m.objective, &m.constraints, &m.bounds, &m.binaries)
}
