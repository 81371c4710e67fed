package report

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// maxChartedFeeders bounds the size of the page. Every feeder counts in the
// totals and is in the feeder table.
const maxChartedFeeders = 3

// feederSection shows each feeder's voltages, unbalance and loading against its limits.
type feederSection struct {
	feeders []*feederTotals
	views   []*feederView
}

func newFeederSection(m Meta, s *safety) *feederSection {
	sec := &feederSection{feeders: s.feeders}
	t := chart.NewTrace(chart.FinePoints, m.Step)
	for _, f := range s.feeders[:min(len(s.feeders), maxChartedFeeders)] {
		sec.views = append(sec.views, &feederView{f, t, t, t, t})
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
		if v.feeder.Map != nil {
			b.Panels = append(b.Panels, page.Panel{Chart: v.onMap()})
		}
		if v.feeder.hasUnbalance() {
			b.Panels = append(b.Panels, page.Panel{Chart: v.unbalanceOverTime(sum)})
		}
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
	withUnbalance := slices.ContainsFunc(s.feeders, func(f *feederTotals) bool { return f.hasUnbalance() })
	const unbalanceColumn = 7
	if withUnbalance {
		t.Head = slices.Insert(t.Head, unbalanceColumn, "Unbalance")
	}
	for i, f := range s.feeders {
		name, coordination, out := f.ID, f.Coordination, sum.Feeders[i]
		if f.File != "" {
			name += " (" + filepath.Base(f.File) + ")"
		}
		if f.constrains() {
			coordination += fmt.Sprintf(", ε = %g", f.Epsilon)
		}
		row := []string{
			name, format.Count(f.places()), coordination, format.Share(out.Safety), format.Share(out.ConstrainedShare),
			format.Voltage(out.MinVoltagePU), format.Voltage(out.MaxVoltagePU),
			format.Number(out.PeakLoadKW, 0) + " kW", format.Count(out.Alerts),
		}
		if withUnbalance {
			unbalance := format.Dash
			if f.hasUnbalance() {
				unbalance = percent(out.MaxUnbalance)
			}
			row = slices.Insert(row, unbalanceColumn, unbalance)
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

func percent(unbalance float64) string { return format.Number(100*unbalance, 2) + "%" }

// A feederView is one feeder's charts.
type feederView struct {
	feeder                              *feederTotals
	lowest, highest, loading, unbalance chart.Trace
}

func (v *feederView) add(at time.Time, s FeederStep) {
	v.lowest.Add(at, v.feeder.lowestNow)
	v.highest.Add(at, v.feeder.highestNow)
	v.loading.Add(at, 100*s.Loading)
	v.unbalance.Add(at, 100*s.Unbalance)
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
	dot := "a bus"
	var phases []int
	for _, site := range f.Sites {
		dot, phases = "one phase of a bus", append(phases, site.FedBy)
	}
	return &chart.Tree{
		Title: "Feeder " + f.ID + " at its worst step: " + worst.time.Format(format.Moment), Unit: "p.u.",
		Caption: format.Sprintf("Each dot is %s, joined to the one that feeds it and placed by its hops from the source. Outside the limits: %d of %d.",
			dot, outside, len(f.Buses)),
		Values: worst.voltagePU, Parent: f.Parent, Low: f.MinVoltagePU, High: f.MaxVoltagePU,
		Marked: worst.bus, Label: "Bus " + v.worstPlace(), Phases: phases,
	}
}

func (v *feederView) worstPlace() string {
	worst := v.feeder.worst
	site := v.feeder.site(worst.bus)
	return meters.Describe(site.Bus, site.Phase) + ", " + format.Voltage(worst.voltagePU[worst.bus])
}

func (v *feederView) onMap() *chart.Map {
	f := v.feeder
	return &chart.Map{
		Title:   "Feeder " + f.ID + " at its worst step, on the map",
		Caption: format.Sprintf("Each line shows the worst phase that it feeds. Near is within %g p.u. of a limit. The dark dot is the source.", grid.NearLimitPU),
		Feeder:  f.Map, Bands: f.Map.Bands(f.worst.voltagePU, f.MinVoltagePU, f.MaxVoltagePU),
		Marked: f.Map.PointOf[f.worst.bus], Label: "bus " + strings.TrimSuffix(v.worstPlace(), "."),
	}
}

func (v *feederView) unbalanceOverTime(sum Summary) *chart.Chart {
	f := v.feeder
	return &chart.Chart{
		Title: "Feeder " + f.ID + ", voltage unbalance", Unit: "%", From: sum.Start, To: sum.End,
		Caption: "Negative- over positive-sequence voltage, at the worst three-phase bus of each step. " + v.unbalance.ResolutionWithBands(),
		Series: []chart.Series{
			v.unbalance.Envelope("", chart.Blue),
			v.unbalance.Line("Worst bus", chart.Line, chart.Blue),
			chart.Limit("Limit", 100*f.MaxUnbalance, sum.Start, sum.End),
		},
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
