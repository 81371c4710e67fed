package reserve

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestDevicesThatMissTheirSettingsAreNotCountedOn(t *testing.T) {
	s := newStreet(t, false)
	all := s.run(time.Hour)
	var missed []string
	for i, name := range s.packet(0, houses).Device {
		if i%5 == 0 {
			missed = append(missed, name)
		}
	}
	var rest wire.Availability
	for range s.reserve.Period / sample {
		tick := s.advance()
		packet := s.packet(0, houses)
		packet.MissedSettings = missed
		for _, m := range s.send(tick, packet) {
			rest = m.(wire.Availability)
		}
	}
	for _, share := range []float64{rest.ShedKW / all.ShedKW, rest.AbsorbKW / all.AbsorbKW} {
		if !(math.Abs(share-0.8) < 0.05) {
			t.Errorf("with a fifth unreached, %.2f as much is available", share)
		}
	}
	for _, name := range s.allocate(100).Device {
		if slices.Contains(missed, name) {
			t.Errorf("device %s has a place in a queue", name)
		}
	}
	if back := s.run(s.reserve.Period); back.AbsorbKW < 0.95*all.AbsorbKW {
		t.Errorf("once all are reached again, %.0f kW of %.0f is available", back.AbsorbKW, all.AbsorbKW)
	}
}

func TestAShortQueueIsMatchedByTheOther(t *testing.T) {
	s := newStreet(t, false)
	shedKW := s.run(time.Hour).ShedKW
	for share, wantEven := range map[float64]bool{0.8: true, 0.3: false} {
		running, idle := 0, 0
		for _, on := range s.allocate(share * shedKW).On {
			running, idle = running+int(on), idle+1-int(on)
		}
		if running == 0 || (running == idle) != wantEven {
			t.Errorf("with %g of the running power allocated, the queues have %d running and %d idle devices", share, running, idle)
		}
	}
}
