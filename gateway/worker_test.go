package gateway

import (
	"errors"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
)

// sluggish is a meter that takes so long to read 1 kW.
type sluggish struct{ delay time.Duration }

func (s sluggish) Read(_ time.Time, r *Reading) error {
	time.Sleep(s.delay)
	r.PowerKW = 1
	return nil
}

func TestSlowDeviceHoldsUpOneStepOnly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // on a clock that only sleeping moves
		const step = 2 * time.Second
		g := must.Get(New(Options{Fleet: "f", Step: step, Rand: rand.New(rand.NewPCG(1, 2))}))(t)
		must.Do(t, g.Add(&Meter{Device: sluggish{0}}))
		must.Do(t, g.Add(&Meter{Device: sluggish{time.Second}}))
		var ws workers
		ws.match(g)
		defer ws.stop()
		for i, want := range []struct {
			waited  time.Duration
			powerKW float64
		}{{step / 4, 1}, {0, 2}, {0, 2}} {
			start := time.Now()
			ws.poll(start, step/4)
			if waited, r := time.Since(start), g.Read(start); waited != want.waited || r.Power.PowerKW != want.powerKW {
				t.Errorf("step %d waited %v, and read %g kW", i, waited, r.Power.PowerKW)
			}
			time.Sleep(step)
		}
	})
}

func TestReadingServesForThreeSteps(t *testing.T) {
	w := &worker{device: sluggish{}}
	w.callRead(&readRequest{})
	for i, want := range []error{nil, nil, nil, errNoAnswer} {
		if err := w.Read(time.Time{}, new(Reading)); !errors.Is(err, want) {
			t.Errorf("step %d: %v", i, err)
		}
	}
}

// sluggishInverter takes as long to set as to read, and passes on each power that it is given.
type sluggishInverter struct {
	sluggish
	got chan float64
}

func (s sluggishInverter) SetPower(_ time.Time, p Setpoint) error {
	time.Sleep(s.delay)
	s.got <- p.PowerKW
	return nil
}

func TestBusyDeviceGetsNoExpiredSetpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := sluggishInverter{sluggish{time.Minute}, make(chan float64, 2)}
		w := startWorker(&Battery{Device: d})
		defer w.stop()
		for _, kw := range []float64{1, 2} {
			must.Do(t, w.SetPower(time.Now(), Setpoint{PowerKW: kw, Until: time.Now().Add(6 * time.Second)}))
			time.Sleep(2 * time.Second)
		}
		time.Sleep(time.Hour)
		w.mu.Lock()
		defer w.mu.Unlock()
		if len(d.got) != 1 || <-d.got != 1 || !errors.Is(w.refusal, errExpired) {
			t.Errorf("it got the late setpoint, or that is no fault: %v", w.refusal)
		}
	})
}
