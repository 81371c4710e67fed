package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

func TestFloodIsCountedAndControlGoesOn(t *testing.T) {
	const flood = 5000
	c := connect(t, startService(t, smallest(t, active+anyPort+"\ntelemetry: {max_rate: 100}")).nats)
	c.stepUntil("command.ac", 1, 0, 1)
	for i := range flood {
		c.send("control.ac", `"action":"jump"`)
		c.send(fmt.Sprintf("meter.house%d", i), `"bus":["1"],"p_kw":[1]`)
	}
	for party, source := range map[string]string{"aggregator": "gridloop.control.", "utility": "gridloop.meter.house"} {
		var rejections []wire.Rejected
		must.Eventually(t, "all of "+source+" is accounted for", func() bool {
			rejections = slices.DeleteFunc(heard[wire.Rejected](c, "rejected."+party), func(r wire.Rejected) bool {
				return !strings.HasPrefix(r.Source, source)
			})
			count := 0
			for _, r := range rejections {
				count += r.Count
			}
			return count == flood
		})
		if len(rejections) == flood {
			t.Errorf("each of %s got a rejection of its own", source)
		}
	}
	if !slices.ContainsFunc(heard[wire.Rejected](c, "rejected.aggregator"), func(r wire.Rejected) bool { return strings.Contains(r.Reason, "limit of 100") }) {
		t.Error("no rejection names the limit")
	}
	c.stepUntil("command.ac", 3, 0, 1)
}
