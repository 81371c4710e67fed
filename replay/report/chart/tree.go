package chart

import (
	"errors"
	"fmt"
	"html/template"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/gridloop/gridloop/replay/report/format"
)

// A Tree is a value at each node of a forest, drawn against the node's hops
// from its root and joined to its parent's.
type Tree struct {
	Title, Unit, Caption string // as in a [Chart]

	Values    []float64 // by node; all finite
	Parent    []int     // by node; negative at a root
	Low, High float64   // limits; nodes beyond them stand out
	Marked    int       // the node that is labelled, and whose path is traced
	Label     string
	// Phases is empty, or gives each node's phase from 1 to 3, by which it is coloured.
	Phases []int
	// Names is empty, or has what to call each node when it is pointed at.
	Names []string
}

var phaseColors = [...]Color{Blue, Orange, Green}

// HTML renders t as a figure element, with all its text escaped. It fails if
// Parent is not a forest of the nodes, or Marked not one of them.
func (t Tree) HTML() (template.HTML, error) {
	hops, err := Hops(t.Parent)
	if err != nil {
		return "", fmt.Errorf("chart %q: %w", t.Title, err)
	}
	if len(t.Values) != len(hops) || t.Marked < 0 || t.Marked >= len(hops) {
		return "", fmt.Errorf("chart %q marks node %d of %d and has %d values", t.Title, t.Marked, len(hops), len(t.Values))
	}
	place := func(node int) vg.Point { return at(float64(hops[node]), t.Values[node]) }

	// A limit that is far off would flatten the tree, so only the nearer one must show.
	low, high, near := slices.Min(t.Values), slices.Max(t.Values), t.Low
	if v := t.Values[t.Marked]; t.High-v < v-t.Low {
		near = t.High
	}
	x, y := countAxis(slices.Max(hops)), valueAxis(min(low, near), max(high, near))

	dot := 6.0
	if len(hops) > 200 {
		dot = 3
	}
	branches := layer{paint: paint{color: Sky, width: 1.2}}
	legend := []legendEntry{{"Branches", Line, Sky}, {"Path to the worst", Line, Ink}, {"Limits", Dashed, Red}}
	var within [len(phaseColors)]layer
	for i, c := range phaseColors {
		within[i].paint = paint{color: c, width: dot}
		if slices.Contains(t.Phases, i+1) {
			legend = append(legend, legendEntry{fmt.Sprint("Phase ", i+1), Bold, c})
		}
	}
	beyond := layer{paint: paint{color: Red, width: dot}}
	readable := &spots{}
	for _, node := range byHops(hops) {
		if node == t.Marked {
			readable.First = len(readable.List)
		}
		v := t.Values[node]
		if p := t.Parent[node]; p >= 0 {
			branches.add(place(p), place(node))
		}
		dots := &within[0]
		if v < t.Low || v > t.High {
			dots = &beyond
		} else if node < len(t.Phases) {
			dots = &within[min(max(t.Phases[node], 1), len(within))-1]
		}
		dots.add(place(node))
		row := readoutRow{t.name(node), format.Number(v, 4) + " " + t.Unit, dots.paint.color.String()}
		readable.List = append(readable.List, newSpot(x.share(float64(hops[node])), y.share(v), format.Counted(hops[node], "hop")+" from the source", row))
	}
	path := layer{paint: paint{color: Ink, width: 1.6}}
	for node := t.Marked; t.Parent[node] >= 0; node = t.Parent[node] {
		path.add(place(t.Parent[node]), place(node))
	}
	limits := layer{paint: Dashed.paint(Red)}
	for _, v := range []float64{t.Low, t.High} {
		if y.min <= v && v <= y.max {
			limits.add(at(x.min, v), at(x.max, v))
		}
	}

	marked := place(t.Marked)
	return frame{
		Title: t.Title, Unit: t.Unit, Caption: t.Caption, Tall: true, X: x, Y: y, XUnit: "hops",
		Legend: legend,
		Pin:    &pin{t.Label, x.percent(float64(marked.X)), y.percent(float64(marked.Y))},
	}.html(svg(x, y, []layer{limits, branches, path, within[0], within[1], within[2], beyond}), scriptData{Spots: readable})
}

func (t Tree) name(node int) string {
	if node < len(t.Names) {
		return t.Names[node]
	}
	return fmt.Sprint("Node ", node+1)
}

// byHops returns the nodes from left to right.
func byHops(hops []int) []int {
	nodes := make([]int, len(hops))
	for i := range nodes {
		nodes[i] = i
	}
	slices.SortStableFunc(nodes, func(a, b int) int { return hops[a] - hops[b] })
	return nodes
}

// Hops returns each node's distance from its root, given each node's parent,
// which is negative at a root. It fails unless the nodes form a forest.
func Hops(parent []int) ([]int, error) {
	hops := make([]int, len(parent))
	for node := range parent {
		for p := parent[node]; p >= 0; p = parent[p] {
			hops[node]++
			if p >= len(parent) || hops[node] >= len(parent) {
				return nil, errors.New("the parents do not form a tree")
			}
		}
	}
	return hops, nil
}
