package reserve

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestColdStart(t *testing.T) {
	for _, heating := range []bool{true, false} {
		s := newStreet(t, heating)
		if a := s.run(8 * time.Minute); a.Reserve != (wire.Reserve{}) || a.Devices != houses {
			t.Errorf("while warming up: %+v", a)
		}
		young, a := s.run(2*time.Minute), s.run(2*time.Hour)
		if young.ShedKW < 0.75*a.PowerKW || a.ShedKW < 0.8*a.PowerKW || a.ShedKW > 0.95*a.PowerKW || a.AbsorbKW < 1000 {
			t.Errorf("heating %v: %+v after the warm-up, and %+v later", heating, young, a)
		}
		if !a.Time.Equal(s.now) || math.Abs(a.PredictedKW-a.PowerKW) > 2*ratedKW {
			t.Errorf("heating %v: at %v, %+v", heating, s.now, a)
		}
	}
}

func TestPartialPacketsAndSilence(t *testing.T) {
	s := newStreet(t, true)
	s.run(20*time.Minute - sample)
	if out := s.send(s.advance(), s.packet(0, 100)); len(out) != 0 {
		t.Errorf("reported before the rest had come: %v", out)
	}
	if out := s.send(s.packet(100, houses), s.packet(0, houses)); len(out) != 1 {
		t.Errorf("%d reports on the rest and a repeat", len(out))
	}
	s.run(3 * sample)
	if out := s.send(s.advance(), s.packet(0, 100), wire.Tick{Time: s.now.Add(5 * time.Second)}); len(out) != 1 {
		t.Errorf("%d reports after waiting for the rest", len(out))
	}
	for range 20 {
		if out := s.send(s.advance()); len(out) != 0 && s.now.After(noon.Add(24*time.Minute)) {
			t.Errorf("reported on stale states at %v", s.now)
		}
	}
	if a := s.run(6 * time.Minute); a.ShedKW < 400 {
		t.Errorf("after the silence: %+v", a)
	}
}

func TestInventoryAndBadPackets(t *testing.T) {
	s := newStreet(t, true)
	whole := s.packet(0, 2)
	bare, future := whole, whole
	bare.LowC, bare.HighC, bare.RatedKW, future.Time = nil, nil, nil, noon.AddDate(1, 0, 0)
	for _, m := range []wire.DeviceStates{bare, future} {
		if _, err := s.Handle(m); err == nil || len(s.Members) != 0 {
			t.Errorf("accepted %+v", m)
		}
	}
	out := s.send(wire.Inventory{Device: whole.Device, LowC: whole.LowC, HighC: whole.HighC, RatedKW: whole.RatedKW}, wire.Inventory{Leave: []string{"0"}}, bare)
	if a := out[0].(wire.Availability); a.Devices != 1 || a.PowerKW != ratedKW {
		t.Errorf("got %+v", a)
	}
}

func TestAnEventKeepsItsAvailability(t *testing.T) {
	s := newStreet(t, true)
	before, m := s.run(time.Hour), s.allocate(250)
	if m.Epoch != 3 || m.Shadow || !m.Expires.Equal(s.now.Add(15*time.Minute)) || m.OnGroups != 2 || m.OffGroups != 2 {
		t.Fatalf("got %+v", m)
	}
	var shed []string
	for k, name := range m.Device {
		if i, _ := strconv.Atoi(name); m.On[k] == 1 && m.Group[k] == 1 {
			if left := time.Duration((duty - s.phase[i]) * float64(cycle)); left < 15*time.Minute {
				t.Errorf("house %d heads the queue, and stops anyway in %v", i, left)
			}
			s.stop(i)
			shed = append(shed, name)
		}
	}
	s.send(wire.Response{Hz: 49})
	during := s.run(2 * time.Minute)
	if len(shed) != 36 || math.Abs(during.ShedKW-before.ShedKW) > 4*ratedKW {
		t.Errorf("%v kW before shedding %d houses, and %v kW after", before.ShedKW, len(shed), during.ShedKW)
	}
	m = s.allocate(250)
	for k, name := range m.Device {
		if m.Group[k] <= 2 && slices.Contains(shed, name) {
			t.Errorf("house %s is in its lockout, and in group %v", name, m.Group[k])
		}
	}
	if m = s.allocate(0); len(m.Device)+m.OnGroups+m.OffGroups != 0 {
		t.Errorf("without an allocation: %+v", m)
	}
}

func TestOnlyAnUpsetFleetIsSteered(t *testing.T) {
	s := newStreet(t, true)
	s.run(time.Hour)
	s.allocate(250)
	trims := func(hz float64) (started, stopped int) {
		s.send(wire.Response{Hz: hz})
		m := s.allocate(250)
		for k, on := range m.On[:m.Trim] {
			if slices.Contains(m.Device[m.Trim:], m.Device[k]) {
				t.Errorf("house %s is both trimmed and queued", m.Device[k])
			}
			started, stopped = started+int(on), stopped+1-int(on)
		}
		return started, stopped
	}
	if started, stopped := trims(49.93); started+stopped != 0 {
		t.Errorf("a fleet that was never called has %d started and %d stopped", started, stopped)
	}
	for i := range houses {
		if s.phase[i] < duty {
			s.stop(i)
		}
	}
	s.run(4 * time.Minute)
	if started, stopped := trims(50); started != 7 || stopped != 0 {
		t.Errorf("with all stopped: %d started and %d stopped, want a fifth of the allocation started", started, stopped)
	}
	if started, stopped := trims(49.88); started+stopped != 0 {
		t.Errorf("in an event: %d started and %d stopped", started, stopped)
	}
	s.run(4 * time.Minute)
	if m := s.allocate(250); m.Trim != 0 {
		t.Errorf("%d trimmed without a frequency", m.Trim)
	}
}

func TestALoadedHandlerGoesOnExactly(t *testing.T) {
	for seed := range uint64(3) {
		s, twin, rng := newStreet(t, true), newHandler(true), rand.New(rand.NewPCG(seed, 0))
		for step := range 160 {
			if step == 0 || rng.IntN(10) == 0 {
				saved, err := s.Save()
				if twin = newHandler(true); err != nil || twin.Load(saved) != nil {
					t.Fatalf("seed %d: no round trip at step %d: %v", seed, step, err)
				}
			}
			if i := rng.IntN(houses); s.phase[i] < duty {
				s.stop(i)
			}
			in := []wire.Message{
				s.advance(), s.packet(rng.IntN(40), houses), wire.Tick{Time: s.now.Add(6 * time.Second)},
				wire.Response{Hz: 49.8 + 0.4*rng.Float64()}, wire.Inventory{Leave: []string{strconv.Itoa(rng.IntN(houses))}},
				wire.Allocation{Time: s.now, Reserve: wire.Reserve{ShedKW: 300 * rng.Float64(), AbsorbKW: 200}},
			}
			for _, m := range in {
				if got, _ := twin.Handle(m); !reflect.DeepEqual(got, s.send(m)) {
					t.Fatalf("seed %d, step %d: the answers to a %T differ", seed, step, m)
				}
			}
		}
		want, _ := s.Save()
		if err := twin.Load([]byte(`{"members":[null]}`)); err == nil {
			t.Error("loaded a null device")
		}
		if got, _ := twin.Save(); !bytes.Equal(got, want) {
			t.Errorf("seed %d: the states differ", seed)
		}
	}
}

func TestAStoppedHouseIsKnownToRunIfLeftAloneUntilItsRoomWouldBeWarm(t *testing.T) {
	s := newStreet(t, true)
	s.run(time.Hour)
	s.allocate(250)
	i := slices.IndexFunc(s.phase[:], func(phase float64) bool { return phase > 0.1 && phase < 0.2 })
	wouldRun := time.Duration((duty - s.phase[i]) * float64(cycle))
	s.stop(i)
	s.run(wouldRun - time.Minute)
	if !s.Members[i].Alone.Other {
		t.Error("it would have stopped too soon")
	}
	s.run(3 * time.Minute)
	if s.Members[i].Alone.Other {
		t.Error("it would still run")
	}
	if other := slices.IndexFunc(s.Members, func(d *member) bool { return d != s.Members[i] && d.Alone != alone{} }); other >= 0 {
		t.Errorf("house %d was never switched, and has %+v", other, s.Members[other].Alone)
	}
}

func TestAHouseWithANewSetPointIsNotCountedOnUntilItHasRested(t *testing.T) {
	s := newStreet(t, true)
	s.run(time.Hour)
	queued := func() (running int) {
		for _, on := range s.allocate(250).On {
			running += int(on)
		}
		return running
	}
	before := queued()
	tick := s.advance()
	m := s.packet(0, houses)
	for i := range houses / 2 {
		m.LowC[2*i], m.HighC[2*i] = 19.1, 21.1
	}
	s.send(tick, m)
	if after := queued(); after > before*6/10 || after < before*4/10 {
		t.Errorf("%d running houses are queued, and %d before half of them had their set points raised", after, before)
	}
}
