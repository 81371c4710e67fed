package gateway

import "time"

// Meter measures the fleet's devices from outside. Its readings give PowerKW. If a gateway has
// meters, their sum takes the place of the devices' own power in its reports, and it is blind
// while any of them fails.
type Meter struct {
	Site
	Device Device
}

func (m *Meter) validate() error {
	if m.Device == nil {
		return errNoDevice
	}
	return nil
}

func (g *Gateway) readMeters(r *Report, now time.Time) {
	r.Power.PowerKW = 0
	for _, m := range g.meters {
		m.reading = Reading{}
		err := m.Device.Read(now, &m.reading)
		if err == nil && !finite(m.reading.PowerKW) {
			err = errNotFinite
		}
		m.answered = err == nil
		if err != nil {
			r.Faults, r.Blind = append(r.Faults, Fault{m.Name, err}), true
			continue
		}
		r.Power.PowerKW += m.reading.PowerKW
	}
}
