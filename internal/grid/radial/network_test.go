package radial_test

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/radial"
)

func build(t testing.TB, n radial.Network) grid.Model {
	t.Helper()
	m, err := radial.New(n)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s = %.12g, want %.12g within %g", what, got, want, tolerance)
	}
}

// sketch makes a network of numbered buses from branches such as "1-2 2-3".
func sketch(buses int, branches string, sources ...string) radial.Network {
	n := radial.Network{BaseKVA: 1000}
	for i := range buses {
		n.Buses = append(n.Buses, radial.Bus{ID: strconv.Itoa(i + 1)})
	}
	for b := range strings.FieldsSeq(branches) {
		from, to, _ := strings.Cut(b, "-")
		n.Branches = append(n.Branches, radial.Branch{From: from, To: to, R: 0.01, X: 0.02})
	}
	for _, bus := range sources {
		n.Sources = append(n.Sources, radial.Source{Bus: bus, VoltagePU: 1})
	}
	return n
}

func TestRefusals(t *testing.T) {
	edited := func(edit func(*radial.Network)) radial.Network {
		n := sketch(2, "1-2", "1")
		edit(&n)
		return n
	}
	for want, n := range map[string]radial.Network{
		"a loop through buses 3, 4 and 5;":   sketch(6, "1-2 2-3 3-4 4-5 5-3 5-6", "1"),
		"a loop through buses 1, 2 and 3;":   sketch(3, "1-2 2-3 3-1", "1"),
		"a loop through bus 2;":              sketch(2, "1-2 2-2", "1"),
		"no source reaches buses 3 and 4":    sketch(4, "1-2 3-4", "1"),
		"25 and 15 more":                     sketch(40, "", "1"),
		"joined through buses 1, 2, 3 and 4": sketch(5, "1-2 2-3 3-4 2-5", "1", "4"),
		"bus 1 has two sources":              sketch(1, "", "1", "1"),
		"no source":                          sketch(2, "1-2"),
		"no buses":                           {},
		"source is at bus 7":                 sketch(1, "", "7"),
		"branch 1-9 ends at bus 9":           sketch(2, "1-9", "1"),
		"bus 1 is listed twice":              edited(func(n *radial.Network) { n.Buses[1].ID = "1" }),
		"bus 2 has a load":                   edited(func(n *radial.Network) { n.Buses[1].PKW = math.NaN() }),
		"branch 1-2 has a value":             edited(func(n *radial.Network) { n.Branches[0].X = math.Inf(1) }),
		"negative tap":                       edited(func(n *radial.Network) { n.Branches[0].Tap = -1 }),
		"has 12.47 p.u.":                     edited(func(n *radial.Network) { n.Sources[0].VoltagePU = 12.47 }),
		"base power":                         edited(func(n *radial.Network) { n.BaseKVA = 0 }),
	} {
		if _, err := radial.New(n); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOpenTieSeparatesSources(t *testing.T) {
	n := sketch(4, "1-2 2-3 3-4", "1", "4")
	n.Branches[1].Open = true
	m := build(t, n)
	if want := []grid.Line{{ID: "1-2"}, {ID: "3-4"}}; !slices.Equal(m.Lines(), want) {
		t.Errorf("lines = %v, want %v", m.Lines(), want)
	}
	for bus, want := range []int{-1, 0, 3, -1} {
		if got := m.Parent(bus); got != want {
			t.Errorf("Parent(%d) = %d, want %d", bus, got, want)
		}
	}
}

func TestExampleIsCloseToItsLimit(t *testing.T) {
	m := build(t, radial.Example())
	limits := grid.Limits{MinVoltagePU: 0.95, MaxVoltagePU: 1.05, MaxLoading: 1}
	for scale, safe := range map[float64]bool{1: true, 1.06: true, 1.08: false, 100: false} {
		load := grid.Load{PKW: slices.Clone(m.Nominal().PKW), QKVAr: slices.Clone(m.Nominal().QKVAr)}
		total := 0.0
		for bus := range load.PKW {
			load.PKW[bus] *= scale
			load.QKVAr[bus] *= scale
			total += load.PKW[bus]
		}
		near(t, "load", total, 4000*scale, 1e-6)
		if e, _ := grid.NewFlow(m).Run(load); limits.Hold(e) != safe {
			t.Errorf("at %g times the load: %+v, want safe = %v", scale, e, safe)
		}
	}
}
