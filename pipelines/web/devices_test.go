package web

import (
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestDevicesOfAGatewayThatFallsSilent(t *testing.T) {
	p, start := newDevices(false), time.Now()
	report := wire.GatewayHealth{Gateway: "garage", Total: 500, Failing: 1, Problems: []string{"mqtt broker: refused"}, Devices: []wire.DeviceHealth{
		{Name: "cp1", Fleet: "garage"}, {Name: "cp2", Fleet: "garage", Fault: "no answer"},
	}}
	p.observe(entry{message: report, logged: start})
	show := func(after time.Duration, filter string) *state {
		st := &state{}
		p.show(st, scene{now: start.Add(after), filter: filter})
		st.Verdict.conclude()
		return st
	}
	st := show(time.Second, "")
	if listed := st.Devices.Devices; listed.Total != 500 || listed.Items[0].Name != "cp2" || st.Verdict.Headline != "A device is failing." {
		t.Errorf("got %+v under %q", listed, st.Verdict.Headline)
	}
	if listed := show(time.Second, "CP1").Devices.Devices; listed.Total != 1 {
		t.Errorf("filtered: %+v", listed)
	}
	if got := p.problems(start); !slices.Equal(got, report.Problems) {
		t.Errorf("problems: %q", got)
	}

	if got := p.problems(start.Add(time.Minute)); !slices.Equal(got, []string{"garage has not reported for 1m0s"}) {
		t.Errorf("problems in silence: %q", got)
	}
	if v := show(time.Minute, "").Devices; v.Gateways.Items[0].State != "silent" || v.Devices.Total != 0 {
		t.Errorf("in silence: %+v", v)
	}

	report.Stopped = true
	p.observe(entry{message: report, logged: start})
	if got := p.problems(start.Add(time.Minute)); got != nil || show(time.Minute, "").Verdict.Level != warning {
		t.Errorf("problems after a clean stop: %q", got)
	}
	if v := show(time.Hour, "").Devices; v != nil {
		t.Errorf("an hour later: %+v", v)
	}
}
