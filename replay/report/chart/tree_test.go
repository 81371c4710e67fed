package chart

import (
	"slices"
	"strings"
	"testing"
)

func TestHops(t *testing.T) {
	got, err := Hops([]int{2, -1, 1, -1, 3})
	if want := []int{2, 0, 1, 0, 1}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
	for _, parent := range [][]int{{0}, {1, 0}, {-1, 2}} {
		if _, err := Hops(parent); err == nil {
			t.Errorf("accepted %v", parent)
		}
	}
}

func TestCountAxis(t *testing.T) {
	for n, want := range map[int]string{0: "0|1", 3: "0|1|2|3", 23: "0|5|10|15|20"} {
		if got := labels(countAxis(n)); got != want {
			t.Errorf("to %d: got %s, want %s", n, got, want)
		}
	}
}

func TestTreePinsItsMarkedNode(t *testing.T) {
	tree := Tree{Values: []float64{10, 4, 0, 8}, Parent: []int{-1, 0, 1, 0}, Low: 2, High: 50, Marked: 1, Label: "<i>"}
	html, err := tree.HTML()
	if want := `style="left:50%;bottom:40%"><b>&lt;i&gt;</b>`; err != nil || !strings.Contains(string(html), want) {
		t.Errorf("got %v and no %s in\n%s", err, want, html)
	}
	tree.Marked = 4
	if _, err := tree.HTML(); err == nil {
		t.Error("marked a node that is not there")
	}
}

func TestBackdropDoesNotWidenTheAxis(t *testing.T) {
	c := Chart{Series: []Series{{Points: Level(2, midnight, midnight)}, {Points: Level(9, midnight, midnight), Backdrop: true}}}
	if low, high := c.extent(); low != 2 || high != 2 {
		t.Errorf("covers %v to %v", low, high)
	}
}
