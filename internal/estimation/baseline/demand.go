// Package baseline learns what a thermostat fleet does when it is left alone.
package baseline

// Demand says how a fleet's need for power depends on the weather. A device's
// mean power is proportional to the gap between the outdoor temperature and its
// setpoint; setpoints are taken to be spread evenly from MinC to MaxC.
type Demand struct {
	Heating    bool
	MinC, MaxC float64
}

// Degrees returns the mean gap, counting as 0 the devices that needn't run.
func (d Demand) Degrees(outdoorC float64) float64 {
	gap, spread := outdoorC-d.MinC, d.MaxC-d.MinC // gap of the first device to start
	if d.Heating {
		gap = d.MaxC - outdoorC
	}
	switch {
	case gap <= 0:
		return 0
	case gap < spread:
		return gap * gap / (2 * spread)
	default:
		return gap - spread/2
	}
}
