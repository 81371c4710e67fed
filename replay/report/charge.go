package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// charge shows how full a fleet's batteries are.
type charge struct {
	fleet   string
	percent trace
}

func newCharge(f FleetMeta, step time.Duration) fleetView {
	return &charge{f.ID, newTrace(coarsePoints, step)}
}

func (c *charge) add(at time.Time, f *FleetStep) {
	if f.Charge != nil {
		c.percent.add(at, 100**f.Charge)
	}
}

func (c *charge) render(sum Summary) []panel {
	if c.percent.empty() {
		return nil
	}
	return []panel{{Chart: &chart.Chart{
		Title: "Fleet " + c.fleet + ", state of charge", Unit: "% of capacity",
		From: sum.Start, To: sum.End, Include: []float64{0, 100},
		Caption: "The energy stored in all its batteries. " + c.percent.resolution(),
		Series:  []chart.Series{c.percent.line("", chart.Line, chart.Green)},
	}}}
}
