package frequency

import (
	"fmt"
	"math"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

const (
	// leastVoltagePU is the supply below which a meter's frequency means nothing.
	leastVoltagePU = 0.7
	// fastestHzPerS is beyond the 2 Hz/s that generators must ride through, and jitterHz
	// allows for a meter's noise between two close samples.
	fastestHzPerS = 2.5
	jitterHz      = 0.1
)

// plausible refuses a batch with a sample that no grid can have produced. The whole batch
// goes, since a failing meter's last readings before it are no better.
func (h *Handler) plausible(m wire.Frequency, samples []sample) error {
	if v := m.VoltagePU; v != nil && *v < leastVoltagePU {
		return fmt.Errorf("voltage_pu is %g: the meter has lost its supply", *v)
	}
	var before sample
	if len(h.Recent) > 0 {
		before = h.newest()
	}
	for i, s := range samples {
		if !device.PlausibleHz(s.Hz, h.curve.NominalHz) {
			return fmt.Errorf("hz[%d] is %g, which a %g Hz grid can't have: has the meter lost its voltage, or is frequency.nominal_hz wrong?",
				i, s.Hz, h.curve.NominalHz)
		}
		elapsed := s.Time.Sub(before.Time)
		if math.Abs(s.Hz-before.Hz) > jitterHz+fastestHzPerS*elapsed.Abs().Seconds() {
			return fmt.Errorf("hz[%d] jumps from %g to %g in %v, faster than a grid can", i, before.Hz, s.Hz, elapsed)
		}
		before = s
	}
	return nil
}
