package report

import (
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
)

// tracking shows power against its target over the whole run.
type tracking struct {
	baseline, target, power, errorKW chart.Trace
}

func newTracking(m Meta) *tracking {
	t := chart.NewTrace(chart.FinePoints, m.Step)
	return &tracking{t, t, t, t}
}

func (t *tracking) add(s Step) {
	t.baseline.Add(s.Time, s.BaselineKW)
	t.target.Add(s.Time, s.TargetKW)
	t.power.Add(s.Time, s.PowerKW)
	t.errorKW.Add(s.Time, s.errorKW())
}

func (t *tracking) render(sum Summary) page.Block {
	return page.Block{Title: "Tracking", Lead: "How closely the devices' power followed the target, which the signal moves around the baseline.", Panels: []page.Panel{
		{Chart: &chart.Chart{
			Title: "Power and target", Unit: "kW", From: sum.Start, To: sum.End, Tall: true,
			Caption: "Where the power follows well, its line covers the target's. " + t.power.Resolution(),
			Series: []chart.Series{
				t.power.Envelope("Power, lowest to highest", chart.Blue),
				t.baseline.Line("Baseline", chart.Dashed, chart.Ink),
				t.target.Line("Target", chart.Line, chart.Orange),
				t.power.Line("Power", chart.Line, chart.Blue),
			},
		}},
		{Chart: &chart.Chart{
			Title: "Tracking error", Unit: "kW", From: sum.Start, To: sum.End, Include: []float64{0},
			Caption: "The power less the target. Above zero, the devices drew too much. " + t.errorKW.Resolution(),
			Series: []chart.Series{
				t.errorKW.Envelope("Lowest to highest", chart.Red),
				t.errorKW.Line("Error", chart.Line, chart.Red),
			},
		}},
	}}
}
