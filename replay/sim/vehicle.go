package sim

import (
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// restingLevel is the service level at which vehicles have charged until the signal starts.
const restingLevel = 0.5

// vehicle is a vehicle at its charger.
type vehicle struct {
	device.Charger
	site
	name     string
	feasible bool // whether full power from its arrival would have met the deadline
	expired  bool // whether it has said that its laxity has
	powerKW  float64
}

// catchUp gives a vehicle that arrived before the simulation began what it would have
// received by now: restingLevel while it had laxity, and full power since.
func (v *vehicle) catchUp(arrival, now time.Time) {
	stayed := now.Sub(arrival).Hours()
	waited := min((1-restingLevel)*stayed, max(v.Laxity(arrival)-v.Step, 0).Hours())
	v.Charged((stayed - waited) * v.RatedKW)
}

// run charges for a step, or until the vehicle is full or leaves, and reports whether it
// was interrupted.
func (v *vehicle) run(now time.Time) (interrupted bool) {
	kw := v.Power(now)
	kWh := min(kw*min(v.Step, v.Deadline.Sub(now)).Hours(), v.EnergyKWh)
	v.Charged(kWh)
	interrupted = v.powerKW > 0 && kw == 0
	v.powerKW = kWh / v.Step.Hours()
	return interrupted
}

// present reports whether the vehicle still wants energy at now.
func (v *vehicle) present(now time.Time) bool { return !v.Done() && now.Before(v.Deadline) }

func (v *vehicle) declare(m *wire.Flexibility, now time.Time) {
	var least, hold, most float64
	if v.present(now) {
		least, hold, most = v.Range(now)
	}
	declareRange(m, v.row, v.powerKW, least, hold, most)
}
