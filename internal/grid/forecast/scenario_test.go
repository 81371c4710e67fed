package forecast

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/testenv"
)

// A source starts a run: it returns the load at each step, to be called in order.
type source func(rng *rand.Rand, f feeder) func(step int) grid.Load

// feeder has unequal nominal loads on laterals of equal length.
type feeder struct {
	nominal  grid.Load
	laterals int
	lateral  []int // by bus
}

func newFeeder(rng *rand.Rand, buses, laterals int, shuffled bool) feeder {
	f := feeder{nominal: split(make([]float64, 2*buses)), laterals: laterals, lateral: make([]int, buses)}
	for b := range buses {
		f.lateral[b] = b * laterals / buses
		f.nominal.PKW[b] = 20 + 120*rng.Float64()
		f.nominal.QKVAr[b] = f.nominal.PKW[b] * (0.3 + 0.3*rng.Float64())
	}
	if shuffled {
		rng.Shuffle(buses, func(a, b int) { f.lateral[a], f.lateral[b] = f.lateral[b], f.lateral[a] })
	}
	return f
}

// normal is a load with normal noise of 7.5% of nominal.
type normal struct {
	common, lateral float64 // the shares of the variance that these factors carry
	memory          float64 // in readings
	together        bool    // Q follows P
	steadyQ         bool    // the factors act on P alone
	idle            bool    // a third of the buses draw nothing, and a third a constant
	level, spread   func(step int) float64
}

func (m normal) start(rng *rand.Rand, f feeder) func(int) grid.Load {
	n, keep := len(f.lateral), math.Exp(-1/m.memory)
	state, load := make([]float64, 2*n+f.laterals+1), make([]float64, 2*n)
	for i := range state {
		state[i] = rng.NormFloat64()
	}
	return func(step int) grid.Load {
		for i := range state {
			state[i] = keep*state[i] + math.Sqrt(1-keep*keep)*rng.NormFloat64()
		}
		level, std := 0.5, 0.075
		if m.level != nil {
			level = m.level(step)
		}
		if m.spread != nil {
			std *= m.spread(step)
		}
		own := math.Sqrt(1 - m.common - m.lateral)
		for b, lateral := range f.lateral {
			shared := math.Sqrt(m.common)*state[2*n] + math.Sqrt(m.lateral)*state[2*n+1+lateral]
			p, q := own*state[b]+shared, own*state[n+b]+shared
			switch {
			case m.idle && b%3 > 0:
				p = -level / std * float64(b%3-1)
				q = p
			case m.together:
				q = p
			case m.steadyQ:
				q = state[n+b]
			}
			load[b], load[n+b] = f.nominal.PKW[b]*(level+std*p), f.nominal.QKVAr[b]*(level+std*q)
		}
		return split(load)
	}
}

// paperRamp is the mean load of the paper's case study, by minute.
func paperRamp(step int) float64 {
	return 0.5 + 0.15*min(float64(step)/54, 1, float64(120-step)/54)
}

// change returns a function of the step that jumps at step 120.
func change(before, after float64) func(int) float64 {
	return func(step int) float64 {
		if step < 120 {
			return before
		}
		return after
	}
}

// households makes each bus the sum of copies of one measured house, each shifted by
// whole days and up to two hours, so that they share a daily shape.
func households(t *testing.T, perBus int) source {
	const day, spread, pColumn, qColumn = 1440, 120, 3, 4
	file, err := os.Open(testenv.Data(t, "load/household_power_consumption.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	house := make([][2]float64, len(rows)-1)
	for i, row := range rows[1:] {
		p, pErr := strconv.ParseFloat(row[pColumn], 64)
		q, qErr := strconv.ParseFloat(row[qColumn], 64)
		if house[i] = [2]float64{p, q}; pErr != nil || qErr != nil {
			house[i] = house[i-1]
		}
	}
	return func(rng *rand.Rand, f feeder) func(int) grid.Load {
		n := len(f.lateral)
		for b := range n {
			f.nominal.PKW[b], f.nominal.QKVAr[b] = 3*float64(perBus), 0.5*float64(perBus)
		}
		shifts, load := make([]int, n*perBus), make([]float64, 2*n)
		for i := range shifts {
			shifts[i] = day*rng.IntN(len(house)/day) + rng.IntN(spread)
		}
		return func(step int) grid.Load {
			clear(load)
			for i, shift := range shifts {
				h := house[(step+shift)%len(house)]
				load[i%n] += h[0]
				load[n+i%n] += h[1]
			}
			return split(load)
		}
	}
}
