package config

import (
	"crypto/tls"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// MQTTDevices lists the devices on an existing MQTT broker.
type MQTTDevices struct {
	// URL is "mqtt://host:port", or "mqtts://host:port" for TLS. Required.
	URL SecretURL `yaml:"url"`
	// User and Password are the login at the broker.
	User     string `yaml:"user,omitempty"`
	Password Secret `yaml:"password,omitempty"`
	// CA is a PEM file of the authorities that vouch for the broker. Default: the system's.
	CA Path `yaml:"ca,omitempty"`
	// Thermostats lists pairs of a relay and a thermometer. The gateway makes a thermostat of each.
	Thermostats []MQTTThermostat `yaml:"thermostats,omitempty"`
	// Meters lists meters that measure a fleet's power, or a feeder's bus for the utility.
	Meters []MQTTMeter `yaml:"meters,omitempty"`
}

// MQTTThermostat is a relay and a thermometer, of which the gateway makes a thermostat.
type MQTTThermostat struct {
	// Name and Fleet are its name, and the fleet that it belongs to. Required.
	Name  string `yaml:"name"`
	Fleet string `yaml:"fleet"`
	// Bus and Phase are its place, if the fleet is on a feeder.
	Bus   string `yaml:"bus,omitempty"`
	Phase string `yaml:"phase,omitempty"`
	// Preset is the relay's firmware: "tasmota", "shelly" or "zigbee2mqtt". It supplies whatever Power, State and
	// Command leave out.
	Preset string `yaml:"preset,omitempty"`
	// Topic is the device's part of the preset's topics. Default: its name.
	Topic string `yaml:"topic,omitempty"`
	// RatedKW is the appliance's power. Default: the fleet's.
	RatedKW float64 `yaml:"rated_kw,omitempty"`
	// BandC is the comfort band, such as [22, 24]. Required.
	BandC Range `yaml:"band_c"`
	// Lockout is the compressor's least rest. Default: 5m.
	Lockout time.Duration `yaml:"lockout"`
	// Fallback is the state that the relay returns to without the gateway: "on" or "off". Required.
	Fallback string `yaml:"fallback"`
	// Temperature is the room's thermometer. Required.
	Temperature *MQTTField `yaml:"temperature"`
	// Power and State are the relay's power, and whether it is on. Default: the preset's.
	Power *MQTTField `yaml:"power,omitempty"`
	State *MQTTField `yaml:"state,omitempty"`
	// Command is what switches the relay. Default: the preset's.
	Command *MQTTCommand `yaml:"command,omitempty"`
	// Budget limits the switching.
	Budget Budget `yaml:"budget,omitempty"`
}

// MQTTMeter measures a fleet's power, or else a bus of a feeder for the utility.
type MQTTMeter struct {
	// Name is its name. Required.
	Name string `yaml:"name"`
	// Fleet is the fleet that it measures.
	Fleet string `yaml:"fleet,omitempty"`
	// Feeder, Bus and Phase are the place that it measures, instead of a fleet.
	Feeder string `yaml:"feeder,omitempty"`
	Bus    string `yaml:"bus,omitempty"`
	Phase  string `yaml:"phase,omitempty"`
	// Preset and Topic are as for a thermostat.
	Preset string `yaml:"preset,omitempty"`
	Topic  string `yaml:"topic,omitempty"`
	// Power is its reading. Default: the preset's.
	Power *MQTTField `yaml:"power,omitempty"`
	// Voltage is its voltage, at a feeder's bus.
	Voltage *MQTTField `yaml:"voltage,omitempty"`
	// NominalV is the volts in 1 p.u. It goes with Voltage.
	NominalV float64 `yaml:"nominal_v,omitempty"`
}

// MQTTField says where a device publishes one quantity.
type MQTTField struct {
	// Topic is the topic that carries it. Default: the preset's.
	Topic string `yaml:"topic,omitempty"`
	// Field is a path into a JSON payload, such as "ENERGY.Power" or "phases.0.w". Default: the whole payload.
	Field string `yaml:"field,omitempty"`
	// Unit is "W", "kW" or "MW" for a power, and "C" or "F" for a temperature.
	Unit string `yaml:"unit,omitempty"`
	// Sign is -1 for a power that is positive when generated. Default: 1.
	Sign int `yaml:"sign"`
	// MaxAge is how long a value counts. Default: 15m for a temperature, 30s for a meter, otherwise 6m.
	MaxAge time.Duration `yaml:"max_age,omitempty"`
}

// MQTTCommand holds the messages that switch a relay.
type MQTTCommand struct {
	// Topic is where the payloads are published. Required.
	Topic string `yaml:"topic"`
	// On and Off are the payloads. The one that leaves the fallback state must make the device undo it after a
	// time, which the gateway puts in place of {seconds} or {milliseconds}.
	On  string `yaml:"on"`
	Off string `yaml:"off"`
}

func (t *MQTTThermostat) setDefaults() { t.Lockout = 5 * time.Minute }
func (f *MQTTField) setDefaults()      { f.Sign = 1 }

// LoadTLS reads the broker's authorities. It returns nil without any. An error is an *Error.
func (m MQTTDevices) LoadTLS() (*tls.Config, error) {
	if m.CA == "" {
		return nil, nil
	}
	roots, _, err := loadCertificates("gateway.mqtt.ca", m.CA)
	if err != nil {
		return nil, err
	}
	return &tls.Config{RootCAs: roots}, nil
}

func (c Config) validateMQTTDevices(v *validator) {
	m := c.Gateway.MQTT
	if m == nil {
		return
	}
	v.check(len(m.Thermostats)+len(m.Meters) > 0, "mqtt", "lists no thermostats and no meters")
	v = v.in("mqtt")
	u, err := url.Parse(string(m.URL))
	isMQTT := err == nil && (u.Scheme == "mqtt" || u.Scheme == "mqtts")
	wellFormed := isMQTT && u.Port() != ""
	v.check(wellFormed, "url", "must be like mqtt://host:1883, or mqtts://host:8883 for TLS")
	v.check(m.CA == "" || strings.HasPrefix(string(m.URL), "mqtts:"), "ca", "has no effect unless the url starts with mqtts://")
	v.pemFile("ca", m.CA)
	v.check(m.User != "" || m.Password == "", "user", "is missing; a password needs one")

	names := deviceNames{}
	for i, t := range m.Thermostats {
		v := v.item("thermostats", i)
		names.add(v, t.Name)
		c.validateSite(v, t.Fleet, t.Bus, t.Phase, Fleet.HasThermostats, "kind: thermostat")
		fleetIsRated := slices.ContainsFunc(c.Fleets, func(f Fleet) bool { return f.ID == t.Fleet && f.RatedKW > 0 })
		v.check(t.RatedKW > 0 || fleetIsRated, "rated_kw", "is missing, here and in the fleet")
		t.validate(v)
	}
	for i, meter := range m.Meters {
		v := v.item("meters", i)
		names.add(v, meter.Name)
		c.validateMQTTMeter(v, meter)
	}
}

func (t MQTTThermostat) validate(v *validator) {
	validatePreset(v, t.Preset, t.Topic)
	v.within("rated_kw", t.RatedKW, 0, 1e4)
	v.span("band_c", t.BandC, -50, 150)
	v.check(t.BandC.Min < t.BandC.Max, "band_c", "must give the edges of the comfort band, such as [22, 24]")
	v.check(t.Lockout >= 0 && t.Lockout <= time.Hour, "lockout", "must be from 0s to 1h")
	t.Budget.validate(v.in("budget"))
	v.check(t.Budget.WriteEvery <= 30*time.Minute, "budget.write_every", "must be at most 30m, since a command lasts three times as long")

	v.check(t.Temperature != nil, "temperature", "is missing; without one, nothing would keep the room comfortable")
	t.Temperature.validate(v.in("temperature"), t.Preset, "C", "F")
	t.Power.validatePower(v.in("power"), t.Preset)
	t.State.validate(v.in("state"), t.Preset)
	v.check(t.Preset != "" || t.Power != nil || t.State != nil, "power", "is missing; set it, or state, or a preset")

	v.check(t.Fallback != "", "fallback", "is missing; it is on if the appliance has a thermostat of its own, and otherwise off")
	oneOf(v, "fallback", t.Fallback, "on", "off")
	if t.Command == nil {
		v.check(t.Preset != "", "command", "is missing; set it, or a preset")
		v.check(t.Preset != "zigbee2mqtt" || t.Fallback == "off", "fallback", "can't be on: a Zigbee relay has no timer that ends an off command")
		return
	}
	t.Command.validate(v.in("command"), t.Fallback)
}

func (c MQTTCommand) validate(v *validator, fallback string) {
	v.check(c.Topic != "", "topic", "is missing")
	validateTopic(v, c.Topic)
	v.check(c.On != "", "on", "is missing")
	v.check(c.Off != "", "off", "is missing")
	isTimed := func(payload string) bool {
		return strings.Contains(payload, "{seconds}") || strings.Contains(payload, "{milliseconds}")
	}
	for _, p := range []struct{ state, payload string }{{"on", c.On}, {"off", c.Off}} {
		if p.state == fallback {
			v.check(!isTimed(p.payload), p.state, "must have no timer, since it is the fallback")
		} else {
			v.check(isTimed(p.payload), p.state, "needs {seconds} or {milliseconds}, after which the device undoes it; otherwise it would outlive the gateway")
		}
	}
}

func (c Config) validateMQTTMeter(v *validator, m MQTTMeter) {
	validatePreset(v, m.Preset, m.Topic)
	m.Power.validatePower(v.in("power"), m.Preset)
	m.Voltage.validate(v.in("voltage"), m.Preset)
	v.check(m.Preset != "" || m.Power != nil || m.Voltage != nil, "power", "is missing; set it, or a preset")
	v.check((m.Voltage != nil) == (m.NominalV > 0), "nominal_v", "goes with voltage, and must be positive")
	if m.Feeder == "" {
		c.validateMeteredFleet(v, m.Fleet)
		v.check(m.Bus == "" && m.Phase == "" && m.Voltage == nil, "feeder", "is missing; only a feeder's meter has a bus, a phase or a voltage")
		return
	}
	v.check(m.Fleet == "", "fleet", "can't go with feeder; list the meter twice")
	v.check(slices.ContainsFunc(c.Feeders, func(f Feeder) bool { return f.ID == m.Feeder }), "feeder", "%q is not the ID of a feeder", m.Feeder)
	v.check(m.Bus != "", "bus", "is missing")
	_, err := wire.ParsePhase(m.Phase)
	v.check(err == nil, "phase", "%v", err)
}

func validatePreset(v *validator, preset, topic string) {
	if preset != "" {
		oneOf(v, "preset", preset, "tasmota", "shelly", "zigbee2mqtt")
	}
	v.check(preset != "" || topic == "", "topic", "has no effect without a preset")
	validateTopic(v, topic)
}

func validateTopic(v *validator, topic string) {
	v.check(!strings.ContainsAny(topic, "+#\x00"), "topic", "%q must name one topic, without + or #", topic)
	v.check(len(topic) <= 1024, "topic", "is longer than 1024 bytes")
}

func (f *MQTTField) validatePower(v *validator, preset string) {
	f.validate(v, preset, "W", "kW", "MW")
}

// validate checks a field that must have one of the units, or no unit if there are none.
func (f *MQTTField) validate(v *validator, preset string, units ...string) {
	if f == nil {
		return
	}
	v.check(f.Topic != "" || preset != "", "topic", "is missing")
	validateTopic(v, f.Topic)
	if len(units) > 0 {
		oneOf(v, "unit", f.Unit, units...)
	} else {
		v.check(f.Unit == "", "unit", "has no effect here")
	}
	isPower := slices.Contains(units, "W")
	v.check(f.Sign == 1 || f.Sign == -1 && isPower, "sign", "must be 1, or -1 for a power that is positive when generated")
	v.check(f.MaxAge >= 0 && f.MaxAge <= 24*time.Hour, "max_age", "must be from 0s to 24h")
}
