package report

import (
	"cmp"
	"math"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// stepsAroundCall is the number of steps that the close-up shows on each side of the largest request.
const stepsAroundCall = 300

var memberColors = [maxChartedFleets]chart.Color{chart.Blue, chart.Orange, chart.Green, chart.Purple, chart.Red, chart.Sky}

// portfolio shows how the fleets that serve one award divide the work.
type portfolio struct {
	step    time.Duration
	members []member

	greatestKW float64 // the most that was asked, either way
	around     window[split]
}

// A member is one fleet's sums over the steps.
type member struct {
	FleetMeta
	index        int // into Step.Fleets
	deviation    chart.Trace
	baselineKW   float64
	workKW       float64 // its deviation, in the direction asked of the portfolio
	lowKW        float64
	highKW       float64
	squaredError float64
	constrained  int
}

// A split is the deviation from the baseline that one step asked for, and those of the
// charted members.
type split struct {
	time        time.Time
	askedKW     float64
	deliveredKW [maxChartedFleets]float64
}

func newPortfolio(m Meta) *portfolio {
	p := &portfolio{step: m.Step, around: window[split]{eachSide: stepsAroundCall}}
	for i, f := range m.Fleets {
		if m.Portfolio != "" && f.regulates() {
			p.members = append(p.members, member{FleetMeta: f, index: i, deviation: chart.NewTrace(chart.CoarsePoints, m.Step)})
		}
	}
	return p
}

func (p *portfolio) add(s Step) {
	now := split{time: s.Time, askedKW: s.TargetKW - s.BaselineKW}
	for i := range p.members {
		m := &p.members[i]
		f := &s.Fleets[m.index]
		m.add(f, now.askedKW)
		if i < maxChartedFleets {
			now.deliveredKW[i] = f.deviationKW()
			m.deviation.Add(s.Time, f.deviationKW())
		}
	}
	p.around.add(now, math.Abs(now.askedKW) > p.greatestKW)
	p.greatestKW = max(p.greatestKW, math.Abs(now.askedKW))
}

func (m *member) add(f *FleetStep, askedKW float64) {
	kw, errorKW := f.deviationKW(), f.PowerKW-f.TargetKW
	m.baselineKW += f.BaselineKW
	m.workKW += kw * float64(cmp.Compare(askedKW, 0))
	m.lowKW, m.highKW = min(m.lowKW, kw), max(m.highKW, kw)
	m.squaredError += errorKW * errorKW
	if f.Constrained() {
		m.constrained++
	}
}

func (p *portfolio) charted() []member { return p.members[:min(len(p.members), maxChartedFleets)] }

func (p *portfolio) render(sum Summary) page.Block {
	if len(p.members) == 0 {
		return page.Block{}
	}
	b := page.Block{Title: "Portfolio", Lead: "How the fleets divided the work of following the signal.", Panels: []page.Panel{{Table: p.table(sum)}, {Chart: p.overview(sum)}}}
	if len(p.around.kept) > 1 {
		b.Panels = append(b.Panels, page.Panel{Chart: p.closeUp()})
	}
	b.Panels = append(b.Panels, unchartedNotice(len(p.charted()), len(p.members), "fleets")...)
	return b
}

func (p *portfolio) table(sum Summary) *page.Table {
	t := &page.Table{
		Head: []string{"Fleet", "Kind", "Share of the work", "Mean baseline, kW", "Furthest below, kW", "Furthest above, kW", "Own RMSE, kW", "On a bound or blocked"},
		Caption: "A fleet's work is how far it moved from its baseline in the direction that was asked, so one that moved the other way has a negative share. " +
			"Its own RMSE is against its part of the target. The last column is the share of the time in which the utility held it back.",
	}
	var workKW float64
	for _, m := range p.members {
		workKW += m.workKW
	}
	steps := float64(sum.Steps)
	for _, m := range p.members {
		share, held := format.Dash, format.Dash
		if workKW > 0 {
			share = format.Count(int(math.Round(100*m.workKW/workKW))) + "%"
		}
		if m.Feeder != "" {
			held = format.Share(float64(m.constrained) / steps)
		}
		t.Rows = append(t.Rows, []string{
			m.ID, m.Kind, share, format.Number(m.baselineKW/steps, 0), format.Number(math.Abs(m.lowKW), 0), format.Number(m.highKW, 0),
			format.Number(math.Sqrt(m.squaredError/steps), 1), held,
		})
	}
	return t
}

func (p *portfolio) overview(sum Summary) *chart.Chart {
	c := &chart.Chart{
		Title: "Who delivers what", Unit: "kW from baseline", From: sum.Start, To: sum.End, Include: []float64{0}, Tall: true,
		Caption: "Each fleet's power less its baseline. " + p.members[0].deviation.Resolution(),
	}
	for i, m := range p.charted() {
		c.Series = append(c.Series, m.deviation.Line(m.ID, chart.Line, memberColors[i]))
	}
	return c
}

func (p *portfolio) closeUp() *chart.Chart {
	splits := p.around.kept
	line := func(name string, mark chart.Mark, color chart.Color, value func(split) float64) chart.Series {
		t := chart.NewTrace(len(splits), p.step)
		for _, s := range splits {
			t.Add(s.time, value(s))
		}
		return t.Line(name, mark, color)
	}
	c := &chart.Chart{
		Title: "Around the largest request: from " + splits[0].time.Format("2 Jan, 15:04"), Unit: "kW from baseline",
		From: splits[0].time, To: splits[len(splits)-1].time, Include: []float64{0}, Tall: true,
		Caption: "The fleets' lines should add up to what was asked. Every step is drawn.",
		Series:  []chart.Series{line("Asked of the portfolio", chart.Dashed, chart.Ink, func(s split) float64 { return s.askedKW })},
	}
	for i, m := range p.charted() {
		c.Series = append(c.Series, line(m.ID, chart.Line, memberColors[i], func(s split) float64 { return s.deliveredKW[i] }))
	}
	return c
}
