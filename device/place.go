package device

import (
	"github.com/gridloop/gridloop/wire"
)

// Place is where a device is on its feeder. Every device of a fleet behind a gate
// needs one.
type Place struct {
	Bus string
	// Rank orders the fleet's devices at the bus and phase; the lowest are blocked first. Give
	// the i-th of n the rank (i + 0.5) / n.
	Rank float64
	// Phase names the phases that the device is connected to, in any spelling that
	// [wire.ParsePhase] takes. It is empty if the device is on all the phases of its bus.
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
	for i, bus := range c.Blocked.Bus {
		if bus == p.Bus && p.isOn(c.Blocked.Phase, i) {
			return p.Rank < c.Blocked.Share[i]
		}
	}
	return false
}

// isOn reports whether a row of a blocked list covers the device's phases.
func (p Place) isOn(phases wire.Phases, row int) bool {
	if len(phases) == 0 {
		return true
	}
	own, _ := wire.ParsePhase(p.Phase)
	return own == phases.At(row)
}
