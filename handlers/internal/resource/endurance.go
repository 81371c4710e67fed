package resource

import (
	"time"

	"github.com/gridloop/gridloop/internal/control/broadcast"
)

const (
	// Horizon is the time for which a capability must hold. It is one of PJM's assignments.
	Horizon = 30 * time.Minute
	// longestCall is for how much of the Horizon the signal is assumed to stay at one end.
	longestCall = Horizon / 2
)

// An Endurer is a Resource whose devices can't stay at the ends of their range for good.
type Endurer interface {
	// Endurance returns the regulation that the devices could keep up each way over the Horizon, if
	// all of them answered. The Outlook has the declared baseline.
	Endurance(Outlook) broadcast.Headroom
}

// Sustained returns the regulation that stores of energy can keep up over the Horizon.
func Sustained(absorbKWh, shedKWh float64) broadcast.Headroom {
	return broadcast.Headroom{RaiseKW: max(absorbKWh, 0), LowerKW: max(shedKWh, 0)}.Times(1 / longestCall.Hours())
}
