package gateway

import (
	"errors"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

// Battery is a battery with its inverter. Its readings give PowerKW and StoredKWh.
type Battery struct {
	Site
	Device Adjustable
	// Policy holds the capacity, the ratings and the efficiencies, which are all required.
	// The gateway sets its Step and EnergyKWh.
	Policy device.Battery

	// nextChange is when its WriteEvery next lets a command change its power.
	nextChange time.Time
}

func (b *Battery) validate() error {
	p := &b.Policy
	isEfficiency := func(x float64) bool { return x > 0 && x <= 1 }
	switch {
	case b.Device == nil:
		return errNoDevice
	case !positive(p.CapacityKWh) || !positive(p.ChargeKW) || !positive(p.DischargeKW):
		return errors.New("its Policy.CapacityKWh, ChargeKW and DischargeKW must be positive")
	case !isEfficiency(p.ChargeEfficiency) || !isEfficiency(p.DischargeEfficiency):
		return errors.New("its Policy.ChargeEfficiency and DischargeEfficiency must be above 0, and at most 1")
	}
	return nil
}

func (g *Gateway) readBatteries(r *Report, now time.Time) {
	var sum wire.BatteryState
	var storedKWh, capacityKWh float64
	for _, b := range g.batteries {
		b.reading = Reading{}
		reading := &b.reading
		err := b.Device.Read(now, reading)
		if err == nil && !finite(reading.PowerKW+reading.StoredKWh) {
			err = errNotFinite
		}
		b.answered = err == nil
		if err != nil {
			r.Faults = append(r.Faults, Fault{b.Name, err})
			continue
		}
		if b.WriteEvery > 0 && b.nextChange.IsZero() {
			// Batteries that took their turns together would leave the steps in between unanswered.
			b.nextChange = now.Add(time.Duration(g.options.Rand.Int64N(int64(b.WriteEvery))))
		}
		b.Policy.EnergyKWh = reading.StoredKWh
		most := b.largestU(now)
		sum.PowerKW += reading.PowerKW
		sum.MinKW += b.Policy.PowerAfter(-most)
		sum.MaxKW += b.Policy.PowerAfter(most)
		storedKWh += reading.StoredKWh
		capacityKWh += b.Policy.CapacityKWh
	}
	if capacityKWh > 0 {
		sum.Charge = min(max(storedKWh/capacityKWh, 0), 1)
	}
	r.Power.PowerKW += sum.PowerKW
	r.Power.Battery = &sum
}

func (g *Gateway) setBatteries(faults []Fault, now, until time.Time) []Fault {
	for _, b := range g.batteries {
		if !b.answered {
			continue
		}
		for _, c := range b.hears(g.accepted) {
			if b.Blocked || !b.withinBudget(now) {
				c.U = 0 // it holds its power
			}
			if b.WriteEvery > 0 && b.Place.U(c) != 0 {
				b.nextChange = now.Add(b.WriteEvery)
			}
			b.Policy.Follow(now, c, b.Place)
		}
		if err := b.Device.SetPower(now, Setpoint{PowerKW: b.Policy.Power(now), Until: until}); err != nil {
			faults = append(faults, Fault{b.Name, err})
		}
	}
	return faults
}

// largestU returns the largest |u| that the battery would follow at now.
func (b *Battery) largestU(now time.Time) float64 {
	if b.withinBudget(now) {
		return 1
	}
	return 0
}

func (b *Battery) declare(m *wire.Flexibility, now time.Time) {
	m.Devices[b.row]++
	most := b.largestU(now)
	b.declareRange(m, b.Policy.PowerAfter(-most), b.Policy.PowerAfter(0), b.Policy.PowerAfter(most))
}
