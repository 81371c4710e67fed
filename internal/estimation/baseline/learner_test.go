package baseline

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestLearnsAMarkovFleet(t *testing.T) {
	const n, ratedKW, stopRate, startRate, seconds = 200, 5.0, 0.003, 0.002, 2
	var counted, metered Learner
	r, on := rand.New(rand.NewPCG(1, 0)), 80
	for range 10 * 43200 { // the variance of a slow process settles slowly
		starts, stops := 0, 0
		for i := range n {
			if draw := r.Float64(); i < on && draw < stopRate*seconds {
				stops++
			} else if i >= on && draw < startRate*seconds {
				starts++
			}
		}
		on += starts - stops
		reading := Reading{
			Seconds: seconds, PowerKW: ratedKW * float64(on), ChangeKW: ratedKW * float64(starts-stops),
			Degrees: 9, HasWeather: true, On: float64(on), Starts: float64(starts), Stops: float64(stops),
		}
		metered.Add(reading)
		reading.HasCounts = true
		counted.Add(reading)
	}
	for name, c := range map[string]struct {
		learner            Learner
		knownKW, tolerance float64
	}{"counts": {counted, 0, 0.03}, "power and rating": {metered, ratedKW, 0.04}, "power alone": {metered, 0, 0.15}} {
		p, ok := c.learner.Profile(n, c.knownKW)
		for _, ratio := range []float64{p.PowerKW / 400, p.Degrees / 9, p.RatedKW / ratedKW, p.StopRate / stopRate, p.StartRate / startRate} {
			if !ok || !(math.Abs(ratio-1) <= c.tolerance) {
				t.Errorf("%s: off by a factor of %.3f in %+v", name, ratio, p)
			}
		}
	}
}

func TestLearnsNothingFromAnIdleFleet(t *testing.T) {
	for _, r := range []Reading{{}, {Seconds: 2}, {Seconds: 2, PowerKW: -400}, {Seconds: 2, PowerKW: 5, HasWeather: true, Degrees: 0.1}} {
		var l Learner
		l.Add(r)
		if p, ok := l.Profile(100, 0); ok {
			t.Errorf("%+v gave %+v", r, p)
		}
	}
}

func TestDegreesIsTheMeanGap(t *testing.T) {
	for _, d := range []Demand{{false, 18, 27}, {true, 19, 23}, {false, 22, 22}} {
		for outdoorC := 10.0; outdoorC < 35; outdoorC++ {
			want := 0.0
			for i := range 1000 {
				gap := outdoorC - d.MinC - (d.MaxC-d.MinC)*(float64(i)+0.5)/1000
				if d.Heating {
					gap = -gap
				}
				want += max(gap, 0) / 1000
			}
			if got := d.Degrees(outdoorC); !(math.Abs(got-want) < 1e-4) {
				t.Errorf("%+v at %g °C: got %g, want %g", d, outdoorC, got, want)
			}
		}
	}
}

func TestTypicalRatesGiveTheDuty(t *testing.T) {
	for duty, want := range map[float64]float64{0: 0.05, 0.3: 0.3, 2: 0.95} {
		if stop, start := TypicalRates(duty); !(math.Abs(start/(start+stop)-want) < 1e-12) {
			t.Errorf("duty %g: rates %g and %g", duty, stop, start)
		}
	}
}
