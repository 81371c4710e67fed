package radial

import (
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/grid"
)

// A tree is the topology of a network: a forest, if it has several sources.
type tree struct {
	ids    []string
	index  map[string]int
	order  []int // the buses, each after its parent
	parent []int // by bus; -1 at a source
	feed   []int // by bus, the branch from its parent; -1 at a source
}

// spanningTree searches a network from its sources, breadth first. It refuses loops,
// islands and sources that are joined.
func spanningTree(n Network) (*tree, error) {
	t := &tree{
		index:  make(map[string]int, len(n.Buses)),
		parent: slices.Repeat([]int{-1}, len(n.Buses)),
		feed:   slices.Repeat([]int{-1}, len(n.Buses)),
	}
	for i, b := range n.Buses {
		if _, ok := t.index[b.ID]; ok {
			return nil, fmt.Errorf("bus %s is listed twice", b.ID)
		}
		t.index[b.ID] = i
		t.ids = append(t.ids, b.ID)
	}
	edges, err := t.edges(n.Branches)
	if err != nil {
		return nil, err
	}
	reached := make([]bool, len(n.Buses))
	for _, s := range n.Sources {
		bus, ok := t.index[s.Bus]
		if !ok {
			return nil, fmt.Errorf("a source is at bus %s, which does not exist", s.Bus)
		}
		if reached[bus] {
			return nil, fmt.Errorf("bus %s has two sources", s.Bus)
		}
		reached[bus] = true
		t.order = append(t.order, bus)
	}
	for i := 0; i < len(t.order); i++ {
		bus := t.order[i]
		for _, e := range edges[bus] {
			if e.branch == t.feed[bus] {
				continue
			}
			if reached[e.to] {
				return nil, t.meshError(bus, e.to)
			}
			reached[e.to], t.parent[e.to], t.feed[e.to] = true, bus, e.branch
			t.order = append(t.order, e.to)
		}
	}
	var island []string
	for bus, ok := range reached {
		if !ok {
			island = append(island, t.ids[bus])
		}
	}
	if island != nil {
		return nil, fmt.Errorf("the feeder has an island: no source reaches %s", grid.NameBuses(island))
	}
	return t, nil
}

type edge struct{ branch, to int }

// edges returns the branches at each bus, which must all be closed.
func (t *tree) edges(branches []Branch) ([][]edge, error) {
	edges := make([][]edge, len(t.ids))
	for i, b := range branches {
		for _, id := range []string{b.From, b.To} {
			if _, ok := t.index[id]; !ok {
				return nil, fmt.Errorf("branch %s ends at bus %s, which does not exist", b.id(), id)
			}
		}
		from, to := t.index[b.From], t.index[b.To]
		edges[from] = append(edges[from], edge{i, to})
		edges[to] = append(edges[to], edge{i, from})
	}
	return edges, nil
}

// meshError is the error for a branch between two buses that are both fed already. The branch
// closes a loop or joins two sources, and the error names the buses on the way.
func (t *tree) meshError(a, b int) error {
	down, up := t.path(a), t.path(b)
	slices.Reverse(down)
	if first, second := down[0], up[len(up)-1]; first != second {
		return fmt.Errorf("the sources at buses %s and %s are joined through %s; open a branch between them",
			first, second, grid.NameBuses(append(down, up...)))
	}
	// Of the path that the two share, only its last bus is on the loop.
	up = up[:len(up)-1]
	for len(down) > 1 && len(up) > 0 && down[1] == up[len(up)-1] {
		down, up = down[1:], up[:len(up)-1]
	}
	return fmt.Errorf("the feeder has a loop through %s; open one of its branches", grid.NameBuses(append(down, up...)))
}

// path returns the IDs of the buses from one to its source.
func (t *tree) path(bus int) []string {
	var ids []string
	for ; bus >= 0; bus = t.parent[bus] {
		ids = append(ids, t.ids[bus])
	}
	return ids
}
