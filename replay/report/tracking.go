package report

import "github.com/gridloop/gridloop/replay/report/chart"

// tracking shows power against its target over the whole run.
type tracking struct {
	baseline, target, power, errorKW trace
}

func newTracking(m Meta) *tracking {
	t := newTrace(finePoints, m.Step)
	return &tracking{t, t, t, t}
}

func (t *tracking) add(s Step) {
	t.baseline.add(s.Time, s.BaselineKW)
	t.target.add(s.Time, s.TargetKW)
	t.power.add(s.Time, s.PowerKW)
	t.errorKW.add(s.Time, s.errorKW())
}

func (t *tracking) render(sum Summary) block {
	return block{Title: "Tracking", Panels: []panel{
		{Chart: &chart.Chart{
			Title: "Power and target", Unit: "kW", From: sum.Start, To: sum.End, Tall: true,
			Caption: "The signal moves the target around the baseline; power hides the target wherever it follows it. " + t.power.resolution(),
			Series: []chart.Series{
				t.power.envelope("Power, lowest to highest", chart.Blue),
				t.baseline.line("Baseline", chart.Dashed, chart.Ink),
				t.target.line("Target", chart.Line, chart.Orange),
				t.power.line("Power", chart.Line, chart.Blue),
			},
		}},
		{Chart: &chart.Chart{
			Title: "Tracking error", Unit: "kW", From: sum.Start, To: sum.End, Include: []float64{0},
			Caption: "Power less target: above zero, too much is consumed. " + t.errorKW.resolution(),
			Series: []chart.Series{
				t.errorKW.envelope("Lowest to highest", chart.Red),
				t.errorKW.line("Error", chart.Line, chart.Red),
			},
		}},
	}}
}
