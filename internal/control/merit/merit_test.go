package merit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/control/droop"
)

var curve = droop.Curve{NominalHz: 50, Points: []droop.Point{{}, {DeviationHz: 1, Share: 1}}}

func TestSort(t *testing.T) {
	want := []Device{{Name: "b", Need: 0.3}, {Name: "c", Need: 0.3}, {Name: "a", Need: 0.6}, {Fade: 0.5, Need: 0.1}, {Locked: time.Second}}
	got := slices.Clone(want)
	slices.Reverse(got)
	if Sort(got, true); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	if Sort(got, false); got[0].Name != "a" {
		t.Errorf("idle: got %v", got)
	}
}

func TestPair(t *testing.T) {
	locked := Device{Need: 0.3, Locked: time.Second}
	want := []Device{{Need: 0.35}, {Need: 0.2}, {Need: 0.9}, {Need: 0.7}, {Need: 0.6}, locked}
	for _, swapped := range []bool{false, true} {
		short := []Device{{Need: 0.3}, {Need: 0.32}, {Need: 0.95}, locked}
		long := []Device{{Need: 0.9}, {Need: 0.7}, {Need: 0.6}, {Need: 0.35}, {Need: 0.2}, locked}
		if swapped {
			Pair(long, short)
		} else {
			Pair(short, long)
		}
		if !slices.Equal(long, want) || short[0].Need != 0.3 {
			t.Errorf("got %v beside %v", long, short)
		}
	}
}

func TestTheDeliveringQueueEndsWhereItCannotBeUndone(t *testing.T) {
	many := slices.Repeat([]Device{{RatedKW: 10}}, 9)
	few := []Device{{RatedKW: 10}, {RatedKW: 10, Locked: time.Minute}}
	if _, off := (Layout{curve, 40, 40, -0.5}).Queues(few, many); len(off) != 3 {
		t.Errorf("absorbing: %d idle devices, want 2 for the rest of the award and 1 for the free running one", len(off))
	}
	if on, _ := (Layout{curve, 40, 40, 0.5}).Queues(many, few); len(on) != 3 {
		t.Errorf("shedding: %d running devices, want 3", len(on))
	}
	if on, off := (Layout{curve, 40, 40, 0}).Queues(few, many); len(on) != 2 || len(off) != 9 {
		t.Errorf("at rest: %d and %d devices, want all", len(on), len(off))
	}
}

func TestQueue(t *testing.T) {
	devices := slices.Repeat([]Device{{RatedKW: 10}}, 3)
	for name, c := range map[string]struct {
		layout  Layout
		running bool
		want    []Place
	}{
		"a partial group":    {Layout{curve, 20, 20, 0}, true, []Place{{1, 49.75, 50.25}, {1, 49.25, 50.75}, {2, 49.75, 50.25}}},
		"less to absorb":     {Layout{curve, 20, 10, 0}, false, []Place{{1, 49.75, 50.5}, {1, 49.25, 0}, {2, 49.75, 50.5}}},
		"uncrossed first":    {Layout{curve, 20, 0, 0.5}, true, []Place{{1, 49.25, 0}, {1, 49.75, 0}, {2, 49.25, 0}}},
		"ready for recovery": {Layout{curve, 20, 0, 0.5}, false, []Place{{1, 49.75, 0}, {1, 49.25, 0}, {2, 49.75, 0}}},
		"no reserve":         {Layout{Curve: curve}, true, nil},
	} {
		if got := c.layout.queue(devices, c.running); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestRoundingHasNoBias(t *testing.T) {
	const trials = 2000
	rng, excessKW := rand.New(rand.NewPCG(1, 2)), 0.0
	for range trials {
		devices := make([]Device, 60)
		for i := range devices {
			devices[i].RatedKW = 6 + 2*rng.Float64()
		}
		l := Layout{Curve: curve, ShedKW: 230 + 40*rng.Float64()}
		excessKW -= l.ShedKW
		for i, p := range l.queue(devices, true) {
			if p.Group == 1 {
				excessKW += devices[i].RatedKW
			}
		}
	}
	if bias := excessKW / trials; math.Abs(bias) > 0.2 {
		t.Errorf("the first group is off by %v kW on average", bias)
	}
}
