package priority_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/control/priority"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/random"
)

func certain(kw, need, on, free float64) priority.Device {
	g := individual.Guess{Need: need, Free: free}
	return priority.Device{RatedKW: kw, Belief: individual.Belief{On: on, IfOn: g, IfOff: g}}
}

func uncertain(rng *rand.Rand, n int) priority.List {
	guess := func() individual.Guess {
		return individual.Guess{Need: rng.Float64(), Spread: 0.1 * rng.Float64(), Free: rng.Float64()}
	}
	l := make(priority.List, n)
	for i := range l {
		l[i] = priority.Device{RatedKW: random.Uniform(rng, 5, 9), Belief: individual.Belief{On: rng.Float64(), IfOn: guess(), IfOff: guess()}}
	}
	return l
}

func Example() {
	list := priority.List{
		certain(5, 1.1, 0, 1), // starts by itself
		certain(6, 0.9, 0, 1),
		certain(7, 0.8, 0, 0), // locked out
		certain(8, 0.6, 0, 1),
		certain(9, 0.3, 1, 1),
	}
	fmt.Printf("%v %+v\n", list.Alone(), list.Headroom())
	for _, kw := range []float64{2, 7, 12, -6} {
		fmt.Println(list.Threshold(kw, false))
	}
	fmt.Println(list.Threshold(-6, true))
	// Output:
	// 14 {RaiseKW:14 LowerKW:9}
	// 0 false
	// 0.75 true
	// 0 true
	// 1 true
	// 0 false
}

func TestCertainStatesGiveTheSortedList(t *testing.T) {
	rng := random.New(1, "certain")
	for range 2000 {
		changeKW, atMost := random.Uniform(rng, -60, 60), rng.IntN(2) == 0
		sign := math.Copysign(1, changeKW)
		var l, able priority.List
		for range rng.IntN(40) {
			d := certain(random.Uniform(rng, 5, 9), random.Uniform(rng, -0.1, 1.1), float64(rng.IntN(2)), float64(min(rng.IntN(5), 1)))
			l = append(l, d)
			if d.IfOn.Free == 1 && (d.On == 0) == (sign > 0) && d.Need() > 0 && d.Need() < 1 {
				able = append(able, d)
			}
		}
		slices.SortFunc(able, func(a, b priority.Device) int { return cmp.Compare(sign*b.Need(), sign*a.Need()) })
		in, leftKW := 0, math.Abs(changeKW)
		for ; in < len(able) && (able[in].RatedKW <= leftKW || !atMost && able[in].RatedKW < 2*leftKW); in++ {
			leftKW -= able[in].RatedKW
		}
		got, ok := l.Threshold(changeKW, atMost)
		switch {
		case ok != (in > 0):
			t.Fatalf("ok is %t with %d devices in", ok, in)
		case ok && in < len(able) && math.Abs(got-(able[in-1].Need()+able[in].Need())/2) > 1e-12:
			t.Fatalf("%v is not midway between %v and %v", got, able[in-1].Need(), able[in].Need())
		case ok && in == len(able) && sign*got > sign*able[in-1].Need():
			t.Fatalf("%v leaves out %v", got, able[in-1].Need())
		}
	}
}

func TestTiedDevicesSwitchTogether(t *testing.T) {
	l := priority.List{certain(5, 0.75, 0, 1), certain(5, 0.75, 0, 1), certain(5, 0.25, 0, 1)}
	if _, ok := l.Threshold(9, true); ok {
		t.Error("9 kW at most started a pair of 10 kW")
	}
	if got, ok := l.Threshold(6, false); !ok || got != 0.5 {
		t.Errorf("got %v, %t", got, ok)
	}
}

func TestUncertainStatesGiveTheExpectedPower(t *testing.T) {
	const draws = 2000
	rng := random.New(1, "uncertain")
	l := uncertain(rng, 100)
	room := l.Headroom()
	for _, changeKW := range []float64{-room.LowerKW, -40, 0, 15, 90, room.RaiseKW} {
		threshold, _ := l.Threshold(changeKW, true)
		var kw float64
		for range draws {
			for _, d := range l {
				on, g := rng.Float64() < d.On, d.IfOff
				if on {
					g = d.IfOn
				}
				need, stop, start := g.Need+g.Spread*rng.NormFloat64(), 0.0, 1.0
				if free := rng.Float64() < g.Free; free && changeKW > 0 {
					start = threshold
				} else if free && changeKW < 0 {
					stop = threshold
				}
				if on && need > stop || !on && need >= start {
					kw += d.RatedKW / draws
				}
			}
		}
		if want := l.Alone() + changeKW; math.Abs(kw-want) > 2.5 {
			t.Errorf("a change of %.0f kW gave %.1f kW, want %.1f", changeKW, kw, want)
		}
	}
}

func BenchmarkThreshold(b *testing.B) {
	for _, n := range []int{400, 100_000} {
		l := uncertain(random.New(1, "benchmark"), n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				l.Threshold(float64(n)/4, false)
			}
		})
	}
}
