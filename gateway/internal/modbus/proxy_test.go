package modbus

import (
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// slow is a battery that takes its time over each call, and reads as its last setpoint.
type slow struct {
	mu    sync.Mutex
	takes time.Duration
	got   []float64
}

func (s *slow) change(takes time.Duration) (got []float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.takes = takes
	return slices.Clone(s.got)
}

func (s *slow) wait() {
	s.mu.Lock()
	takes := s.takes
	s.mu.Unlock()
	time.Sleep(takes)
}

func (s *slow) Read(_ time.Time, r *gateway.Reading) error {
	s.wait()
	r.PowerKW = s.got[len(s.got)-1]
	return nil
}

func (s *slow) SetPower(_ time.Time, p gateway.Setpoint) error {
	s.wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.got = append(s.got, p.PowerKW)
	return nil
}

func TestASlowDeviceStaysInItsFleetAndGetsNoOldSetpoint(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const step = 2 * time.Second
		device := &slow{got: []float64{0}}
		p := newProxy(device, step)
		go p.serve(t.Context())
		// runStep reads and then sets, as a gateway does.
		runStep := func(kw float64) (r gateway.Reading, err error) {
			began := time.Now()
			err = p.Read(began, &r)
			must.Do(t, p.SetPower(began, gateway.Setpoint{PowerKW: kw, Until: began.Add(3 * step)}))
			if waited := time.Since(began); waited >= step/4 {
				t.Errorf("the gateway waited %v", waited)
			}
			time.Sleep(step - time.Since(began))
			return r, err
		}
		for kw := 1.0; kw < 20; kw++ {
			lag := 1.0
			if kw > 10 {
				device.change(900 * time.Millisecond)
				lag = 2
			}
			if r, err := runStep(kw); err != nil || r.PowerKW != kw-lag {
				t.Errorf("in step %g it reads %g, %v", kw, r.PowerKW, err)
			}
		}

		device.change(time.Minute)
		for range 3 {
			must.Get(runStep(99))(t)
		}
		_, err := runStep(99)
		wantError(t, err, "has not answered")
		device.change(0)
		time.Sleep(time.Hour)
		if got := device.change(0); slices.Contains(got, 99) {
			t.Errorf("it got %v", got)
		}
	})
}
