package device_test

import (
	"testing"
	"time"

	"github.com/gridloop/gridloop/device"
)

func minute(n int) time.Time { return time.Date(2026, 7, 1, 12, n, 0, 0, time.UTC) }

func TestMinimumTimesHoldEvenOutsideTheBand(t *testing.T) {
	d := device.Thermostat{LowC: 20, HighC: 21, MinRun: 2 * time.Minute, MinRest: 5 * time.Minute}
	for _, s := range []struct {
		minute int
		tempC  float64
		wantOn bool
	}{{0, 22, true}, {1, 19, true}, {2, 19, false}, {6, 22, false}, {7, 22, true}} {
		d.Sense(minute(s.minute), s.tempC)
		if d.On != s.wantOn {
			t.Errorf("at minute %d and %g °C, On is %t", s.minute, s.tempC, d.On)
		}
	}
}

// timed returns a thermostat that has timed a run and a rest, and runs again from minute 70. Each
// moved the room by 0.1 °C a minute at first, and took over half an hour to cross the band.
func timed() device.Thermostat {
	d := device.Thermostat{LowC: 20, HighC: 21, MinRun: 2 * time.Minute, MinRest: 4 * time.Minute}
	d.Sense(minute(0), 21)
	d.Sense(minute(2), 20.8)
	d.Sense(minute(35), 20)
	d.Sense(minute(39), 20.4)
	d.Sense(minute(70), 21)
	return d
}

func TestACommandIsJudgedByTheFirstMinutesOfTheLastCycle(t *testing.T) {
	for _, c := range []struct {
		on    bool
		tempC float64
		want  bool
	}{{true, 20.5, true}, {true, 20.6, false}, {false, 20.25, true}, {false, 20.2, false}} {
		d := timed()
		if !c.on {
			d.Sense(minute(72), 20.8)
			d.Sense(minute(80), 20)
		}
		d.Sense(minute(90), c.tempC)
		if got := d.Switchable(minute(90)); got != c.want || d.On != c.on {
			t.Errorf("%+v: switchable is %t, and On is %t", c, got, d.On)
		}
	}
}

func TestARestIsTimedAgainAfterTheBandHasMovedDown(t *testing.T) {
	d := timed()
	d.MoveBand(-2)
	d.Sense(minute(120), 18.1)
	if d.Switchable(minute(120)) {
		t.Error("it would stop, though the walls are warmer than in any rest that it has timed")
	}
	d.Sense(minute(121), 18)
	d.Sense(minute(125), 18.7)
	d.Sense(minute(128), 19)
	for tempC, want := range map[float64]bool{18.1: true, 18.4: false} {
		d.Sense(minute(140), tempC)
		if got := d.Switchable(minute(140)); got != want {
			t.Errorf("at %g °C, after a rest that warmed by 0.7 °C: switchable is %t", tempC, got)
		}
	}
}
