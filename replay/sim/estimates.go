package sim

import (
	"math"

	"github.com/gridloop/gridloop/wire"
)

// EstimateError sums how far estimates are from the truth.
type EstimateError struct {
	Devices, WrongModes             int
	TempErrorC                      float64 // summed absolute error
	EstimatedKW, MeasuredKW, TrueKW float64
}

// Compare adds to e the errors of one substation's estimate of its devices' states. It does nothing if the
// substation is not one of the fleet's.
func (f *Fleet) Compare(m wire.Estimate, e *EstimateError) {
	s := f.substationByID[m.Substation]
	if s == nil {
		return
	}
	e.EstimatedKW, e.MeasuredKW = e.EstimatedKW+m.PowerKW, e.MeasuredKW+m.MeasuredKW
	for i := range s.houses {
		e.TrueKW += s.houses[i].powerKW
	}
	at := 0 // estimates usually keep the houses' order
	for i, name := range m.Device {
		for tried := 0; s.names[at] != name && tried < len(s.names); tried++ {
			at = (at + 1) % len(s.names)
		}
		h := &s.houses[at]
		e.Devices, e.TempErrorC = e.Devices+1, e.TempErrorC+math.Abs(m.TempC[i]-h.tempC)
		if h.on != (m.On[i] >= 0.5) {
			e.WrongModes++
		}
	}
}
