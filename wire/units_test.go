package wire_test

import (
	"cmp"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func TestAWrongUnitIsNamed(t *testing.T) {
	for _, c := range []struct{ subject, fields, unit string }{
		{"signal.frequency", `"hz":49980`, "mHz"},
		{"weather.outdoor", `"outdoor_c":95`, "°F"},
		{"fleet.ev.visit", `"vehicle":"a","event":"arrived","rated_kw":7200`, "W"},
		{"fleet.ev.visit", `"vehicle":"a","event":"arrived","energy_kwh":24000`, "Wh"},
	} {
		s, err := wire.Salvage("gridloop."+c.subject, []byte(`{"time":"2026-07-01T12:00:00Z",`+c.fields+`}`))
		if why := cmp.Or(err, s.SetAside); why == nil || !strings.Contains(why.Error(), "is it in "+c.unit+"?") {
			t.Errorf("%s: got %v", c.fields, why)
		}
	}
}
