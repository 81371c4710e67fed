package device

import (
	"slices"

	"github.com/gridloop/gridloop/wire"
)

// Place is where a device is on its feeder. Every device of a fleet behind a gate
// needs one.
type Place struct {
	Bus string
	// Rank orders the fleet's devices at the bus; the lowest are blocked first. Give
	// the i-th of n the rank (i + 0.5) / n.
	Rank float64
	// Phase names the phases that the device is connected to, such as "1" or "1.2". It is empty
	// if the device is on all the phases of its bus.
	Phase string
}

// U returns the command's u for a device at p, which is 0 if the utility blocks it.
// The command must be valid.
func (p Place) U(c wire.Command) float64 {
	if p.blocked(c) {
		return 0
	}
	return c.U
}

func (p Place) blocked(c wire.Command) bool {
	if c.Blocked == nil {
		return false
	}
	i := slices.Index(c.Blocked.Bus, p.Bus)
	return i >= 0 && p.Rank < c.Blocked.Share[i]
}
