package baseline_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/estimation/baseline"
)

// follow holds a fleet at the follower's own baseline, plus a signal, for some days. Its rebound and
// stiffness are between those of the follower's models. It returns the mean error of each day, in kW.
func follow(t *testing.T, days int, needKW func(hour float64) float64) (errorsKW []float64) {
	t.Helper()
	const rebound, stiffness, stepS = 1.0 / 220, 4e-5, 10.0
	rng, w := rand.New(rand.NewPCG(1, 2)), baseline.Weather{RatingKW: 5600}
	start := time.Date(2026, 7, 1, 0, 0, 0, 0, time.UTC)
	f := baseline.NewFollower(start, needKW(0), w)
	errorsKW = make([]float64, days)
	var storedKWS, declaredKW float64
	for s := 0.0; s < float64(days)*86400; s += stepS {
		now, need := start.Add(time.Duration(s)*time.Second), needKW(math.Mod(s/3600, 24))
		if math.Mod(s, 300) == 0 {
			declaredKW = f.Forecast(now, now.Add(5*time.Minute), w)
		}
		if math.Mod(s, 6*3600) == 0 {
			saved, err := json.Marshal(f)
			f = &baseline.Follower{}
			if err != nil || json.Unmarshal(saved, f) != nil {
				t.Fatal("the state doesn't survive JSON: ", err)
			}
		}
		powerKW := declaredKW * (1 + 0.2*math.Sin(s/90)*math.Sin(s/700))
		storedKWS += (powerKW - need) * stepS
		variance := 5.6 * 5.6 * stepS * max(powerKW/1400, 0.02)
		ownKW := (-rebound*(powerKW-need)-stiffness*storedKWS)*stepS + math.Sqrt(variance)*rng.NormFloat64()
		if !f.Add(now.Add(stepS*time.Second), baseline.Interval{Seconds: stepS, EnergyKWS: powerKW * stepS, OwnKW: ownKW, Variance: variance}, w) {
			t.Fatalf("overflow at %g s", s)
		}
		errorsKW[int(s/86400)] += math.Abs(declaredKW-need) * stepS / 86400
	}
	return errorsKW
}

func TestSteadyNeedGivesASteadyBaseline(t *testing.T) {
	if kw := follow(t, 2, func(float64) float64 { return 2000 }); kw[1] > 25 {
		t.Errorf("mean errors by day: %.0f kW", kw)
	}
}

func TestNeedIsFollowedThroughAnIdleNight(t *testing.T) {
	sunny := func(hour float64) float64 { return 3000 * max(math.Sin((hour-7)/14*math.Pi), 0) }
	if kw := follow(t, 2, sunny); kw[0] > 80 || kw[1] > 80 {
		t.Errorf("mean errors by day: %.0f kW", kw)
	}
}

func TestShapeOfTheDayIsLearned(t *testing.T) {
	scheduled := func(hour float64) float64 {
		return 2000 + 600*math.Tanh(2*math.Sin(hour/6*math.Pi)) // four changes a day, which no weather explains
	}
	if kw := follow(t, 5, scheduled); kw[4] > 0.8*kw[0] {
		t.Errorf("mean errors by day: %.0f kW", kw)
	}
}

func TestDamagedStateIsRefused(t *testing.T) {
	for _, text := range []string{"{}", `{"bank":{"scores":"AAAA"}}`} {
		if json.Unmarshal([]byte(text), &baseline.Follower{}) == nil {
			t.Errorf("%s was accepted", text)
		}
	}
}

// Under dispatch the thermostats' own switches say nothing, and only the rooms' charge shows a wrong start.
func TestNeedIsFoundFromTheRoomsCharge(t *testing.T) {
	const needKW, capacityKWS, stepS = 2000, 5600 * 320, 10.0
	w, start := baseline.Weather{RatingKW: 5600}, time.Date(2026, 7, 1, 0, 0, 0, 0, time.UTC)
	f := baseline.NewFollower(start, 0.8*needKW, w)
	var powerKW float64
	charge := 0.5
	for s := 0.0; s < 4*3600; s += stepS {
		now := start.Add(time.Duration(s) * time.Second)
		if math.Mod(s, 300) == 0 {
			powerKW = f.Forecast(now, now.Add(5*time.Minute), w)
		}
		charge += (powerKW - needKW) * stepS / capacityKWS
		rooms := baseline.Rooms{Seconds: stepS, ChargeS: charge * stepS, DeviceS: 1000 * stepS}
		f.Add(now.Add(stepS*time.Second), baseline.Interval{Seconds: stepS, EnergyKWS: powerKW * stepS, Variance: 1, Rooms: rooms}, w)
	}
	if math.Abs(powerKW-needKW) > 10 || math.Abs(charge-0.5) > 0.02 {
		t.Errorf("the baseline ends at %.0f kW, and the charge at %.3f", powerKW, charge)
	}
}
