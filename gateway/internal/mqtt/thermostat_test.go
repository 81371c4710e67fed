package mqtt

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
)

// A room is a thermostat on a clock of its own, with what it has sent.
type room struct {
	*thermostat
	t    *testing.T
	now  time.Time
	sent []message
}

func newRoom(t *testing.T, keys string) *room {
	text := "fleets: [{id: ac, count: 1, rated_kw: 2}]\ngateway:\n  mqtt: {url: 'mqtt://127.0.0.1:1883', thermostats: [{name: den, fleet: ac, band_c: [22, 24], " + keys + "}]}"
	c := must.Get(config.Parse("test.yaml", []byte(text)))(t)
	r := &room{t: t, now: time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)}
	r.thermostat = newThermostat(c.Gateway.MQTT.Thermostats[0], c.Fleets[0], func(m message) error {
		r.sent = append(r.sent, m)
		return nil
	})
	return r
}

func (r *room) hear(topic, payload string) { r.receive(r.now, topic, []byte(payload), false) }
func (r *room) wait(d time.Duration)       { r.now = r.now.Add(d) }

func (r *room) read() (reading gateway.Reading, err error) {
	err = r.Read(r.now, &reading)
	return reading, err
}

// tell reads the device and then gives it a mode, as a gateway does.
func (r *room) tell(on bool) error {
	r.t.Helper()
	must.Get(r.read())(r.t)
	return r.Switch(r.now, gateway.Mode{On: on, Until: r.now.Add(3 * r.renew)})
}

func (r *room) wantNoReading(cause string) {
	r.t.Helper()
	if _, err := r.read(); err == nil || !strings.Contains(err.Error(), cause) {
		r.t.Errorf("got error %v, want one with %q", err, cause)
	}
}

const (
	tasmotaKeys = "preset: tasmota, temperature: {field: DS18B20.Temperature, unit: C}, "
	shellyKeys  = "preset: shelly, topic: plus1, temperature: {field: tF, unit: F}, "
	zigbeeKeys  = "preset: zigbee2mqtt, fallback: off, temperature: {topic: zigbee2mqtt/wall, field: temperature, unit: C}, "
	mappedKeys  = `fallback: on, temperature: {topic: t, unit: C}, power: {topic: p, unit: kW, sign: -1},
    command: {topic: set, on: run, off: 'rest {seconds}'}, `
)

func TestPresetsReadAndSwitch(t *testing.T) {
	rpc := func(params string) message {
		return message{"plus1/rpc", `{"id":1,"src":"gridloop","method":"Switch.Set","params":{"id":0,` + params + "}}"}
	}
	for _, c := range []struct {
		keys string
		// heard says that it runs at 1.8 kW and 23 °C, and sent is what stops it and starts it again.
		heard, sent []message
	}{
		{
			tasmotaKeys + "fallback: on",
			[]message{{"tele/den/SENSOR", `{"DS18B20":{"Temperature":23},"ENERGY":{"Power":1800}}`}},
			[]message{{"cmnd/den/SetOption0", "0"}, {"cmnd/den/PowerOnState", "1"}, {"cmnd/den/TimedPower1", "300000,OFF"}, {"cmnd/den/POWER", "ON"}},
		}, {
			tasmotaKeys + "fallback: off",
			[]message{{"stat/den/STATUS10", `{"StatusSNS":{"DS18B20":{"Temperature":23},"ENERGY":{"Power":1800}}}`}},
			[]message{{"cmnd/den/SetOption0", "0"}, {"cmnd/den/PowerOnState", "0"}, {"cmnd/den/POWER", "OFF"}, {"cmnd/den/TimedPower1", "300000,ON"}},
		}, {
			shellyKeys + "fallback: on",
			[]message{{"plus1/status/switch:0", `{"output":true,"apower":1800,"temperature":{"tF":130}}`}, {"plus1/status/temperature:100", `{"tF":73.4}`}},
			[]message{rpc(`"on":false,"toggle_after":300`), rpc(`"on":true`)},
		}, {
			shellyKeys + "fallback: off",
			[]message{{"plus1/status", `{"switch:0":{"output":true,"apower":1800},"temperature:100":{"tF":73.4}}`}},
			[]message{rpc(`"on":false`), rpc(`"on":true,"toggle_after":300`)},
		}, {
			zigbeeKeys,
			[]message{{"zigbee2mqtt/den", `{"state":"ON","power":1800}`}, {"zigbee2mqtt/wall", `{"temperature":23}`}},
			[]message{{"zigbee2mqtt/den/set", `{"state":"OFF"}`}, {"zigbee2mqtt/den/set", `{"state":"ON","on_time":300,"off_wait_time":0}`}},
		}, {
			mappedKeys, []message{{"t", "23"}, {"p", "-1.8"}}, []message{{"set", "rest 300"}, {"set", "run"}},
		},
	} {
		r := newRoom(t, c.keys)
		for _, m := range c.heard {
			if !slices.Contains(r.topics(), m.topic) {
				t.Errorf("%s: it doesn't subscribe to %s", c.keys, m.topic)
			}
			r.hear(m.topic, m.payload)
		}
		got, err := r.read()
		if err != nil || !got.On || got.PowerKW != 1.8 || math.Abs(got.TempC-23) > 1e-9 || len(r.sent) > 0 {
			t.Fatalf("%s: read %+v, %v, and sent %v", c.keys, got, err, r.sent)
		}
		must.Do(t, r.tell(false))
		must.Do(t, r.tell(true))
		if !slices.Equal(r.sent, c.sent) {
			t.Errorf("%s: sent\n%v, want\n%v", c.keys, r.sent, c.sent)
		}
	}
}

func TestOnlyFreshAndBelievableValuesAreReadings(t *testing.T) {
	r := newRoom(t, tasmotaKeys+"fallback: on")
	report := func(temperature string) string {
		return `{"DS18B20":{"Temperature":` + temperature + `},"ENERGY":{"Power":0}}`
	}
	r.wantNoReading("no temperature has come on tele/den/SENSOR")
	r.receive(r.now, "tele/den/SENSOR", []byte(report("23")), true)
	r.wantNoReading("only a retained message")
	for _, fault := range []string{"85", "-127", "73.4"} { // a DS18B20's two error codes, and °F
		r.hear("tele/den/SENSOR", report(fault))
		r.wantNoReading("check the unit")
	}
	r.hear("tele/den/SENSOR", report("23"))
	r.hear("tele/den/SENSOR", report("null"))
	must.Get(r.read())(t)

	r.hear("tele/den/LWT", "Offline")
	r.wantNoReading("offline")
	r.hear("tele/den/LWT", "Online")
	r.wait(7 * time.Minute)
	r.wantNoReading("no power has come on tele/den/SENSOR for over 6m")
}

func TestPowerOverrulesAMisreportedState(t *testing.T) {
	r := newRoom(t, zigbeeKeys)
	r.hear("zigbee2mqtt/wall", `{"temperature":23}`)
	for _, c := range []struct {
		report string
		kw     float64
	}{
		{`{"state":"OFF","power":1900}`, 1.9},
		{`{"state":"ON","power":3}`, 0.003},
		{`{"state":"OFF"}`, 0}, // the power is from before the switch, so the rating stands in
		{`{"state":"ON"}`, 2},
		{`{"power":0}`, 0},
	} {
		r.wait(time.Second)
		r.hear("zigbee2mqtt/den", c.report)
		if got := must.Get(r.read())(t); got.PowerKW != c.kw || got.On != (c.kw > 1) {
			t.Errorf("after %s: %+v", c.report, got)
		}
	}
}

func TestALostCommandIsRepeatedUntilThePowerConfirmsIt(t *testing.T) {
	r := newRoom(t, zigbeeKeys)
	r.hear("zigbee2mqtt/wall", `{"temperature":23}`)
	var sentAt []int
	var err error
	for second := 0; second < 200; second += 2 {
		r.hear("zigbee2mqtt/den", `{"state":"OFF","power":1900}`)
		err = r.tell(false)
		if len(r.sent) > len(sentAt) {
			sentAt = append(sentAt, second)
		}
		r.wait(2 * time.Second)
	}
	if !slices.Equal(sentAt, []int{0, 10, 30, 70, 150}) || err == nil || !strings.Contains(err.Error(), "doesn't turn off") {
		t.Errorf("sent at %v s, and ended with %v", sentAt, err)
	}
	r.hear("zigbee2mqtt/den", `{"state":"OFF","power":0}`)
	r.wait(r.renew)
	if err := r.tell(false); err != nil || len(r.sent) != 5 {
		t.Errorf("once it is confirmed: %v, and %d messages", err, len(r.sent))
	}
}

func TestTheLockoutCountsFromTheStopItself(t *testing.T) {
	r := newRoom(t, mappedKeys)
	r.hear("t", "23")
	r.hear("p", "-2")
	must.Get(r.read())(t)
	r.hear("p", "0") // by hand
	stopped := r.now
	for len(r.sent) == 0 {
		must.Do(t, r.tell(true))
		r.wait(time.Second)
	}
	if rest := r.now.Sub(stopped); rest != 5*time.Minute+time.Second {
		t.Errorf("started after %v", rest)
	}
}

func TestTheLockoutOutlastsARestartOfTheGateway(t *testing.T) {
	r := newRoom(t, mappedKeys)
	r.hear("t", "25")
	r.hear("p", "0")
	restarted := r.now
	for len(r.sent) == 0 {
		must.Do(t, r.tell(true))
		r.wait(time.Second)
	}
	if rest := r.now.Sub(restarted); rest != 5*time.Minute+time.Second {
		t.Errorf("started after %v", rest)
	}
}

func TestTasmotaIsPreparedOnceAndAfterEachAbsence(t *testing.T) {
	r := newRoom(t, tasmotaKeys+"fallback: on")
	r.hear("tele/den/SENSOR", `{"DS18B20":{"Temperature":23},"ENERGY":{"Power":1800}}`)
	for i := range 20 {
		if i == 10 {
			r.hear("tele/den/LWT", "Offline")
			r.hear("tele/den/LWT", "Online")
		}
		must.Do(t, r.tell(i%2 == 0))
	}
	if n := strings.Count(fmt.Sprint(r.sent), "SetOption0 0"); n != 2 || len(r.sent) != 24 {
		t.Errorf("sent %v", r.sent)
	}
}

func TestQueriesComeWhenReportsDoNotAndAfterACommand(t *testing.T) {
	r := newRoom(t, tasmotaKeys+"fallback: on")
	var askedAt []int
	for second := 0; second < 30; second += 2 {
		if second == 14 {
			must.Do(t, r.tell(false))
		}
		if len(r.queries(r.now)) > 0 {
			askedAt = append(askedAt, second)
			r.hear("stat/den/STATUS10", `{"StatusSNS":{"DS18B20":{"Temperature":23},"ENERGY":{"Power":1800}}}`)
		}
		r.wait(2 * time.Second)
	}
	if want := []int{0, 10, 16, 26}; !slices.Equal(askedAt, want) {
		t.Errorf("asked at %v s, want %v", askedAt, want)
	}
}
