package mqtt

import (
	"math"
	"testing"
)

func TestValuesAreFoundByTheirPaths(t *testing.T) {
	none := math.NaN()
	for _, c := range []struct {
		payload, path string
		want          float64
	}{
		{" 21.5\n", "", 21.5},
		{"ON", "", 1},
		{`"offline"`, "", 0},
		{`{"a": {"b:0": [1, {"w": "-3e2"}]}}`, "a.b:0.1.w", -300},
		{`{"0": true}`, "0", 1},
		{`{"w": null}`, "w", none},
		{`{"W": 1}`, "w", none},
		{`{"w": [1]}`, "w", none},
		{`{"w": [1]}`, "w.-1", none},
		{`{"w": 1`, "w", none},
		{`{"w": 1e999}`, "w", none},
		{"NaN", "", none},
		{"21,5", "", none},
		{"unavailable", "", none},
		{"", "", none},
	} {
		got, err := extract([]byte(c.payload), c.path)
		if (err != nil) != math.IsNaN(c.want) || err == nil && got != c.want {
			t.Errorf("%q of %s: got %g, %v; want %g", c.path, c.payload, got, err, c.want)
		}
	}
}

func FuzzExtract(f *testing.F) {
	f.Add([]byte(`{"ENERGY": {"Power": [5, "7"]}}`), "ENERGY.Power.1")
	f.Add([]byte("OFF"), "")
	f.Fuzz(func(t *testing.T, payload []byte, path string) {
		x, err := extract(payload, path)
		if math.IsNaN(x) || math.IsInf(x, 0) || err != nil && len(err.Error()) > 400 {
			t.Errorf("got %g, %v", x, err)
		}
	})
}
