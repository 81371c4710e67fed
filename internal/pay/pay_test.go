package pay

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var noon = time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)

func TestSettle(t *testing.T) {
	price := Price{CapabilityUSD: 30, MileageUSD: 6}
	historic := Price{CapabilityUSD: 30, MileageUSD: 6, HistoricMileage: 20}
	for name, c := range map[string]struct {
		score float64
		price Price
		want  float64
	}{
		"perfect":             {1, price, 6},
		"at the threshold":    {0.25, price, 1.5},
		"under the threshold": {0.249, price, 0},
		"twice the mileage":   {0.5, historic, 3.5},
	} {
		got := Interval{CapacityKW: 2000, Score: c.score, MileagePerHour: 40}.Settle(c.price).USD
		if math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: $%g, want $%g", name, got, c.want)
		}
	}
}

func TestAnAwardIsPaidForItsOwnTimeAtAnyStep(t *testing.T) {
	for _, step := range []time.Duration{2 * time.Second, 7 * time.Second, time.Minute, 15 * time.Minute} {
		l := NewLedger(step)
		var intervals []Interval
		var awarded time.Duration
		for at := noon; at.Before(noon.Add(2 * time.Hour)); at = at.Add(step) {
			capacityKW := 0.0
			if at.Minute() < 30 {
				capacityKW, awarded = 600, awarded+step
			}
			intervals = append(intervals, l.Add(at, 0.5, capacityKW/2, capacityKW)...)
		}
		var usd float64
		for _, i := range append(intervals, l.Flush()...) {
			usd += i.Settle(Price{CapabilityUSD: 100}).USD
		}
		if want := 60 * awarded.Hours(); math.Abs(usd-want) > 1e-6 {
			t.Errorf("step %v: $%g, want $%g", step, usd, want)
		}
	}
}

func TestJitterAndRestoringChangeNoCapacity(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	l := NewLedger(2 * time.Second)
	var intervals []Interval
	for i := range 900 {
		at := noon.Add(time.Duration(i)*l.Step + time.Duration(rng.Int64N(int64(400*time.Millisecond))))
		intervals = append(intervals, l.Add(at, math.Sin(float64(i)/20), 0, 500)...)
		saved, err := json.Marshal(l)
		if err != nil {
			t.Fatal(err)
		}
		l = &Ledger{}
		if err := json.Unmarshal(saved, l); err != nil {
			t.Fatal(err)
		}
	}
	wrong := func(i Interval) bool { return math.Abs(i.CapacityKW-500) > 1e-6 }
	if len(intervals) != 5 || slices.ContainsFunc(intervals[1:], wrong) {
		t.Errorf("%+v", intervals)
	}
}
