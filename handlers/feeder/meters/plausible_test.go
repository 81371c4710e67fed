package meters

import (
	"reflect"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/wire"
)

func TestUnitAndSign(t *testing.T) {
	m := example(t)
	// scaled has buses from the second to the n-th at shares of their nominal P and Q.
	scaled := func(n int, p, q float64) wire.Meter {
		batch := wire.Meter{Time: at(0), Bus: m.Buses()[1:n]}
		for i := 1; i < n; i++ {
			batch.PKW, batch.QKVAr = append(batch.PKW, p*m.Nominal().PKW[i]), append(batch.QKVAr, q*m.Nominal().QKVAr[i])
		}
		return batch
	}
	flipped := func(rows int) wire.Meter {
		batch := scaled(50, 1, 1)
		for i := range rows {
			batch.PKW[i], batch.QKVAr[i] = -batch.PKW[i], -batch.QKVAr[i]
		}
		return batch
	}
	for name, c := range map[string]struct {
		batch wire.Meter
		want  string
	}{
		"in W":                  {scaled(50, 1000, 1000), "in W"},
		"a light load in W":     {scaled(50, 100, 100), "in W"},
		"one bus in W":          {scaled(2, 1000, 1000), "in W"},
		"reversed":              {flipped(49), "sign reversed"},
		"nearly all reversed":   {flipped(47), "sign reversed"},
		"a heavy overload":      {scaled(50, 5, 5), ""},
		"a large new load":      {wire.Meter{Time: at(0), Bus: []string{"1"}, PKW: wire.Column{6000}}, ""},
		"export everywhere":     {scaled(50, -1, 1), ""},
		"export without kvar":   {power(m, 0, 50, -1), ""},
		"export at a few buses": {flipped(8), ""},
		"two generators":        {scaled(3, -1, -1), ""},
	} {
		p := New(m, staleAfter)
		switch err := p.Read(c.batch, at(0)); {
		case (err == nil) != (c.want == ""), err != nil && !strings.Contains(err.Error(), c.want):
			t.Errorf("%s: error %v, want %q", name, err, c.want)
		case err != nil && !reflect.DeepEqual(p.State, New(m, staleAfter).State):
			t.Errorf("%s changed the state", name)
		}
	}
}
