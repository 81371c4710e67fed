package opendss

import (
	"errors"
	"math"
)

const storageProperties = `phases bus1 kv conn kw kvar pf kva %cutin %cutout effcurve varfollowinverter kvarmax kvarmaxabs
	wattpriority pfpriority %pminnovars %pminkvarmax kwrated %kwrated kwhrated kwhstored %stored %reserve state %discharge
	%charge (%effcharge) (%effdischarge) %idlingkw (%idlingkvar) (%r) (%x) model vminpu vmaxpu balanced limitcurrent (yearly)
	(daily) (duty) dispmode dischargetrigger chargetrigger (timechargetrig) (class) (dynadll) (dynadata) (usermodel) (userdata)
	(debugtrace)` + inverterDynamics + conversionProperties

// The states of a storage.
const idling, charging, discharging = "idling", "charging", "discharging"

// A storage is a battery behind an inverter. It stays in the state that the script gives it, as far
// as its energy allows.
type storage struct {
	inverter
	battery
	kvaGiven     bool    // so kva no longer follows the rated power
	limitPercent float64 // of the rated power
}

type battery struct {
	state                                          string
	ratedKW                                        float64
	chargePercent, dischargePercent, idlingPercent float64 // of the rated power

	ratedKWh, storedKWh, reserveKWh, reservePercent float64

	dispatch                        string
	chargeTrigger, dischargeTrigger float64
}

func newStorage(*reader) description {
	return &storage{inverter: newInverter(25), limitPercent: 100, battery: battery{
		state: idling, ratedKW: 25, chargePercent: 100, dischargePercent: 100, idlingPercent: 1,
		ratedKWh: 50, storedKWh: 50, reservePercent: 20, dispatch: "default",
	}}
}

func (s *storage) size() (int, int) { return s.phases, 1 }

func (s *storage) copyFrom(other description) {
	from := other.(*storage)
	s.inverter.copyFrom(&from.inverter)
	s.battery = from.battery
}

func (s *storage) set(a *assignment) {
	switch a.property {
	case "kw":
		s.setPower(a.float())
	case "state":
		s.state = a.choice(idling, charging, discharging, "idle", "charge", "discharge")
		s.state = map[byte]string{'i': idling, 'c': charging, 'd': discharging}[s.state[0]]
	case "kva":
		s.kvaGiven = true
		s.inverter.set(a)
	case "kwrated":
		s.ratedKW = a.positive()
		if !s.kvaGiven {
			s.kva = s.ratedKW
		}
	case "kwhrated":
		s.ratedKWh = a.float()
		s.storedKWh, s.reserveKWh = s.ratedKWh, s.ratedKWh*s.reservePercent/100
	case "%stored":
		s.storedKWh = a.float() / 100 * s.ratedKWh
	case "%reserve":
		s.reservePercent = a.float()
		s.reserveKWh = s.ratedKWh * s.reservePercent / 100
	case "dispmode":
		s.dispatch = a.choice("default", "loadlevel", "price", "external", "follow")
	case "%kwrated", "kwhstored", "%discharge", "%charge", "%idlingkw", "dischargetrigger", "chargetrigger":
		a.store(fields{
			"%kwrated": &s.limitPercent, "kwhstored": &s.storedKWh, "%discharge": &s.dischargePercent, "%charge": &s.chargePercent,
			"%idlingkw": &s.idlingPercent, "dischargetrigger": &s.dischargeTrigger, "chargetrigger": &s.chargeTrigger,
		})
	default:
		s.inverter.set(a)
	}
}

// setPower sets the state, and its share of the rated power as that now is.
func (s *storage) setPower(kw float64) {
	switch {
	case kw > 0:
		s.state, s.dischargePercent = discharging, 100*kw/s.ratedKW
	case kw < 0:
		s.state, s.chargePercent = charging, -100*kw/s.ratedKW
	default:
		s.state = idling
	}
}

// finish makes it idle if it is full or empty, or if its power is too little for the inverter.
func (s *storage) finish() {
	full := s.state == charging && s.storedKWh >= s.ratedKWh
	empty := s.state == discharging && s.storedKWh <= s.reserveKWh
	if full || empty {
		s.state = idling
	}
	s.off = math.Abs(s.kw()) < s.onGridSide(s.thresholdKW())
	if s.off {
		s.state = idling
	}
}

// onGridSide converts a power at the battery to that at the grid, in the present state.
func (s *storage) onGridSide(kw float64) float64 {
	if s.state == discharging {
		return kw * s.efficiency.at(kw/s.kva)
	}
	return kw / s.efficiency.at(kw/s.kva)
}

// kw returns the power that its state asks for.
func (s *storage) kw() float64 {
	switch s.state {
	case discharging:
		return s.ratedKW * s.dischargePercent / 100
	case charging:
		return -s.ratedKW * s.chargePercent / 100
	}
	return -s.onGridSide(s.ratedKW * s.idlingPercent / 100)
}

// dispatched reports whether OpenDSS would choose its state or its power, or change its energy.
func (s *storage) dispatched(c clock) bool {
	triggered := s.chargeTrigger != 0 || s.dischargeTrigger != 0
	if c.mode != snapshot {
		followsTriggers := triggered && s.dispatch != "external"
		return s.state != idling || s.dispatch == "follow" || followsTriggers
	}
	if s.dispatch == "follow" {
		return s.state != idling
	}
	return triggered && (s.dispatch == "loadlevel" || s.dispatch == "price")
}

func (s *storage) build(b *builder, o *object) error {
	if s.dispatched(b.clock) {
		return errors.New("dispatch by time, load or price is not modelled; give its state in a snapshot, with dispmode=external")
	}
	if err := s.check(); err != nil {
		return err
	}
	now, kw := s.inverter, s.kw()
	if limit := s.ratedKW * s.limitPercent / 100; limit > 0 {
		kw = max(min(kw, limit), -limit)
	}
	if s.state == idling {
		now.wattsFirst, now.pfFirst, now.noVarsPercent, now.fullVarsPercent = true, false, 0, 0
	}
	return b.addGeneration(o, s.connection, now.output(kw, s.ratedKW), s.Response)
}
