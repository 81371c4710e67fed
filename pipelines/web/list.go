package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
)

// list is the start of a collection that may be too long to show.
type list[T any] struct {
	Items []T `json:"items"`
	Total int `json:"total"`
}

// firstOf returns a copy of the first n items.
func firstOf[T any](items []T, n int) list[T] {
	return list[T]{append([]T{}, items[:min(n, len(items))]...), len(items)}
}

// ranking picks the worst few of many things. A candidate's view, which copies its charts, is
// built only if it is picked.
type ranking[T any] []candidate[T]

type candidate[T any] struct {
	level level
	view  func() T
}

// consider adds a candidate if its name contains the text in the page's filter box.
func (r *ranking[T]) consider(sc scene, name string, l level, view func() T) {
	if strings.Contains(strings.ToLower(name), strings.ToLower(sc.filter)) {
		*r = append(*r, candidate[T]{l, view})
	}
}

// worst returns the n worst candidates. Those on one level keep their order, so that the same
// ones are picked each second.
func (r ranking[T]) worst(n int) list[T] {
	slices.SortStableFunc(r, func(a, b candidate[T]) int { return cmp.Compare(b.level, a.level) })
	views := make([]T, min(n, len(r)))
	for i := range views {
		views[i] = r[i].view()
	}
	return list[T]{views, len(r)}
}

// clip shortens a text from a message, so that no sender can fill the page or the memory.
func clip(s string) string { return prose.Clip(s, 300) }
