package filter

import "github.com/gridloop/gridloop/internal/estimation/individual"

// A switch starts both a device's lockout and its room's lag. A component keeps one countdown for
// the two, which lasts as long as the longer. Without a lag it is just the lockout.

// fullCountdown returns the countdown at a switch, in steps.
func fullCountdown(d *individual.Device) int { return max(d.Lockout, d.Lag) }

// countdownOf returns the countdown of a known state.
func countdownOf(d *individual.Device, s individual.State) int {
	switch full := fullCountdown(d); {
	case s.Locked > 0:
		return s.Locked + full - d.Lockout
	case s.Lagging > 0:
		return min(s.Lagging, full-d.Lockout)
	}
	return 0
}

// free reports whether the lockout has ended. The countdown is a mean over merged components.
func (c component) free(d *individual.Device) bool {
	return c.Countdown < float32(fullCountdown(d)-d.Lockout)+0.5
}

// lingering is [individual.Device.Lingering] at a countdown.
func lingering(d *individual.Device, countdown float64) float64 {
	return d.Lingering(countdown - float64(fullCountdown(d)-d.Lag))
}
