package mqtt

import (
	"cmp"
	"strings"
	"time"

	"github.com/gridloop/gridloop/config"
)

type message struct{ topic, payload string }

// A preset holds the topics and fields of one firmware.
type preset struct {
	// reports holds the topics on which its sensors report, for a field that names none.
	// temperatures takes their place for a temperature, if that has topics of its own.
	reports, temperatures []place
	power, state, online  []config.MQTTField
	// queries make the device report, and change nothing. They are sent at most once in queryEvery.
	queries    []message
	queryEvery time.Duration
	// commands holds, by fallback state, the messages that turn the relay off and on.
	commands map[string]commands
}

// A place is a topic, and the path to the part of its payload that holds the sensors.
type place struct{ topic, prefix string }

type commands struct {
	off, on message
	// prepare sets the device up, and is sent before the first command.
	prepare []message
}

// presetFor returns a firmware's preset for the device whose part of the topics is name.
func presetFor(firmware, name string) preset {
	switch firmware {
	case "tasmota":
		return tasmota(name)
	case "shelly":
		return shelly(name)
	case "zigbee2mqtt":
		return zigbee2mqtt(name)
	}
	return preset{}
}

func tasmota(name string) preset {
	cmnd, stat, tele := "cmnd/"+name+"/", "stat/"+name+"/", "tele/"+name+"/"
	// Tasmota saves each switch to flash unless SetOption0 is 0. A timer doesn't survive a power
	// cut, so the relay must start in its fallback state.
	prepare := func(startsOn string) []message {
		return []message{{cmnd + "SetOption0", "0"}, {cmnd + "PowerOnState", startsOn}}
	}
	p := preset{
		reports: []place{{tele + "SENSOR", ""}, {stat + "STATUS10", "StatusSNS."}},
		state: []config.MQTTField{
			{Topic: stat + "POWER"}, {Topic: stat + "POWER1"},
			{Topic: tele + "STATE", Field: "POWER"}, {Topic: tele + "STATE", Field: "POWER1"},
			{Topic: stat + "STATUS11", Field: "StatusSTS.POWER"}, {Topic: stat + "STATUS11", Field: "StatusSTS.POWER1"},
		},
		online:  []config.MQTTField{{Topic: tele + "LWT"}},
		queries: []message{{cmnd + "STATUS", "11"}, {cmnd + "STATUS", "10"}},
		commands: map[string]commands{
			"on":  {off: message{cmnd + "TimedPower1", "{milliseconds},OFF"}, on: message{cmnd + "POWER", "ON"}, prepare: prepare("1")},
			"off": {off: message{cmnd + "POWER", "OFF"}, on: message{cmnd + "TimedPower1", "{milliseconds},ON"}, prepare: prepare("0")},
		},
	}
	p.power = locate(config.MQTTField{Field: "ENERGY.Power", Unit: "W"}, p.reports)
	return p
}

// shelly is for the second generation and later.
func shelly(name string) preset {
	set := func(params string) message {
		return message{name + "/rpc", `{"id":1,"src":"gridloop","method":"Switch.Set","params":{"id":0,` + params + `}}`}
	}
	// A component reports its changes on a topic of its own, and a query is answered for them all.
	placesOf := func(component string) []place {
		return []place{{name + "/status/" + component, ""}, {name + "/status", component + "."}}
	}
	relay := placesOf("switch:0")
	return preset{
		reports:      relay,
		temperatures: placesOf("temperature:100"), // the relay's own is that of its chip
		power:        locate(config.MQTTField{Field: "apower", Unit: "W"}, relay),
		state:        locate(config.MQTTField{Field: "output"}, relay),
		online:       []config.MQTTField{{Topic: name + "/online"}},
		queries:      []message{{name + "/command", "status_update"}},
		commands: map[string]commands{
			"on":  {off: set(`"on":false,"toggle_after":{seconds}`), on: set(`"on":true`)},
			"off": {off: set(`"on":false`), on: set(`"on":true,"toggle_after":{seconds}`)},
		},
	}
}

func zigbee2mqtt(name string) preset {
	topic := "zigbee2mqtt/" + name
	return preset{
		reports: []place{{topic, ""}},
		power:   []config.MQTTField{{Topic: topic, Field: "power", Unit: "W"}},
		state:   []config.MQTTField{{Topic: topic, Field: "state"}},
		online:  []config.MQTTField{{Topic: topic + "/availability", Field: "state"}},
		queries: []message{{topic + "/get", `{"state":""}`}}, queryEvery: time.Minute, // the radio is slow
		commands: map[string]commands{
			"off": {off: message{topic + "/set", `{"state":"OFF"}`}, on: message{topic + "/set", `{"state":"ON","on_time":{seconds},"off_wait_time":0}`}},
		},
	}
}

// fields returns where a quantity is found: where the configuration says, or else in the usual fields.
func (p preset) fields(configured *config.MQTTField, usual []config.MQTTField) []config.MQTTField {
	if configured == nil {
		return usual
	}
	isTemperature := configured.Unit == "C" || configured.Unit == "F"
	if isTemperature && p.temperatures != nil {
		return locate(*configured, p.temperatures)
	}
	return locate(*configured, p.reports)
}

// locate returns a field at each of the places, unless it has a topic of its own.
func locate(f config.MQTTField, places []place) []config.MQTTField {
	if f.Topic != "" {
		return []config.MQTTField{f}
	}
	fields := make([]config.MQTTField, len(places))
	for i, at := range places {
		fields[i] = f
		fields[i].Topic, fields[i].Field = at.topic, strings.TrimSuffix(at.prefix+f.Field, ".")
	}
	return fields
}

func (p preset) commandsOf(t config.MQTTThermostat) commands {
	if t.Command == nil {
		return p.commands[t.Fallback]
	}
	return commands{off: message{t.Command.Topic, t.Command.Off}, on: message{t.Command.Topic, t.Command.On}}
}

func describe(firmware, what string) string { return cmp.Or(firmware, "mapped") + " " + what }
