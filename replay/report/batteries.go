package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
)

// charge shows how full a fleet's batteries are.
type charge struct {
	fleet   string
	percent chart.Trace
}

func newCharge(f FleetMeta, step time.Duration) fleetView {
	return &charge{f.ID, chart.NewTrace(chart.CoarsePoints, step)}
}

func (c *charge) add(at time.Time, f *FleetStep) {
	if f.Charge != nil {
		c.percent.Add(at, 100**f.Charge)
	}
}

func (c *charge) render(sum Summary) []page.Panel {
	if c.percent.Empty() {
		return nil
	}
	return []page.Panel{{Chart: &chart.Chart{
		Title: "Fleet " + c.fleet + ", state of charge", Unit: "% of capacity",
		From: sum.Start, To: sum.End, Include: []float64{0, 100},
		Caption: "The energy stored in all the fleet's batteries. When they are nearly full or empty, they can follow the signal only one way. " + c.percent.Resolution(),
		Series:  []chart.Series{c.percent.Line("", chart.Line, chart.Green)},
	}}}
}
