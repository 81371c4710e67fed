package cmatrix

import (
	"container/heap"
	"slices"
	"sync"
)

// chainDegree is the number of neighbours of a node in the middle of a three-phase line: two at
// its own bus, and three on either side.
const chainDegree = 8

// A Pattern says in which order the unknowns of a sparse matrix are eliminated, and where its
// factors have entries. It is never changed, so many [LU]s can share one.
//
// Some unknowns are ports: the only ones with a right-hand side, and the only ones that an
// iteration reads. Other unknowns are eliminated first where that is cheap. Substitution can then
// skip them, and visit only the core: the ports and whatever is eliminated after them.
type Pattern struct {
	order      []int // the unknowns, as they are eliminated
	rank       []int // each unknown's place in order
	core, rest []int // order, divided in two

	// later[start[k]:start[k+1]] are the neighbours of unknown k when it is eliminated.
	start []int
	later []int

	planned  sync.Once
	schedule schedule // for a [BlockLU], once it is planned
}

// NewPattern orders by minimum degree. There is an unknown for each of ports. The matrix may have
// an entry wherever two unknowns are in the same group.
func NewPattern(groups [][]int, ports []bool) *Pattern {
	n := len(ports)
	neighbours := make([][]int, n)
	for _, group := range groups {
		connect(neighbours, group)
	}
	describe := func(k int) candidate {
		degree := len(neighbours[k])
		return candidate{unknown: k, degree: degree, deferred: ports[k] || degree > chainDegree}
	}
	var queue candidates
	for k := range n {
		heap.Push(&queue, describe(k))
	}

	p := &Pattern{rank: make([]int, n), start: make([]int, n+1)}
	eliminated, inCore := make([]bool, n), slices.Clone(ports)
	for len(queue) > 0 {
		next := heap.Pop(&queue).(candidate)
		k := next.unknown
		outdated := eliminated[k] || next != describe(k)
		if outdated {
			continue
		}
		eliminated[k], p.rank[k] = true, len(p.order)
		p.order = append(p.order, k)
		if inCore[k] {
			p.core = append(p.core, k)
		} else {
			p.rest = append(p.rest, k)
		}
		connect(neighbours, neighbours[k])
		for _, i := range neighbours[k] {
			neighbours[i] = slices.DeleteFunc(neighbours[i], func(j int) bool { return j == k })
			inCore[i] = inCore[i] || inCore[k]
			heap.Push(&queue, describe(i))
		}
	}
	for k := range n {
		p.later = append(p.later, neighbours[k]...)
		p.start[k+1] = len(p.later)
	}
	return p
}

// connect makes all of a group neighbours of each other.
func connect(neighbours [][]int, group []int) {
	for _, i := range group {
		for _, j := range group {
			if i != j && !slices.Contains(neighbours[i], j) {
				neighbours[i] = append(neighbours[i], j)
			}
		}
	}
}

// A candidate is an unknown that could be eliminated next.
type candidate struct {
	unknown, degree int
	deferred        bool
}

// candidates is a heap with the best on top.
type candidates []candidate

func (c candidates) Len() int      { return len(c) }
func (c candidates) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c *candidates) Push(x any)   { *c = append(*c, x.(candidate)) }

func (c candidates) Less(i, j int) bool {
	a, b := c[i], c[j]
	switch {
	case a.deferred != b.deferred:
		return b.deferred
	case a.degree != b.degree:
		return a.degree < b.degree
	}
	return a.unknown < b.unknown
}

func (c *candidates) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}
