package roomfit

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
)

// oddities are the ways in which a simulated room differs from house.
type oddities struct {
	lagH float64
	// sunC is the extra drift in °C per hour at the end. It rises evenly from 0.
	sunC float64
}

// record watches a room for four hours.
func record(o oddities, seed uint64) (r Record) {
	const steps = int(4 * time.Hour / step)
	rng, hours := rand.New(rand.NewPCG(seed, 0)), step.Hours()
	tempC, heat, on := 20.75+rng.Float64()/2, 0.0, false
	for k := range steps {
		on = tempC < 20.75 || on && tempC < 21.25
		heat += (modeOf(on) - heat) * -math.Expm1(-hours/o.lagH)
		drift := (21+gapC-tempC)/14 + 2.5*heat + o.sunC*float64(k)/float64(steps)
		next := tempC + drift*hours + noiseC*math.Sqrt(hours)*rng.NormFloat64()
		r.Observe(tempC, next, 21+gapC, on, step)
		tempC = next
	}
	return r
}

// fitStreet fits twenty like rooms, each against its entry in an inventory.
func fitStreet(t *testing.T, o oddities, listed func(room int) thermal.Room) (fits []Fitted) {
	t.Helper()
	const rooms = 20
	records, supports := make([]Record, rooms), make([]Support, rooms)
	for i := range rooms {
		records[i] = record(o, uint64(i))
		supports[i] = records[i].Support(Listed(listed(i)), noiseC)
	}
	for i := range rooms {
		f, ok := records[i].Likeliest(Listed(listed(i)), supports[i], Prevalence(supports), Conditions{step, noiseC, gapC})
		if !ok {
			t.Fatalf("room %d has no fit", i)
		}
		fits = append(fits, f)
	}
	return fits
}

func rightly(int) thermal.Room { return house }

// driftC returns a fitted room's drift at 21 °C, in °C per hour.
func driftC(f Fitted, on bool) float64 { return (f.Model.Next(21, 21+gapC, on) - 21) / step.Hours() }

func mean(fits []Fitted, of func(Fitted) float64) (m float64) {
	for _, f := range fits {
		m += of(f) / float64(len(fits))
	}
	return m
}

func TestOneWrongEntryIsCorrectedAndTheOthersAreKept(t *testing.T) {
	fits := fitStreet(t, oddities{}, func(room int) thermal.Room {
		listed := house
		if room == 0 {
			listed.HeatKW *= 2
		}
		return listed
	})
	if gain := driftC(fits[0], true) - driftC(fits[0], false); fits[0].Exact || math.Abs(gain-2.5) > 0.4 {
		t.Errorf("the wrong entry has a gain of %.2f, want 2.5", gain)
	}
	changed := 0
	for _, f := range fits[1:] {
		if !f.Exact {
			changed++
		}
	}
	if changed > 1 {
		t.Errorf("%d of the 19 right entries were changed", changed)
	}
}

func TestALagIsFound(t *testing.T) {
	for _, minutes := range []float64{1, 3} {
		got := mean(fitStreet(t, oddities{lagH: minutes / 60}, rightly), func(f Fitted) float64 { return f.Lag.Minutes() })
		if math.Abs(got-minutes) > 0.5 {
			t.Errorf("a lag of %v minutes is taken for %.2f", minutes, got)
		}
	}
}

func TestRisingSunshineIsFollowed(t *testing.T) {
	got := mean(fitStreet(t, oddities{sunC: 0.6}, rightly), func(f Fitted) float64 { return driftC(f, false) })
	// A fit that took the sun to be steady would miss by 0.3.
	if want := gapC/14. + 0.6; math.Abs(got-want) > 0.15 {
		t.Errorf("idle rooms drift by %.2f °C an hour, want %.2f", got, want)
	}
}

func TestARecordGoesOnFromAFit(t *testing.T) {
	var f Fit
	watch(&f, house, 0.5, 4*time.Hour, 1)
	r, guess := f.Record(), Guess{Room: Typical(true)}
	got, want := r.solve(hypothesis{spread: 1}, guess, noiseC), f.Solve(guess.Room, noiseC)
	if math.Abs(got.mean[leakTerm]-want.Leak) > 1e-9 || math.Abs(got.mean[gainTerm]-want.Gain) > 1e-9 ||
		math.Abs(got.covariance[leakTerm][gainTerm]-want.Covariance) > 1e-9 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
