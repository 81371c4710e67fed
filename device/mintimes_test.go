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

func TestAStartIsRefusedIfTheMinimumRunWouldOvercool(t *testing.T) {
	// It cools by 0.1 °C a minute, so with the margin it needs 0.25 °C of room. Moving the band in
	// the middle of the timed run must not change that.
	for _, movedC := range []float64{0, -1} {
		d := device.Thermostat{LowC: 20, HighC: 21, MinRun: 2 * time.Minute}
		d.Sense(minute(0), 21)
		d.MoveBand(movedC)
		d.Sense(minute(10-int(10*movedC)), d.LowC)
		for aboveC, want := range map[float64]bool{0.2: false, 0.3: true} {
			d.Sense(minute(30), d.LowC+aboveC)
			if got := d.Switchable(minute(30)); got != want {
				t.Errorf("band moved by %g, %g °C above its edge: switchable is %t", movedC, aboveC, got)
			}
		}
	}
}
