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

func TestReadingServesForTwoSteps(t *testing.T) {
	w := &worker{device: sluggish{}}
	w.callRead(&readRequest{})
	for i, want := range []error{nil, nil, errNoAnswer} {
		if err := w.Read(time.Time{}, new(Reading)); !errors.Is(err, want) {
			t.Errorf("step %d: %v", i, err)
		}
	}
}
