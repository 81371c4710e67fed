package device_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

const sampleEvery = 20 * time.Millisecond

// street is heaters in the middle of their bands, with triggers at 49.9 and 50.1 Hz.
type street struct {
	now      time.Time
	devices  []*device.Responder
	switches []int
}

// newStreet queues so many running heaters, and then so many idle ones.
func newStreet(running, idle int, conventional bool, lockout time.Duration) *street {
	s := &street{now: time.Date(2026, 1, 15, 12, 0, 0, 0, time.UTC), switches: make([]int, running+idle)}
	for i := range running + idle {
		t := &device.Thermostat{Heating: true, LowC: 19, HighC: 21, Lockout: lockout, On: true}
		t.Sense(s.now.Add(-6*time.Hour), 21)
		t.Sense(s.now.Add(-3*time.Hour), 19) // it has timed a rest
		if i >= running {
			t.Sense(s.now.Add(-time.Hour), 21)
		}
		t.Sense(s.now, 20)
		s.devices = append(s.devices, &device.Responder{Thermostat: t, NominalHz: 50})
	}
	s.hold(50, time.Second)
	s.requeue(conventional)
	return s
}

// requeue sends settings for the present modes, valid for 15 minutes.
func (s *street) requeue(conventional bool) {
	running, placed := s.running(), map[bool]int{}
	for _, d := range s.devices {
		on := d.Thermostat.On
		placed[on]++
		d.Set(device.Settings{
			Expires: s.now.Add(15 * time.Minute), Conventional: conventional, On: on, Group: placed[on],
			OnGroups: running, OffGroups: len(s.devices) - running, UnderHz: 49.9, OverHz: 50.1,
		})
	}
}

// hold keeps the frequency for a while, and returns the modes, as in "1100".
func (s *street) hold(hz float64, length time.Duration) (modes string) {
	for range length / sampleEvery {
		s.now = s.now.Add(sampleEvery)
		for i, d := range s.devices {
			if d.Sample(s.now, hz) {
				s.switches[i]++
			}
		}
	}
	for _, d := range s.devices {
		modes += map[bool]string{true: "1", false: "0"}[d.Thermostat.On]
	}
	return modes
}

func (s *street) running() (n int) {
	for _, d := range s.devices {
		if d.Thermostat.On {
			n++
		}
	}
	return n
}

func (s *street) expect(t *testing.T, hz float64, length time.Duration, want string) {
	t.Helper()
	if got := s.hold(hz, length); got != want {
		t.Fatalf("after %v at %g Hz the modes are %s, want %s", length, hz, got, want)
	}
}

const settle = 5 * time.Second

func TestQueuesTakeTurnsAsInThePapersFigure10(t *testing.T) {
	s := newStreet(2, 2, false, 0)
	s.expect(t, 49.8, settle, "0100")
	s.expect(t, 50, settle, "0110")
	s.expect(t, 49.8, settle, "0010")
	s.expect(t, 50, settle, "0011")
	s.expect(t, 50.2, settle, "1011")
}

func TestAConventionalDeviceUndoesItsResponseAcrossNewSettings(t *testing.T) {
	s := newStreet(2, 2, true, 0)
	s.expect(t, 49.8, settle, "0100")
	s.requeue(true)
	s.expect(t, 49.8, settle, "0100")
	s.expect(t, 50, settle, "1100")
	s.requeue(true)
	s.expect(t, 50.2, settle, "1110")
	s.expect(t, 50, settle, "1100")
}

func TestTheFilterDelaysTheResponse(t *testing.T) {
	s := newStreet(1, 1, false, 0) // a step of twice the trigger takes 0.5 s × ln 2
	s.expect(t, 49.8, 340*time.Millisecond, "10")
	s.expect(t, 49.8, sampleEvery, "00")
}

func TestNoiseAtATriggerSwitchesNothing(t *testing.T) {
	s := newStreet(2, 2, false, 0)
	for i := range 20 {
		s.expect(t, 49.9+0.8*device.HysteresisHz*float64(1-i%2*2), settle, "1100")
	}
}

func TestImplausibleReadingsAreIgnored(t *testing.T) {
	s := newStreet(1, 1, false, 0)
	for _, hz := range []float64{0, 12, 60, math.NaN(), math.Inf(1), 50} {
		s.expect(t, hz, settle, "10")
	}
}

func TestASwitchWaitsForTheLockout(t *testing.T) {
	s := newStreet(1, 1, true, time.Minute)
	s.expect(t, 49.8, settle, "00")
	s.expect(t, 50, 50*time.Second, "00")
	s.expect(t, 50, 10*time.Second, "10")
}

func TestATrimSwitchesOnceTheThermostatAllows(t *testing.T) {
	s := newStreet(1, 0, false, time.Minute)
	m := wire.Triggers{Expires: s.now.Add(time.Hour), Trim: 1, On: wire.Column{0}, Group: wire.Column{1}, UnderHz: wire.Column{0}, OverHz: wire.Column{0}}
	s.devices[0].Set(device.SettingsAt(m, 0))
	s.expect(t, 50, sampleEvery, "0")
	m.On[0] = 1
	s.devices[0].Set(device.SettingsAt(m, 0))
	s.expect(t, 50, 50*time.Second, "0")
	s.expect(t, 50, 15*time.Second, "1")
	s.expect(t, 49.5, 2*time.Minute, "1")
}

func TestExpiryLeavesAResponseToTheThermostat(t *testing.T) {
	for _, conventional := range []bool{false, true} {
		s := newStreet(2, 2, conventional, 0)
		s.expect(t, 49.8, 15*time.Minute, "0100")
		s.expect(t, 50.2, settle, "0100")
		s.devices[0].Thermostat.Sense(s.now, 19)
		s.expect(t, 49.8, settle, "1100")
	}
}

func TestTheResponseFollowsAnyFrequencyThroughAnyRequeueing(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 1))
		running := 1 + rng.IntN(4)
		s := newStreet(running, 1+rng.IntN(4), false, 0)
		for range 40 {
			side := rng.IntN(3) - 1
			modes := s.hold(50+0.2*float64(side), settle)
			if s.running() != running+side {
				t.Fatalf("seed %d: modes %s on side %d, with %d running at rest", seed, modes, side, running)
			}
			if rng.IntN(4) == 0 {
				s.requeue(false)
				s.expect(t, 50+0.2*float64(side), time.Second, modes)
			}
		}
	}
}

func TestTheThermostatAlwaysComesFirst(t *testing.T) {
	const lockout = 30 * time.Second
	for seed := range uint64(40) {
		rng, conventional := rand.New(rand.NewPCG(seed, 2)), seed%2 == 0
		s := newStreet(1, 1, conventional, lockout)
		d, switched := s.devices[0], time.Time{}
		for range 500 {
			s.now = s.now.Add(time.Second)
			tempC := 18.8 + 2.4*rng.Float64()
			if rng.IntN(10) > 0 {
				tempC = 20
			}
			if d.Thermostat.Sense(s.now, tempC) {
				switched = s.now
			}
			if d.Sample(s.now, 50+0.2*rng.NormFloat64()) {
				if tempC <= 19 || tempC >= 21 || s.now.Sub(switched) < lockout {
					t.Fatalf("seed %d: switched at %.2f °C, %v after the last time", seed, tempC, s.now.Sub(switched))
				}
				switched = s.now
			}
			if rng.IntN(50) == 0 {
				s.requeue(conventional)
			}
		}
	}
}

func TestSettingsAreAcceptedOnce(t *testing.T) {
	now := time.Date(2026, 1, 15, 12, 0, 0, 0, time.UTC)
	var r device.Receiver
	for i, c := range []struct {
		epoch, seq uint64
		valid      time.Duration
		shadow     bool
		want       error
	}{
		{2, 5, time.Minute, false, nil},
		{2, 5, time.Minute, false, device.ErrRepeated},
		{1, 9, time.Minute, false, device.ErrDeposed},
		{2, 6, time.Minute, true, device.ErrShadow},
		{2, 6, 0, false, device.ErrExpired},
		{3, 1, time.Minute, false, nil},
	} {
		m := wire.Triggers{Substation: "s", Time: now, Epoch: c.epoch, Seq: c.seq, Expires: now.Add(c.valid), Shadow: c.shadow, NominalHz: 50}
		if err := r.AcceptTriggers(m, now); !errors.Is(err, c.want) {
			t.Errorf("message %d: got %v, want %v", i, err, c.want)
		}
	}
}

func ExampleResponder() {
	now := time.Date(2026, 1, 15, 12, 0, 0, 0, time.UTC)
	heater := device.Thermostat{Heating: true, LowC: 19, HighC: 21, On: true}
	heater.Sense(now, 20)
	responder := device.Responder{Thermostat: &heater, NominalHz: 50}

	var receiver device.Receiver
	m := wire.Triggers{
		Substation: "north", Time: now, Epoch: 1, Seq: 1, Expires: now.Add(15 * time.Minute), NominalHz: 50, OnGroups: 1,
		Device: []string{"d1"}, On: wire.Column{1}, Group: wire.Column{1}, UnderHz: wire.Column{49.9}, OverHz: wire.Column{50.1},
	}
	if receiver.AcceptTriggers(m, now) == nil {
		responder.Set(device.SettingsAt(m, 0))
	}
	for _, hz := range []float64{50, 49.95, 0, 49.8} {
		now = now.Add(time.Second)
		responder.Sample(now, hz)
		fmt.Println(hz, heater.On)
	}
	// Output:
	// 50 true
	// 49.95 true
	// 0 true
	// 49.8 false
}
