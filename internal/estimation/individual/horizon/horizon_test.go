package horizon_test

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
	"github.com/gridloop/gridloop/internal/estimation/individual/testbed"
)

var busy = setting{name: "busy", noiseKW: 2, commands: true, coolers: true, blocked: true, gaps: true, lockout: 3}

// swing is an hour of a signal with periods of some minutes, like RegD's.
func swing() []float64 {
	signal := make([]float64, 360)
	for k := range signal {
		signal[k] = 0.4*math.Sin(float64(k)/9) + 0.2*math.Sin(float64(k)/2.5)
	}
	return signal
}

func predictor(devices []individual.Device) individual.Estimator {
	return individual.NewPredictor(devices)
}

func agree(a, b individual.Belief) bool {
	return a.On == b.On && a.IfOn.Free == b.IfOn.Free && math.Abs(a.Need()-b.Need()) < 1e-9
}

func TestTracksBetterThanPrediction(t *testing.T) {
	var ours, predicted float64
	for seed := range uint64(10) {
		ours += testbed.Track(seed, 2, swing(), horizon.New)
		predicted += testbed.Track(seed, 2, swing(), predictor)
	}
	if cut := 1 - ours/predicted; cut < 0.09 {
		t.Errorf("the RMSE is cut by %.1f%%, want at least 9%%", 100*cut)
	}
}

func TestPredictsWithoutReadings(t *testing.T) {
	w := newWorld(busy, 1, 20)
	w.devices[0].NoiseC = 0
	e, want := horizon.New(w.devices), predictor(w.devices)
	for k := range 60 {
		in, _ := w.step()
		var reading *individual.Reading
		if k%2 == 0 {
			reading = &individual.Reading{PowerKW: math.NaN(), NoiseKW: 1}
		}
		e.Step(in, reading)
		want.Step(in, nil)
		if !slices.EqualFunc(e.Beliefs(), want.Beliefs(), agree) {
			t.Fatalf("step %d differs from the prediction", k)
		}
	}
}

func TestLateStatesArePredictedToThePresent(t *testing.T) {
	for _, age := range []int{0, 1, horizon.Length, horizon.Length + 1, 25} {
		w := newWorld(setting{noiseKW: 2, commands: true, lockout: 3}, 1, 10)
		e, want := horizon.New(w.devices), predictor(w.devices)
		for range 5 {
			e.Step(w.step())
		}
		old := slices.Clone(w.states)
		var since []individual.Input
		for range age {
			in, reading := w.step()
			e.Step(in, reading)
			since = append(since, in)
		}
		for i, s := range old {
			e.Set(i, s, since)
			want.Set(i, s, since)
		}
		if !slices.Equal(e.Beliefs(), want.Beliefs()) {
			t.Errorf("a state %d steps old differs from its prediction", age)
		}
	}
}

func TestExactReadingsRevealTheModes(t *testing.T) {
	const steps = 90
	w := newWorld(setting{commands: true}, 1, 8)
	e := horizon.New(w.devices)
	w.tell(e.Set)
	wrong := 0
	for range steps {
		e.Step(w.step())
		for i, b := range e.Beliefs() {
			if (b.On == 1) != w.states[i].On {
				wrong++
			}
		}
	}
	if all := steps * len(w.devices); wrong > all/100 {
		t.Errorf("%d of %d modes are wrong", wrong, all)
	}
}

func TestResumesExactlyFromJSON(t *testing.T) {
	w := newWorld(busy, 1, 200)
	e := horizon.New(w.devices)
	w.tell(e.Set)
	for k := range 15 {
		data, err := json.Marshal(e)
		if err != nil {
			t.Fatal(err)
		}
		resumed := horizon.New(w.devices)
		if err := json.Unmarshal(data, resumed); err != nil {
			t.Fatal(err)
		}
		in, reading := w.step()
		e.Step(in, reading)
		resumed.Step(in, reading)
		if !slices.Equal(e.Beliefs(), resumed.Beliefs()) {
			t.Fatalf("step %d differs after resuming", k)
		}
	}
}

func TestRejectsAForeignWindow(t *testing.T) {
	for _, data := range []string{
		`{"tracks":[]}`,
		`{"tracks":[{"known":1}]}`,
		`{"tracks":[{"known":-2}]}`,
		`{"tracks":[{}],"steps":[{"input":{"blocked":[0,0]}}]}`,
		`{"tracks":[{}],"steps":[{},{},{},{},{},{},{},{},{},{},{}]}`,
	} {
		if json.Unmarshal([]byte(data), horizon.New(newWorld(busy, 1, 1).devices)) == nil {
			t.Errorf("%s was accepted", data)
		}
	}
}
