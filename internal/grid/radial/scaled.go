package radial

import (
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

// WithImpedances returns a copy of a model in which each line's series impedance is multiplied by the
// next factor. It reports false if the model isn't one of this package's.
func WithImpedances(original grid.Model, factor func() float64) (grid.Model, bool) {
	m, ok := original.(*model)
	if !ok {
		return nil, false
	}
	copied := *m
	copied.nodes = slices.Clone(m.nodes)
	for _, bus := range m.lineBus {
		k := factor()
		copied.nodes[bus].r *= k
		copied.nodes[bus].x *= k
	}
	return &copied, true
}
