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

// checkWholeBatch refuses a whole batch for one impossible sample, as was done before config.Doubt.
func (h *Handler) checkWholeBatch(m wire.Frequency, samples []sample) error {
	if err := checkSupply(m); err != nil {
		return err
	}
	var before sample
	if len(h.Recent) > 0 {
		before = h.newest()
	}
	for i, s := range samples {
		if err := h.checkSample(i, before, s); err != nil {
			return err
		}
		before = s
	}
	return nil
}

func checkSupply(m wire.Frequency) error {
	if v := m.VoltagePU; v != nil && *v < leastVoltagePU {
		return fmt.Errorf("voltage_pu is %g: the meter has lost its supply", *v)
	}
	return nil
}

// checkSample returns an error if no grid can have produced s, which is the batch's sample i, after the one
// before.
func (h *Handler) checkSample(i int, before, s sample) error {
	if !device.PlausibleHz(s.Hz, h.curve.NominalHz) {
		return fmt.Errorf("hz[%d] is %g, which a %g Hz grid can't have: %s", i, s.Hz, h.curve.NominalHz, h.likelyFault(s.Hz))
	}
	elapsed := s.Time.Sub(before.Time)
	if math.Abs(s.Hz-before.Hz) > jitterHz+fastestHzPerS*elapsed.Abs().Seconds() {
		return fmt.Errorf("hz[%d] jumps from %g to %g in %v, faster than a grid can", i, before.Hz, s.Hz, elapsed)
	}
	return nil
}

// likelyFault names the likely cause of a frequency that the grid can't have.
func (h *Handler) likelyFault(hz float64) string {
	for _, scale := range []float64{1000, 100, 10, 0.1, 0.01, 0.001} {
		if h.screensValues && device.PlausibleHz(hz/scale, h.curve.NominalHz) {
			return fmt.Sprintf("it is %g times a likely value, so its unit or scale seems to be wrong", scale)
		}
	}
	return "has the meter lost its voltage, or is frequency.nominal_hz wrong?"
}
