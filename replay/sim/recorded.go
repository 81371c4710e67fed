package sim

import (
	"time"

	"github.com/gridloop/gridloop/internal/grid"
)

// Profile returns a recorded power at a time after the first signal sample.
type Profile func(elapsed time.Duration) float64

// BusLoad is the recorded uncontrolled load of a bus.
type BusLoad struct {
	Bus int
	PKW Profile
	// QKVAr is nil if the bus keeps its nominal power factor.
	QKVAr Profile
}

// setRecorded replaces the simulated load in l, at the buses that have a recorded one.
func setRecorded(l, nominal grid.Load, recorded []BusLoad, elapsed time.Duration) {
	for _, r := range recorded {
		kw, kvar := r.PKW(elapsed), nominal.QKVAr[r.Bus]
		if r.QKVAr != nil {
			kvar = r.QKVAr(elapsed)
		} else if nominal.PKW[r.Bus] != 0 {
			kvar *= kw / nominal.PKW[r.Bus]
		}
		l.PKW[r.Bus], l.QKVAr[r.Bus] = kw, kvar
	}
}
