package modelerror

import "github.com/gridloop/gridloop/internal/grid"

// A tree is the paths from a model's buses to their sources.
type tree struct {
	parent []int // by bus; -1 at a source
	order  []int // the buses, each after its parent
}

func newTree(m grid.Model) tree {
	n := len(m.Buses())
	t := tree{parent: make([]int, n)}
	children := make([][]int, n)
	for bus := range n {
		parent := m.Parent(bus)
		t.parent[bus] = parent
		if parent < 0 {
			t.order = append(t.order, bus)
		} else {
			children[parent] = append(children[parent], bus)
		}
	}
	for i := 0; i < len(t.order); i++ {
		t.order = append(t.order, children[t.order[i]]...)
	}
	return t
}

// above returns the value of a bus's parent, and 0 at a source.
func (t *tree) above(values []float64, bus int) float64 {
	if t.parent[bus] < 0 {
		return 0
	}
	return values[t.parent[bus]]
}
