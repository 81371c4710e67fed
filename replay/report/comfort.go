package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// comfort shows where indoor temperatures lie within their dead bands.
type comfort struct {
	fleet                              string
	coldest, p10, median, p90, warmest trace
}

func newComfort(f FleetMeta, step time.Duration) fleetView {
	t := newTrace(coarsePoints, max(step, time.Minute))
	return &comfort{f.ID, t, t, t, t, t}
}

func (c *comfort) add(at time.Time, f *FleetStep) {
	b := f.Band
	if b == nil || !finite(b.Min, b.P10, b.Median, b.P90, b.Max) {
		return
	}
	c.coldest.add(at, b.Min)
	c.p10.add(at, b.P10)
	c.median.add(at, b.Median)
	c.p90.add(at, b.P90)
	c.warmest.add(at, b.Max)
}

func (c *comfort) render(sum Summary) []panel {
	if c.median.empty() {
		return nil
	}
	caption := "0 is the cold edge of each device's own dead band and 1 the warm edge. " + c.median.resolution()
	if c.median.merged() {
		caption += " Bands are the widest in that time."
	}
	return []panel{{Chart: &chart.Chart{
		Title: "Fleet " + c.fleet + ", indoor temperature", Unit: "share of dead band",
		From: sum.Start, To: sum.End, Tall: true, Caption: caption,
		Series: []chart.Series{
			between("All devices", chart.Slate, &c.coldest, &c.warmest),
			between("Middle 80%", chart.Blue, &c.p10, &c.p90),
			c.median.line("Median", chart.Line, chart.Blue),
			limit("Dead band", 0, sum.Start, sum.End),
			limit("", 1, sum.Start, sum.End),
		},
	}}}
}
