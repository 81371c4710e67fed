package report

import (
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
)

// comfort shows where indoor temperatures lie within their dead bands.
type comfort struct {
	fleet                              string
	coldest, p10, median, p90, warmest chart.Trace
}

func newComfort(f FleetMeta, step time.Duration) fleetView {
	t := chart.NewTrace(chart.CoarsePoints, max(step, time.Minute))
	return &comfort{f.ID, t, t, t, t, t}
}

func (c *comfort) add(at time.Time, f *FleetStep) {
	b := f.Band
	if b == nil || !finite.All(b.Min, b.P10, b.Median, b.P90, b.Max) {
		return
	}
	c.coldest.Add(at, b.Min)
	c.p10.Add(at, b.P10)
	c.median.Add(at, b.Median)
	c.p90.Add(at, b.P90)
	c.warmest.Add(at, b.Max)
}

func (c *comfort) render(sum Summary) []page.Panel {
	if c.median.Empty() {
		return nil
	}
	caption := "Each room is placed within its own dead band: 0 is the cold edge and 1 the warm edge, so rooms between the dashed lines are comfortable. " + c.median.Resolution()
	if c.median.Merged() {
		caption += " The shading is the widest in that time."
	}
	return []page.Panel{{Chart: &chart.Chart{
		Title: "Fleet " + c.fleet + ", indoor temperature", Unit: "share of dead band",
		From: sum.Start, To: sum.End, Tall: true, Caption: caption,
		Series: []chart.Series{
			chart.Between("All devices", chart.Slate, &c.coldest, &c.warmest),
			chart.Between("Middle 80%", chart.Blue, &c.p10, &c.p90),
			c.median.Line("Median", chart.Line, chart.Blue),
			chart.Limit("Dead band", 0, sum.Start, sum.End),
			chart.Limit("", 1, sum.Start, sum.End),
		},
	}}}
}
