package report

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// maxChartedFeeders bounds the size of the page. Every feeder counts in the
// totals and is in the feeder table.
const maxChartedFeeders = 3

// feederSection shows each feeder's voltages and loading against its limits.
type feederSection struct {
	feeders []*feederTotals
	views   []*feederView
}

func newFeederSection(m Meta, s *safety) *feederSection {
	sec := &feederSection{feeders: s.feeders}
	t := chart.NewTrace(chart.FinePoints, m.Step)
	for _, f := range s.feeders[:min(len(s.feeders), maxChartedFeeders)] {
		sec.views = append(sec.views, &feederView{f, t, t, t})
	}
	return sec
}

func (s *feederSection) add(step Step) {
	for _, v := range s.views {
		v.add(step.Time, step.Feeders[v.feeder.index])
	}
}

func (s *feederSection) render(sum Summary) page.Block {
	if len(s.feeders) == 0 {
		return page.Block{}
	}
	b := page.Block{Title: "Feeders", Panels: []page.Panel{{Table: s.table(sum)}}}
	b.Panels = append(b.Panels, modelPanels(sum.Feeders)...)
	for _, v := range s.views {
		b.Panels = append(b.Panels, page.Panel{Chart: v.overTime(sum)}, page.Panel{Chart: v.alongFeeder()})
		if v.feeder.peakLoading > 0 {
			b.Panels = append(b.Panels, page.Panel{Chart: v.lineLoading(sum)})
		}
	}
	b.Panels = append(b.Panels, unchartedNotice(len(s.views), len(s.feeders), "feeders")...)
	return b
}

func (s *feederSection) table(sum Summary) *page.Table {
	t := &page.Table{
		Head:    []string{"Feeder", "Buses", "Coordination", "Safe", "Constrained", "Lowest", "Highest", "Peak load", "Incidents"},
		Caption: "Safe is the share of steps within every limit, and constrained the share in which a bound or the gate held a fleet back. Voltages are the true ones, without the meters' error.",
	}
	for i, f := range s.feeders {
		name, coordination, out := f.ID, f.Coordination, sum.Feeders[i]
		if f.File != "" {
			name += " (" + filepath.Base(f.File) + ")"
		}
		if f.constrains() {
			coordination += fmt.Sprintf(", ε = %g", f.Epsilon)
		}
		t.Rows = append(t.Rows, []string{
			name, format.Count(len(f.Buses)), coordination, format.Share(out.Safety), format.Share(out.ConstrainedShare),
			format.Voltage(out.MinVoltagePU), format.Voltage(out.MaxVoltagePU),
			format.Number(out.PeakLoadKW, 0) + " kW", format.Count(out.Alerts),
		})
	}
	return t
}

// A feederView is one feeder's charts.
type feederView struct {
	feeder                   *feederTotals
	lowest, highest, loading chart.Trace
}

func (v *feederView) add(at time.Time, s FeederStep) {
	v.lowest.Add(at, v.feeder.lowestNow)
	v.highest.Add(at, v.feeder.highestNow)
	v.loading.Add(at, 100*s.Loading)
}

func (v *feederView) overTime(sum Summary) *chart.Chart {
	f := v.feeder
	return chart.Voltage("Feeder "+f.ID+", voltage", &v.lowest, &v.highest, f.MinVoltagePU, f.MaxVoltagePU, sum.Start, sum.End)
}

func (v *feederView) alongFeeder() *chart.Tree {
	f, worst := v.feeder, v.feeder.worst
	outside := 0
	for _, pu := range worst.voltagePU {
		if pu < f.MinVoltagePU || pu > f.MaxVoltagePU {
			outside++
		}
	}
	return &chart.Tree{
		Title: "Feeder " + f.ID + " at its worst step: " + worst.time.Format(format.Moment), Unit: "p.u.",
		Caption: format.Sprintf("Each dot is a bus, joined to the one that feeds it and placed by its hops from the source. Outside the limits: %d of %d.",
			outside, len(f.Buses)),
		Values: worst.voltagePU, Parent: f.Parent, Low: f.MinVoltagePU, High: f.MaxVoltagePU,
		Marked: worst.bus, Label: "Bus " + f.Buses[worst.bus] + ", " + format.Voltage(worst.voltagePU[worst.bus]),
	}
}

func (v *feederView) lineLoading(sum Summary) *chart.Chart {
	return &chart.Chart{
		Title: "Feeder " + v.feeder.ID + ", line loading", Unit: "% of rating", From: sum.Start, To: sum.End,
		Caption: "The most loaded line at each step. " + v.loading.ResolutionWithBands(),
		Series: []chart.Series{
			v.loading.Envelope("", chart.Purple),
			v.loading.Line("Highest line", chart.Line, chart.Purple),
			chart.Limit("Limit", 100*v.feeder.MaxLoading, sum.Start, sum.End),
		},
	}
}
