package config

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Gateway connects real devices, and the market's link. It has a section for each protocol.
type Gateway struct {
	// Name tells this gateway from others. Default: its first fleet, or else its first protocol.
	Name string `yaml:"name,omitempty"`

	OCPP *OCPP `yaml:"ocpp,omitempty"`

	Modbus *Modbus      `yaml:"modbus,omitempty"`
	MQTT   *MQTTDevices `yaml:"mqtt,omitempty"`

	DNP3 *DNP3 `yaml:"dnp3,omitempty"`

	// Logins lists the gateway's users on a NATS server with accounts. Whatever has none here uses the login of
	// the "nats" section.
	Logins []Login `yaml:"logins,omitempty"`
}

// Login is a NATS user, under the name that gridloop accounts gave it.
type Login struct {
	// User and Password are a login that gridloop accounts wrote. Required.
	User     string `yaml:"user"`
	Password Secret `yaml:"password"`
}

// Budget limits how often commands disturb a device. Comfort and deadlines never wait for it.
type Budget struct {
	// WriteEvery is the least time between two changes by command. Default: no limit, except for chargers.
	WriteEvery time.Duration `yaml:"write_every,omitempty"`
	// Pauses is how often commands may stop a charger in one visit, or a thermostat in 24 hours. Default: no
	// limit, except for chargers.
	Pauses *int `yaml:"pauses,omitempty"`
}

func (c Config) validateGateway(v *validator) {
	g := c.Gateway
	if g.Name != "" {
		v.id("name", g.Name)
	}

	// Chargers.
	if g.OCPP != nil {
		c.validateOCPP(v.in("ocpp"))
	}

	// Batteries, switches and meters.
	c.validateModbus(v)
	c.validateMQTTDevices(v)

	// The market.
	c.validateDNP3(v)

	for i, login := range g.Logins {
		v := v.item("logins", i)
		v.id("user", login.User)
		v.check(login.Password != "", "password", "is missing")
		repeated := slices.ContainsFunc(g.Logins[:i], func(l Login) bool { return l.User == login.User })
		v.check(!repeated, "user", "%q is listed twice", login.User)
	}
}

func (b Budget) validate(v *validator) {
	v.check(b.WriteEvery >= 0 && b.WriteEvery <= 24*time.Hour, "write_every", "must be from 0s to 24h")
	v.check(b.Pauses == nil || *b.Pauses >= 0, "pauses", "must not be negative")
}

// validateSite checks the keys fleet, bus and phase, which every device has. The fleet must meet
// suits, and needs says what that takes, such as "kind: ev".
func (c Config) validateSite(v *validator, fleet, bus, phase string, suits func(Fleet) bool, needs string) {
	v.id("fleet", fleet)
	i := slices.IndexFunc(c.Fleets, func(f Fleet) bool { return f.ID == fleet })
	v.check(i >= 0, "fleet", "%q is not the ID of a fleet", fleet)
	if i < 0 {
		return
	}
	f := c.Fleets[i]
	v.check(suits(f), "fleet", "%q can't take this device, which needs a fleet with %s", fleet, needs)
	v.check(f.Regulates() && !f.Estimates(), "fleet", "%q needs reports by substation, which the gateway doesn't send", fleet)
	v.check(bus != "" || f.Feeder == "", "bus", "is missing; the fleet %q is on a feeder", fleet)
	v.check(bus == "" || f.Feeder != "", "bus", "has no effect, since the fleet %q is on no feeder", fleet)
	v.check(phase == "" || bus != "", "phase", "needs a bus")
	_, err := wire.ParsePhase(phase)
	v.check(err == nil, "phase", "%v", err)
}
