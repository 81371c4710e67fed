package wire

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

// expand writes out a payload, in which @ stands for a time field at noon and # for one o'clock.
var expand = strings.NewReplacer("@", `"time":"2026-07-01T12:00:00Z"`, "#", `"2026-07-01T13:00:00Z"`).Replace

func TestTimesInEverySpelling(t *testing.T) {
	for spelling, after := range map[string]time.Duration{
		`1782907200`: 0, `"1782907200"`: 0, `1782907200.1`: 100 * time.Millisecond, `1.7829072e9`: 0,
		`1782907200123`: 123 * time.Millisecond, `"1782907200123"`: 123 * time.Millisecond, `1782907200000000001`: 1,
		`"2026-07-01T12:00:00+0000"`: 0, `"2026-07-01 12:00:00Z"`: 0, `"2026-07-01 07:00:00.5 -0500"`: time.Second / 2,
		`"2026-07-01 14:00:00+02"`: 0, `"2026-07-01t12:00z"`: 0, `"2026-07-01 12:00:00 UTC"`: 0,
		`"2026-07-01 12:00:00 +0000 UTC"`: 0, `"20260701T120000Z"`: 0,
	} {
		m, err := Decode("gridloop.signal.regulation", []byte(`{"value":0,"time":`+spelling+`}`))
		if err != nil || !m.When().Equal(noon.Add(after)) {
			t.Errorf("%s: got %v, %v", spelling, m, err)
		}
	}
}

// salvageCases give, for a payload, its pieces as they would be encoded and a part of the reason.
// Without pieces, the whole message is refused.
var salvageCases = []struct{ subject, payload, pieces, reason string }{
	// Spellings with one meaning.
	{"signal.regulation", "\uFEFF" + `{@,"Value":" -0.4"}`, `{@,"value":-0.4}`, ""},
	{
		"fleet.a.power", `{@,"power_kw":"1e3","command_seq":12.0,"cycling":{"on":"3","starts":0.0,"stops":1},"battery":null}`,
		`{@,"power_kw":1000,"command_seq":12,"cycling":{"on":3,"starts":0,"stops":1}}`, "",
	},
	{"fleet.a.visit", `{@,"vehicle":41,"event":"Arrived"}`, `{@,"vehicle":"41","event":"arrived"}`, ""},
	{"meter.f", `{@,"bus":17,"p_kw":"2","q_kvar":null}`, `{@,"bus":["17"],"p_kw":[2]}`, ""},
	{"substation.s.states", `{@,"device":[1,2],"temp_c":[20,21],"on":[true,false]}`, `{@,"device":["1","2"],"temp_c":[20,21],"on":[1,0]}`, ""},

	// Spellings with more than one, and missing values that are needed.
	{"signal.regulation", `{"time":"2026-07-01 12:00:00","value":0}`, "", "has no time zone"},
	{"signal.regulation", `{"time":"2026-07-01 12:00:00 CST","value":0}`, "", "not a time"},
	{"signal.regulation", `{"time":86400,"value":0}`, "", "time is 86400, not a Unix time"},
	{"signal.regulation", `{"time":20260701120000,"value":0}`, "", "not a Unix time"},
	{"signal.regulation", `{@,"value":NaN}`, "", `value is "NaN", not a number`},
	{"signal.regulation", `{"value":NaN,}`, "", "invalid JSON at byte 10"},
	{"signal.other", `{@,"value":0}`, "", "the signals are"},
	{"fleet.a.power", `{@,"power_kw":"1,234"}`, "", "not a number"},
	{"fleet.a.power", `{@,"power_kw":"0x10"}`, "", "not a number"},
	{"fleet.a.power", `{@,"power_kw":""}`, "", `power_kw is "", not a number`},
	{"constraint.f", `{@,"expires":#,"u_min":-1,"u_max":null}`, "", "u_max is missing"},
	{"reserve.a.award", `{@,"shed_kw":1}`, "", "absorb_kw is missing"},
	{"command.a", `{@,"expires":#,"u":1,"seq":null}`, "", "seq is missing"},
	{"command.a", `{@,"expires":#,"u":1,"blocked":{"bus":["1"],"share":[null]}}`, "", "blocked.share[0] is missing"},
	{"flexibility.a", `{@,"bus":[1],"devices":1,"power_kw":1,"on":1,"on_kw":1,"kvar_per_kw":null}`, "", "kvar_per_kw is missing"},

	// Optional parts.
	{"fleet.a.power", `{@,"power_kw":5,"cycling":{"starts":1,"stops":1}}`, `{@,"power_kw":5}`, "cycling.on is missing"},
	{"fleet.a.power", `{@,"power_kw":5,"cycling":{"on":1.5,"starts":1,"stops":1}}`, `{@,"power_kw":5}`, "not a whole number"},
	{"fleet.a.power", `{@,"power_kw":5,"vehicles":{}}`, `{@,"power_kw":5}`, "vehicles.flexible is missing"},
	{"fleet.a.power", `{@,"power_kw":5,"command_seq":-1}`, `{@,"power_kw":5}`, "command_seq is -1"},
	{"fleet.a.power", `{@,"power_kw":5,"battery":{"min_kw":-9,"max_kw":9,"charge":0.2}}`, `{@,"power_kw":5}`, "battery.power_kw is missing"},
	{
		"fleet.a.power", `{@,"power_kw":5,"battery":{"power_kw":5,"min_kw":-9,"max_kw":9,"charge":null}}`,
		`{@,"power_kw":5,"battery":{"power_kw":5,"min_kw":-9,"max_kw":9,"charge":0.5}}`, "battery.charge is missing",
	},
	{"fleet.a.visit", `{@,"vehicle":"v","event":"arrived","energy_kwh":null,"rated_kw":7}`, `{@,"vehicle":"v","event":"arrived","rated_kw":7}`, "energy_kwh is missing"},
	{"substation.s.power", `{@,"power_kw":5,"forecast_kw":"n/a"}`, `{@,"power_kw":5}`, "forecast_kw is"},
	{"blocking.a", `{@,"fraction":0.5,"detail":{"on":1}}`, `{@,"fraction":0.5}`, "detail.off is missing"},
	{"control.a", `{@,"action":"PAUSE","by":{}}`, `{@,"action":"pause"}`, "by is {}"},
	{
		"award.a", `{@,"periods":[{"start":1782907200,"end":#,"capacity_kw":""},{"start":1782907200,"end":#,"capacity_kw":0}]}`,
		`{@,"periods":[{"start":"2026-07-01T12:00:00Z","end":#,"capacity_kw":0}]}`, "periods[0].capacity_kw is",
	},
	{"award.a", `{@,"replace":true,"periods":[{"start":1782907200,"end":#}]}`, "", "periods[0].capacity_kw is missing"},

	// Cells.
	{
		"meter.f", `{@,"bus":[1,2,3],"p_kw":[4,5,6],"voltage_pu":[null,0.98,0.90]}`,
		`{@,"bus":["2","3"],"p_kw":[5,6],"voltage_pu":[0.98,0.9]} {@,"bus":["1"],"p_kw":[4]}`, "voltage_pu[0] of bus 1 is missing",
	},
	{"meter.f", `{@,"bus":[1,2],"p_kw":[-9999,5]}`, `{@,"bus":["2"],"p_kw":[5]}`, "-9999, a marker for no value"},
	{"meter.f", `{@,"bus":[1,2],"p_kw":[4,5],"q_kvar":[NaN,1]}`, `{@,"bus":["1"],"p_kw":[4]} {@,"bus":["2"],"p_kw":[5],"q_kvar":[1]}`, "q_kvar[0]"},
	{"meter.f", `{@,"bus":[1,2],"p_kw":[4],"voltage_pu":[1,0.9]}`, `{@,"bus":["1","2"],"voltage_pu":[1,0.9]}`, "p_kw has 1 values for 2 rows"},
	{"meter.f", `{@,"bus":[1,2,3,4,5],"voltage_pu":[null,"",-1,65535,{}]}`, "", "; and 2 more"},
	{
		"flexibility.a", `{@,"bus":[1,2],"devices":[3,4],"power_kw":[5,6],"on":["?",1],"on_kw":[7,8]}`,
		`{@,"bus":["2"],"devices":[4],"power_kw":[6],"on":[1],"on_kw":[8],"kvar_per_kw":0}`, "on[0] of bus 1",
	},
	{
		"signal.frequency", `{@,"step_s":1,"hz":[50.1,null,49.9,49.8]}`,
		`{"time":"2026-07-01T11:59:57Z","hz":[50.1],"step_s":1} {@,"hz":[49.9,49.8],"step_s":1}`, "hz[1] is missing",
	},
	{
		"substation.s.states", `{@,"device":["a","b"],"step_s":10,"temp_c":[20,21,22,-127],"on":[1,1,0,0]}`,
		`{"time":"2026-07-01T11:59:50Z","device":["b"],"temp_c":[22],"on":[0],"step_s":10} {@,"device":["a"],"temp_c":[20,21],"on":[1,1],"step_s":10}`,
		"temp_c[3] of device b is -127",
	},
	{
		"substation.s.inventory",
		`{@,"device":["a","b"],"rated_kw":[null,5],"low_c":[1,2],"high_c":[3,4],"resistance_c_per_kw":[2,2],"capacitance_kwh_per_c":[3,3],"cop":[3,null]}`,
		`{@,"device":["b"],"rated_kw":[5],"low_c":[2],"high_c":[4],"resistance_c_per_kw":[0],"capacitance_kwh_per_c":[0],"cop":[0]}`,
		"rated_kw[0] of device a is missing or not a number; cop[1] of device b",
	},
}

func TestSalvage(t *testing.T) {
	for _, c := range salvageCases {
		s, why := Salvage(root+c.subject, []byte(expand(c.payload)))
		var pieces []string
		if why == nil {
			why = s.SetAside
			for _, piece := range s.Pieces() {
				payload, _ := Encode(piece)
				pieces = append(pieces, string(payload))
			}
		}
		rightReason := (why == nil) == (c.reason == "") && strings.Contains(fmt.Sprint(why), c.reason)
		if got := strings.Join(pieces, " "); got != expand(c.pieces) || !rightReason {
			t.Errorf("%s\n got %s: %v\nwant %s: %s", c.payload, got, why, expand(c.pieces), c.reason)
		}
		if _, err := Decode(root+c.subject, []byte(expand(c.payload))); (err == nil) != (c.reason == "") {
			t.Errorf("%s: Decode gave %v", c.payload, err)
		}
	}
}

func TestVoltsAreKeptApartFromPerUnit(t *testing.T) {
	payload := []byte(expand(`{@,"bus":[1,2],"voltage_pu":[7150,0.97]}`))
	s, err := Salvage("gridloop.meter.f", payload)
	want := []Message{
		Meter{Feeder: "f", Time: noon, Bus: Names{"1"}, Volts: Column{7150}},
		Meter{Feeder: "f", Time: noon, Bus: Names{"2"}, VoltagePU: Column{0.97}},
	}
	if err != nil || s.SetAside != nil || !reflect.DeepEqual(s.Pieces(), want) {
		t.Errorf("got %+v, %v", s, err)
	}
	_, decoding := Decode("gridloop.meter.f", payload)
	_, encoding := Encode(want[0])
	if decoding == nil || encoding == nil {
		t.Errorf("volts were decoded or encoded as a whole message: %v, %v", decoding, encoding)
	}
}

// FuzzSalvage checks that whatever is salvaged is valid, can be saved as JSON, and is the same each time.
func FuzzSalvage(f *testing.F) {
	for _, c := range salvageCases {
		f.Add(c.subject, expand(c.payload))
	}
	f.Fuzz(func(t *testing.T, subject, payload string) {
		s, err := Salvage(root+subject, []byte(payload))
		again, errAgain := Salvage(root+subject, []byte(payload))
		if fmt.Sprint(err) != fmt.Sprint(errAgain) || !reflect.DeepEqual(s, again) {
			t.Fatalf("first %+v, %v; then %+v, %v", s, err, again, errAgain)
		}
		if err != nil {
			return
		}
		for _, piece := range s.Pieces() {
			_, unsaved := json.Marshal(piece)
			if invalid := piece.Validate(); invalid != nil || unsaved != nil {
				t.Errorf("%+v: %v, %v", piece, invalid, unsaved)
			}
		}
	})
}

func BenchmarkWellFormed(b *testing.B) {
	meter := Meter{Feeder: "f", Time: noon}
	for i := range 100 {
		meter.Bus, meter.PKW = append(meter.Bus, fmt.Sprint(i)), append(meter.PKW, 60.25+float64(i))
		meter.VoltagePU = append(meter.VoltagePU, 0.9875)
	}
	for name, m := range map[string]Message{
		"meter": meter,
		"power": FleetPower{Fleet: "a", Time: noon, PowerKW: 2093.5, Cycling: &Cycling{On: 370, Starts: 2}},
	} {
		payload, _ := Encode(m)
		subject := m.Subject()
		for way, decode := range map[string]func(string, []byte) (Message, error){"strict": DecodeStrict, "lenient": Decode} {
			b.Run(name+"/"+way, func(b *testing.B) {
				for b.Loop() {
					if _, err := decode(subject, payload); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
