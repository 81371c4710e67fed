package sim

import (
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
)

// Profile returns a recorded power at a time after the first signal sample.
type Profile func(elapsed time.Duration) float64

// BusLoad is the recorded uncontrolled load of a bus.
type BusLoad struct {
	Bus int
	// Spot takes the place of Bus if it is set, for a load that is not on exactly one bus of the model.
	Spot *meters.Spot
	PKW  Profile
	// QKVAr is nil if the bus keeps its nominal power factor.
	QKVAr Profile
}

// setRecorded replaces the simulated load in l, at the buses that have a recorded one.
func setRecorded(l, nominal grid.Load, recorded []BusLoad, elapsed time.Duration) {
	for i := range recorded {
		for _, bus := range recorded[i].buses() {
			l.PKW[bus], l.QKVAr[bus] = 0, 0
		}
	}
	for _, r := range recorded {
		var nominalKW, kvar float64
		for _, bus := range r.buses() {
			nominalKW, kvar = nominalKW+nominal.PKW[bus], kvar+nominal.QKVAr[bus]
		}
		kw := r.PKW(elapsed)
		if r.QKVAr != nil {
			kvar = r.QKVAr(elapsed)
		} else if nominalKW != 0 {
			kvar *= kw / nominalKW
		}
		connection := grid.At(r.Bus)
		if r.Spot != nil {
			connection = r.Spot.Connection
		}
		connection.Add(l, kw, kvar)
	}
}

func (r *BusLoad) buses() []int {
	if r.Spot != nil {
		return r.Spot.Buses
	}
	return []int{r.Bus}
}
