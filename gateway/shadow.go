package gateway

import "time"

// readOnly stands in front of each device of a gateway in shadow mode. It is the one thing that keeps
// modes and setpoints from the device, whatever a policy asks for.
type readOnly struct{ Device }

func (readOnly) Switch(time.Time, Mode) error { return nil }

func (readOnly) SetPower(time.Time, Setpoint) error { return nil }

// watchThermostats takes the place of switchThermostats in shadow mode. The devices' own
// thermostats switch them, so each policy follows its device.
func (g *Gateway) watchThermostats(now time.Time) {
	for _, t := range g.thermostats {
		if !t.answered {
			continue
		}
		switch {
		case t.on && !t.Policy.On:
			g.starts++
		case !t.on && t.Policy.On:
			g.stops++
		}
		t.Policy.Sense(now, t.reading.TempC)
		t.Policy.On = t.on
	}
}
