package report

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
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
	t := newTrace(finePoints, m.Step)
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

func (s *feederSection) render(sum Summary) block {
	if len(s.feeders) == 0 {
		return block{}
	}
	b := block{Title: "Feeders", Panels: []panel{{Table: s.table(sum)}}}
	for _, v := range s.views {
		b.Panels = append(b.Panels, panel{Chart: v.overTime(sum)}, panel{Chart: v.alongFeeder()})
		if v.feeder.peakLoading > 0 {
			b.Panels = append(b.Panels, panel{Chart: v.lineLoading(sum)})
		}
	}
	b.Panels = append(b.Panels, unchartedNotice(len(s.views), len(s.feeders), "feeders")...)
	return b
}

func (s *feederSection) table(sum Summary) *table {
	t := &table{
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
			name, formatCount(len(f.Buses)), coordination, formatShare(out.Safety), formatShare(out.ConstrainedShare),
			formatVoltage(out.MinVoltagePU), formatVoltage(out.MaxVoltagePU),
			formatNumber(out.PeakLoadKW, 0) + " kW", formatCount(out.Alerts),
		})
	}
	return t
}

// A feederView is one feeder's charts.
type feederView struct {
	feeder                   *feederTotals
	lowest, highest, loading trace
}

func (v *feederView) add(at time.Time, s FeederStep) {
	v.lowest.add(at, v.feeder.lowestNow)
	v.highest.add(at, v.feeder.highestNow)
	v.loading.add(at, 100*s.Loading)
}

func (v *feederView) overTime(sum Summary) *chart.Chart {
	f := v.feeder
	return voltageChart("Feeder "+f.ID+", voltage", &v.lowest, &v.highest, f.MinVoltagePU, f.MaxVoltagePU, sum.Start, sum.End)
}

func voltageChart(title string, lowest, highest *trace, minPU, maxPU float64, from, to time.Time) *chart.Chart {
	return &chart.Chart{
		Title: title, Unit: "p.u.", From: from, To: to, Tall: true,
		Caption: "Every bus lies between the lowest and the highest. " + lowest.resolutionWithBands(),
		Series: []chart.Series{
			highest.envelope("", chart.Orange),
			lowest.envelope("", chart.Blue),
			highest.line("Highest bus", chart.Line, chart.Orange),
			lowest.line("Lowest bus", chart.Line, chart.Blue),
			limit("Limits", minPU, from, to),
			limit("", maxPU, from, to),
		},
	}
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
		Title: "Feeder " + f.ID + " at its worst step: " + worst.time.Format(momentLayout), Unit: "p.u.",
		Caption: english.Sprintf("Each dot is a bus, joined to the one that feeds it and placed by its hops from the source. Outside the limits: %d of %d.",
			outside, len(f.Buses)),
		Values: worst.voltagePU, Parent: f.Parent, Low: f.MinVoltagePU, High: f.MaxVoltagePU,
		Marked: worst.bus, Label: "Bus " + f.Buses[worst.bus] + ", " + formatVoltage(worst.voltagePU[worst.bus]),
	}
}

func (v *feederView) lineLoading(sum Summary) *chart.Chart {
	return &chart.Chart{
		Title: "Feeder " + v.feeder.ID + ", line loading", Unit: "% of rating", From: sum.Start, To: sum.End,
		Caption: "The most loaded line at each step. " + v.loading.resolutionWithBands(),
		Series: []chart.Series{
			v.loading.envelope("", chart.Purple),
			v.loading.line("Highest line", chart.Line, chart.Purple),
			limit("Limit", 100*v.feeder.MaxLoading, sum.Start, sum.End),
		},
	}
}

// limit draws a level that should not be crossed.
func limit(name string, value float64, from, to time.Time) chart.Series {
	return chart.Series{Name: name, Mark: chart.Dashed, Color: chart.Red, Points: chart.Level(value, from, to)}
}
