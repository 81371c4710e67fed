package wire

import (
	"fmt"
	"strings"
	"testing"
)

func TestBusesMayBeWholeNumbers(t *testing.T) {
	for buses, want := range map[string]string{
		`[17, 18]`: "[17 18]", `["a",18]`: "[a 18]", `[17,18.0]`: "[17 18]", `[17,1.5]`: "bus[1] is", `[17,null]`: "bus[1] is",
	} {
		m, err := Decode("gridloop.meter.f1", []byte(`{"time":"2026-07-01T12:00:00Z","p_kw":[1,2],"bus":`+buses+`}`))
		if got := fmt.Sprint(m, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", buses, got, want)
		}
	}
}
