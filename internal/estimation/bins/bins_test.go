package bins

import (
	"math"
	"math/rand/v2"
	"testing"
)

// ring counts a chain whose running bins advance with chance 0.12, and idle ones with 0.05.
func ring() (n Counts) {
	for b := range Bin(N) {
		moves := [...]int{1200, 500}[b.mode()]
		n[b][b], n[b][(b+1)%N] = 10_000-moves, moves
	}
	return n
}

func TestBinsFollowTheCycle(t *testing.T) {
	for _, c := range []struct {
		need float64
		on   bool
		want Bin
	}{{7, true, 0}, {0.97, true, 0}, {0.01, true, 19}, {-3, true, 19}, {-3, false, 20}, {0.52, false, 30}, {1, false, 39}} {
		if got := Of(c.need, c.on); got != c.want || got.On() != c.on || got.Switched() != Of(c.need, !c.on) {
			t.Errorf("Of(%v, %v) = %d, want %d", c.need, c.on, got, c.want)
		}
	}
}

func TestForcedSwitchesAreLeftOut(t *testing.T) {
	forced := ring()
	forced[10][Bin(10).Switched()], forced[30][Bin(30).Switched()] = 5000, 5000
	if *Identify([]Counts{forced}) != *Identify([]Counts{ring()}) {
		t.Error("switches in the middle of the band changed the chain")
	}
}

func TestUnvisitedBinsBorrowTheirModesPace(t *testing.T) {
	n := ring()
	n[7] = [N]int{}
	if p := Identify([]Counts{n}).Next[7][8]; math.Abs(p-0.12) > 0.01 {
		t.Errorf("an unvisited bin advances with chance %v", p)
	}
	for b, row := range Identify(nil).Next {
		if row[(b+1)%N] != 1 {
			t.Errorf("without data bin %d has %v", b, row)
		}
	}
}

func TestMethodIIIsNarrower(t *testing.T) {
	atEnd, summed := Identify([]Counts{ring()}).Risk(4)
	if want := 1 - math.Pow(0.88, 4); math.Abs(atEnd[19]-want) > 1e-4 {
		t.Errorf("the last running bin has risk %v, want %v", atEnd[19], want)
	}
	for lastOn, risk := range map[Bin]Vector{18: atEnd, 17: summed} {
		stay := Within(risk, 0.1)
		for b, got := range Feasible(stay, stay) {
			if b := Bin(b); got != (b >= 1 && b <= lastOn || b >= lastOn.Switched() && b <= 38) {
				t.Errorf("with running bins up to %d, bin %d: feasible = %v", lastOn, b, got)
			}
		}
	}
}

func TestFilterBeatsAPartialMeasurement(t *testing.T) {
	const devices = 1000
	rng, model := rand.New(rand.NewPCG(1, 2)), Identify([]Counts{ring()})
	var at [devices]Bin
	for i := range at {
		at[i] = Bin(rng.IntN(N))
	}
	var f *Filter
	var raw, filtered float64
	for range 200 {
		var truth Vector
		y := Measurement{Reported: devices / 4, Devices: devices}
		for k, i := range rng.Perm(devices) {
			if rng.Float64() > model.Next[at[i]][at[i]] {
				at[i] = (at[i] + 1) % N
			}
			if truth[at[i]] += 1.0 / devices; k < y.Reported {
				y.X[at[i]] += 1 / float64(y.Reported)
			}
		}
		if f == nil {
			f = NewFilter(y)
			continue
		}
		f.Predict(model, 1, devices)
		f.Correct(y)
		for b, x := range truth {
			raw, filtered = raw+(y.X[b]-x)*(y.X[b]-x), filtered+(f.X[b]-x)*(f.X[b]-x)
		}
	}
	if !(filtered < raw/2) {
		t.Errorf("squared error %v with the filter, and %v without", filtered, raw)
	}
}
