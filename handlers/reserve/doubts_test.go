package reserve

import (
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestTheTrimDoesNotFollowACentralMeterThatNoDeviceBearsOut(t *testing.T) {
	trimmed := func(hz float64) int {
		s := newStreet(t, true)
		s.run(20 * time.Minute)
		s.allocate(250)
		s.Answers.RecentKW = houses * ratedKW
		s.send(wire.Response{Time: s.now, Hz: hz})
		return s.allocate(250).Trim
	}
	if right, wrong := trimmed(50), trimmed(49.91); wrong != right {
		t.Errorf("%d devices are trimmed, and %d with the meter right", wrong, right)
	}
}

func TestASubstationSaysWhyItHasNothingToReport(t *testing.T) {
	s := newStreet(t, true)
	s.run(4 * time.Minute)
	frozen, fault := s.packet(0, houses), ""
	for range 60 {
		for _, m := range s.send(s.advance()) {
			fault = m.(wire.Availability).Fault
		}
		frozen.Time = s.now
		if _, err := s.Handle(frozen); err != nil {
			s.Notice(wire.DeviceStates{Substation: s.id}.Subject(), err)
		}
	}
	if !strings.Contains(fault, "frozen") {
		t.Errorf("got %q", fault)
	}
}
