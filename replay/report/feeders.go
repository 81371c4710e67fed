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
	b := page.Block{Title: "Feeders", Lead: "What the fleets and all other load did to the distribution network.", Panels: []page.Panel{{Table: s.table(sum)}}}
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
		Head: []string{"Feeder", "Buses", "Coordination", "Safe", "Constrained", "Lowest", "Highest", "Peak load", "Incidents"},
		Caption: "Safe is the share of the time in which every limit was kept. Constrained is the share in which the utility held a fleet back. " +
			"Lowest and highest are true voltages, without the meters' error.",
	}
	if slices.ContainsFunc(s.feeders, func(f *feederTotals) bool { return f.constrains() }) {
		t.Caption += " ε is the chance of breaking a limit in a step that the feeder's epsilon allows."
	}
	withUnbalance := slices.ContainsFunc(s.feeders, func(f *feederTotals) bool { return f.hasUnbalance() })
	const unbalanceColumn = 7
	if withUnbalance {
		t.Head = slices.Insert(t.Head, unbalanceColumn, "Unbalance")
	}
	for i, f := range s.feeders {
		name, coordination, out := f.ID, f.Coordination, sum.Feeders[i]
		if f.File != "" {
			name += "\n(" + filepath.Base(f.File) + ")"
		}
		if f.constrains() {
			coordination += fmt.Sprintf(",\nε = %g", f.Epsilon)
		}
		row := []string{
			name, format.Count(f.physicalBuses()), coordination, format.Share(out.Safety), format.Share(out.ConstrainedShare),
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
	names := make([]string, len(f.Buses))
	for bus := range names {
		names[bus] = "Bus " + meters.Describe(f.site(bus).Bus, f.site(bus).Phase)
	}
	return &chart.Tree{
		Title: "Feeder " + f.ID + " at its worst step: " + worst.time.Format(format.Moment), Unit: "p.u.",
		Caption: format.Sprintf("This is the moment when voltage was nearest to a limit, or furthest beyond one. Each dot is %s, joined to the one that feeds it. "+
			"Its hops are the lines between it and the source. Outside the limits: %d of %d.",
			dot, outside, len(f.Buses)),
		Values: worst.voltagePU, Parent: f.Parent, Low: f.MinVoltagePU, High: f.MaxVoltagePU,
		Marked: worst.bus, Label: "Bus " + v.worstPlace(), Phases: phases, Names: names,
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
		Caption: format.Sprintf("Each line has the colour of the worst voltage at the bus that it feeds. Near means within %g p.u. of a limit. The dark dot is the source.", grid.NearLimitPU),
		Feeder:  f.Map, Bands: f.Map.Bands(f.worst.voltagePU, f.MinVoltagePU, f.MaxVoltagePU),
		Marked: f.Map.PointOf[f.worst.bus], Label: "bus " + strings.TrimSuffix(v.worstPlace(), "."),
		Values: v.voltagesOnMap(),
	}
}

// voltagesOnMap writes, for each point of the map, the range of the voltages that it stands for.
func (v *feederView) voltagesOnMap() []string {
	f := v.feeder
	byPoint := make([][]float64, len(f.Map.Points))
	for bus, point := range f.Map.PointOf {
		if point >= 0 {
			byPoint[point] = append(byPoint[point], f.worst.voltagePU[bus])
		}
	}
	texts := make([]string, len(byPoint))
	for point, voltages := range byPoint {
		if len(voltages) > 1 {
			texts[point] = format.Number(slices.Min(voltages), 4) + " to "
		}
		if len(voltages) > 0 {
			texts[point] += format.Voltage(slices.Max(voltages))
		}
	}
	return texts
}

func (v *feederView) unbalanceOverTime(sum Summary) *chart.Chart {
	f := v.feeder
	return &chart.Chart{
		Title: "Feeder " + f.ID + ", voltage unbalance", Unit: "%", From: sum.Start, To: sum.End,
		Caption: "The most unbalanced three-phase bus at each time. " + v.unbalance.ResolutionWithBands(),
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
		Caption: "The most heavily loaded line at each time. " + v.loading.ResolutionWithBands(),
		Series: []chart.Series{
			v.loading.Envelope("", chart.Purple),
			v.loading.Line("Highest line", chart.Line, chart.Purple),
			chart.Limit("Limit", 100*v.feeder.MaxLoading, sum.Start, sum.End),
		},
	}
}
