package config

import (
	"cmp"
	"crypto/tls"
	"regexp"
	"slices"
	"strings"
	"time"
)

// OCPP is the server that chargers dial, by OCPP 1.6J or 2.0.1.
type OCPP struct {
	// Listen is its host:port. Beyond loopback it needs TLS, and Chargers with passwords. Required.
	Listen string `yaml:"listen"`
	// TLS encrypts the connections.
	TLS KeyPair `yaml:"tls,omitempty"`

	// Fleet, Bus, Phase, RatedKW and RatedAmps apply to each charger that doesn't give its own.
	Fleet     string  `yaml:"fleet,omitempty"`
	Bus       string  `yaml:"bus,omitempty"`
	Phase     string  `yaml:"phase,omitempty"`
	RatedKW   float64 `yaml:"rated_kw,omitempty"`
	RatedAmps float64 `yaml:"rated_amps,omitempty"`

	// Budget applies to each connector. Default: {write_every: 1m, pauses: 2}.
	Budget Budget `yaml:"budget"`
	// Stay and EnergyKWh are how long a vehicle is taken to stay and what it is taken to need, until that is
	// learned. Default: 6h, 20.
	Stay      time.Duration `yaml:"stay"`
	EnergyKWh float64       `yaml:"energy_kwh"`

	// Chargers lists the only charging stations that may connect. Without the list, any may.
	Chargers []OCPPCharger `yaml:"chargers,omitempty"`
}

// OCPPCharger is one charging station, with all its connectors.
type OCPPCharger struct {
	// ID is the last part of the address that it dials, and the user of its login. Required.
	ID string `yaml:"id"`
	// Password is that of its login.
	Password Secret `yaml:"password,omitempty"`
	// Fleet is the fleet that it belongs to.
	Fleet string `yaml:"fleet,omitempty"`
	// Bus and Phase are its place, if the fleet is on a feeder. A phase is written like "1", "b" or "1.2".
	Bus   string `yaml:"bus,omitempty"`
	Phase string `yaml:"phase,omitempty"`
	// RatedKW is the power of each connector. Default: the fleet's.
	RatedKW float64 `yaml:"rated_kw,omitempty"`
	// RatedAmps is the current of one phase at that power. Default: at 230 V, on three phases above 10 kW.
	RatedAmps float64 `yaml:"rated_amps,omitempty"`
}

// chargerID matches the identities that OCPP allows in an address.
var chargerID = regexp.MustCompile(`^[A-Za-z0-9*_=:+|@.-]{1,48}$`)

func (o *OCPP) setDefaults() {
	*o = OCPP{Budget: Budget{WriteEvery: time.Minute, Pauses: new(2)}, Stay: 6 * time.Hour, EnergyKWh: 20}
}

// LoadTLS reads the listener's certificate. It returns nil without one. An error is an *Error.
func (o OCPP) LoadTLS() (*tls.Config, error) { return o.TLS.load("gateway.ocpp.tls") }

// OCPPCharger returns the charger with an ID, with its defaults filled in. It returns false if
// no such charger may connect.
func (c Config) OCPPCharger(id string) (OCPPCharger, bool) {
	o := c.Gateway.OCPP
	if o == nil || !chargerID.MatchString(id) {
		return OCPPCharger{}, false
	}
	if len(o.Chargers) == 0 {
		return c.withOCPPDefaults(OCPPCharger{ID: id}), true
	}
	i := slices.IndexFunc(o.Chargers, func(listed OCPPCharger) bool { return listed.ID == id })
	if i < 0 {
		return OCPPCharger{}, false
	}
	return c.withOCPPDefaults(o.Chargers[i]), true
}

func (c Config) withOCPPDefaults(charger OCPPCharger) OCPPCharger {
	const volts, mostSinglePhaseKW = 230, 10
	o := c.Gateway.OCPP
	charger.Fleet, charger.Bus, charger.Phase = cmp.Or(charger.Fleet, o.Fleet), cmp.Or(charger.Bus, o.Bus), cmp.Or(charger.Phase, o.Phase)
	if charger.RatedKW == 0 { // the section's current goes only with the section's power
		charger.RatedKW, charger.RatedAmps = o.RatedKW, cmp.Or(charger.RatedAmps, o.RatedAmps)
	}
	for _, f := range c.Fleets {
		if f.ID == charger.Fleet {
			charger.RatedKW = cmp.Or(charger.RatedKW, f.RatedKW)
		}
	}
	phases := 1.0
	if charger.RatedKW > mostSinglePhaseKW {
		phases = 3
	}
	charger.RatedAmps = cmp.Or(charger.RatedAmps, 1000*charger.RatedKW/(phases*volts))
	return charger
}

func (c Config) validateOCPP(v *validator) {
	o := c.Gateway.OCPP
	v.check(o.Listen != "", "listen", "is missing")
	v.address("listen", o.Listen)
	o.TLS.validate(v.in("tls"))
	exposed := !Loopback(o.Listen)
	v.check(!exposed || o.TLS.Cert != "", "listen", "%q would let other machines in without TLS; set tls.cert and tls.key, or listen on 127.0.0.1", o.Listen)
	v.check(!exposed || len(o.Chargers) > 0, "listen", "%q would let any charger in; list the chargers with their passwords, or listen on 127.0.0.1", o.Listen)
	o.Budget.validate(v.in("budget"))
	v.check(o.Stay >= time.Minute && o.Stay <= 7*24*time.Hour, "stay", "must be from 1m to 168h")
	v.within("energy_kwh", o.EnergyKWh, 0.1, 2000)

	if len(o.Chargers) == 0 {
		c.validateOCPPCharger(v, OCPPCharger{})
	}
	listed := map[string]bool{}
	for i, charger := range o.Chargers {
		v := v.item("chargers", i)
		v.check(chargerID.MatchString(charger.ID), "id", "%q must be 1 to 48 letters, digits or any of *_=:+|@.-", charger.ID)
		v.check(!listed[charger.ID], "id", "%q is listed twice", charger.ID)
		listed[charger.ID] = true
		v.check(!exposed || charger.Password != "", "password", "is missing; other machines can reach %s", o.Listen)
		v.check(charger.Password == "" || !strings.Contains(charger.ID, ":"), "id", "can't contain a colon, since it is the user of a login")
		c.validateOCPPCharger(v, charger)
	}
}

func (c Config) validateOCPPCharger(v *validator, charger OCPPCharger) {
	charger = c.withOCPPDefaults(charger)
	c.validateSite(v, charger.Fleet, charger.Bus, charger.Phase, Fleet.HasVehicles, "kind: ev")
	v.check(charger.RatedKW != 0, "rated_kw", "is missing, and the fleet %q has none", charger.Fleet)
	v.within("rated_kw", charger.RatedKW, 1, 1000)
	v.within("rated_amps", charger.RatedAmps, 4, 2000)
}
