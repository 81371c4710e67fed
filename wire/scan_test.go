package wire

import (
	"fmt"
	"reflect"
	"testing"
)

func FuzzScannerAgreesWithEncodingJSON(f *testing.F) {
	const at = `"time":"2026-07-01T12:00:00.5+02:00"`
	for _, number := range []string{
		"0", "-0", "-0.0", "0.1", "2093.517", "999999.999999999", "0.30000000000000004", "12345678901234567890e-17", "1E+2", "1e999",
		"01", "-", "1.", ".5", "+1", "1e", "1e+-2", "0x1", "NaN", "null", `"1"`, "", "1,", "1 2", "[1]",
	} {
		f.Add(`{` + at + `,"bus":["1"],"p_kw":[` + number + `]}`)
		f.Add(`{` + at + `,"bus":["1"],"devices":[2],"power_kw":[3],"on":[1],"on_kw":[3],"kvar_per_kw":` + number + `}`)
	}
	for _, rest := range []string{
		` "bus" : [ "a]" , "b,c" ] , "p_kw" : [ 1 , 2 ], "q_kvar":[3,4], "voltage_pu":[1,0.9] } `,
		`"bus":["\u0031"],"p_kw":[1]}`, `"bus":["é"],"p_kw":1}`, `"bus":["1"],"P_KW":[1]}`, `"bus":["1"],"p_kw":[1],"p_kw":[2]}`,
		`"bus":["1"],"p_kw":[1],}`, `"bus":["1"],"p_kw":[1]}x`, `"bus":["1"],"p_kw":[1]`, `"bus":["1"],"p_kw":[1],"time":null}`,
		`"bus":["1"],"devices":[1],"power_kw":[2],"on":[3],"off":[4],"on_kw":[5],"off_kw":[6],"starting_kw":[7],"stopping_kw":[8],` +
			`"battery_kw":[9],"battery_min_kw":[10],"battery_hold_kw":[11],"battery_max_kw":[12]}`,
	} {
		f.Add(`{` + at + `,` + rest)
	}
	f.Fuzz(func(t *testing.T, text string) {
		payload := []byte(text)
		// Printing tells -0 from 0.
		outcome := func(m Message, err error) string { return fmt.Sprintf("%v %+v %v", reflect.TypeOf(m), m, err) }
		if got, want := outcome(DecodeStrict("gridloop.meter.f", payload)), outcome(fill(Meter{Feeder: "f"}, payload)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got, want := outcome(DecodeStrict("gridloop.flexibility.f", payload)), outcome(fill(Flexibility{Fleet: "f"}, payload)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}
