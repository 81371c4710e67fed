package config

import (
	"strings"
	"testing"
)

func TestFaultsOfModbusMQTTAndDNP3NameTheirKeys(t *testing.T) {
	const (
		store = "fleets: [{id: b, kind: battery, count: 2}]\ngateway:\n  "
		rooms = "fleets: [{id: ac, count: 2, rated_kw: 2}]\ngateway:\n  "
	)
	battery := func(keys string) string {
		return store + "modbus: {batteries: [{name: one, fleet: b, address: 'h:502', " + keys + "}]}"
	}
	mapped := func(keys string) string {
		return battery("capacity_kwh: 9, rated_kw: 3, registers: {power: {address: 0, type: int16}, charge: {address: 1, type: uint16}, " + keys + "}")
	}
	thermostat := func(keys string) string {
		return rooms + "mqtt: {url: 'mqtt://h:1883', thermostats: [{name: den, fleet: ac, band_c: [22, 24], " + keys + "}]}"
	}
	const (
		setpoint = "setpoint: {address: 2, type: int16}, "
		timeout  = "timeout: {address: 3, type: uint16}, "
		sensors  = "temperature: {topic: t, unit: C}, state: {topic: s}, "
	)
	for text, want := range map[string]string{
		store + "dnp3: {}":                                                                                     "dnp3.listen: is missing",
		store + "dnp3: {listen: ':20000'}":                                                                     "dnp3.tls: is missing",
		store + "dnp3: {dial: ['pjm:2000']}":                                                                   "dnp3.tls: is missing",
		store + "dnp3: {listen: ':1', tls: {cert: c, key: k}}":                                                 "tls.ca: is missing",
		store + "dnp3: {listen: ':1', tls: {cert: c, key: k, ca: a}}":                                          "tls.masters: must list",
		store + "dnp3: {listen: 'localhost:1', points: [{name: signal}]}":                                      "points: lacks assignment",
		store + "dnp3: {listen: 'localhost:1', points: [{name: signal}, {name: power}, {name: assignment}]}":   "points[2].index: 0 is also that of signal",
		store + "dnp3: {listen: 'localhost:1', points: [{name: signal, scale: 0}]}":                            "points[0].scale: must be",
		"fleets: [{id: a, count: 9}, {id: b, count: 9}]\ngateway:\n  dnp3: {listen: 'localhost:1'}":            "join them in a portfolio",
		rooms + "modbus: {batteries: [{name: one, fleet: ac, address: 'h:502'}]}":                              "needs a fleet with batteries",
		store + "modbus: {meters: [{name: m, fleet: b, address: 'h:502'}]}":                                    "meters[0].power: is missing",
		store + "mqtt: {url: 'http://h:1883', meters: [{name: m}]}":                                            "mqtt.url: must be like",
		store + "mqtt: {url: 'mqtt://h:1883', meters: [{name: m, fleet: b, power: {topic: p}}]}":               `power.unit: "" is not one of W, kW, MW`,
		store + "mqtt: {url: 'mqtt://h:1883', meters: [{name: m, feeder: f, bus: '1', preset: tasmota}]}":      `feeder: "f" is not the ID of a feeder`,
		battery("}, {name: two, fleet: b, address: 'h:502'"):                                                   "batteries[1].address: is also that of batteries[0]",
		battery("}, {name: one, fleet: b, address: 'i:502'"):                                                   `name: "one" is used twice`,
		battery("registers: {power: {type: int16}}"):                                                           "power.address: is missing",
		battery("registers: {power: {address: 9, type: int16, scale_factor: 200}}"):                            "scale_factor: 200 is outside 0 to 132",
		mapped(setpoint + "volatile: true"):                                                                    "timeout: is missing; without one, a setpoint would outlive",
		mapped(setpoint + timeout):                                                                             "volatile: must be true",
		mapped(timeout + "volatile: true, setpoint: {address: 2, type: uint16}"):                               "setpoint.type: must have a sign",
		thermostat("preset: tasmota, fallback: on"):                                                            "temperature: is missing",
		thermostat(sensors + "preset: tasmota"):                                                                "fallback: is missing",
		thermostat(sensors + "preset: zigbee2mqtt, fallback: on"):                                              "fallback: can't be on",
		thermostat(sensors + "preset: shelly, fallback: on, topic: 'a/#'"):                                     "without + or #",
		thermostat(sensors + "fallback: on, command: {topic: c, on: '1', off: '0'}"):                           "command.off: needs {seconds}",
		thermostat(sensors + "fallback: off, command: {topic: c, on: '1 {seconds}', off: '0 {milliseconds}'}"): "command.off: must have no timer",
	} {
		_, err := Parse("c.yaml", []byte(text))
		if err == nil || !strings.HasPrefix(err.Error(), "c.yaml:3: gateway.") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v, want %s", text, err, want)
		}
	}
}
