package thermostats

import (
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

// Endurance implements resource.Endurer.
func (t *thermostats) Endurance(o resource.Outlook) broadcast.Headroom {
	var storedKWh float64
	if t.Following.Need != nil {
		storedKWh = t.Following.Need.StoredKWh()
	}
	return Endurance(o, storedKWh).Plus(t.Gauge.Endurance(t.Battery, 0))
}

// Endurance returns the regulation that thermostats with the outlook o can keep up, when their rooms
// hold storedKWh more than they would have if left alone.
//
// A room crosses its dead band in one run, while its device draws its rating less its mean power.
// That is the energy in a band, and on average a room is half a band from either edge.
func Endurance(o resource.Outlook, storedKWh float64) broadcast.Headroom {
	s := o.Switched
	if s.StopRate <= 0 || tooFewRun(s, o.BaselineKW) {
		return broadcast.Headroom{}
	}
	s.PowerKW = o.BaselineKW
	room := s.Headroom()
	runHours := 1 / s.StopRate / 3600
	halfBandKWh := room.RaiseKW * runHours / 2
	return room.Within(resource.Sustained(halfBandKWh-storedKWh, halfBandKWh+storedKWh))
}

// tooFewRun reports whether chance switching would drown the response of devices at that baseline.
func tooFewRun(s resource.Switched, baselineKW float64) bool {
	return baselineKW/s.RatedKW < min(leastRunning, leastDuty*float64(s.Count))
}
