package report

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// paySection shows what was earned, when and by which fleet.
type paySection struct{ meta Meta }

func (paySection) add(Step) {}

func (s paySection) render(sum Summary) page.Block {
	p := sum.Pay
	if p == nil || p.Intervals == 0 {
		return page.Block{}
	}
	hours := groupPay(p.Periods, func(t time.Time) string { return t.Format("2 Jan 15:00") })
	b := page.Block{Title: "Pay", Lead: paySentence(p), Panels: []page.Panel{{Chart: payChart(sum, hours)}}}
	if len(p.Fleets) > 1 {
		b.Panels = append(b.Panels, page.Panel{Table: s.meta.fleetPayTable(p)})
	}
	table := payTable("Hour from (UTC)", hours)
	if len(hours) > maxListedPeriods {
		days := groupPay(p.Periods, func(t time.Time) string { return t.In(s.meta.Prices.Zone).Format("Mon 2 Jan") })
		table = payTable("Day ("+p.Zone+")", days)
	}
	b.Panels = append(b.Panels, page.Panel{Table: table})
	return b
}

func paySentence(p *Pay) string {
	return "Regulation earns " + format.USD(p.USD) + " at the prices of " + p.Prices + ", of the " + format.USD(p.FullUSD) +
		" that a perfect score would. " + pay.Caveat
}

func payFigure(p *Pay) page.Figure {
	f := page.Figure{Label: "Pay", Value: format.USD(p.USD), Detail: "by others' accounts of PJM's rule"}
	if p.FeederCostUSD != nil {
		f.Detail += "; the feeder's limits cost\u00a0" + format.USD(*p.FeederCostUSD)
	}
	return f
}

// A payGroup sums the periods of an hour or a day.
type payGroup struct {
	label string
	start time.Time
	PayTotals
}

// groupPay sums each run of periods whose starts have the same label.
func groupPay(periods []PeriodPay, label func(time.Time) string) (groups []payGroup) {
	for _, p := range periods {
		name := label(p.Start)
		if len(groups) == 0 || groups[len(groups)-1].label != name {
			groups = append(groups, payGroup{label: name, start: p.Start})
		}
		groups[len(groups)-1].add(p.Credit)
	}
	return groups
}

func payChart(sum Summary, hours []payGroup) *chart.Chart {
	var earned, full []chart.Point
	for i, h := range hours {
		from := h.start.Truncate(time.Hour)
		if i > 0 && from.Sub(hours[i-1].start) > time.Hour {
			earned, full = append(earned, chart.Gap()), append(full, chart.Gap())
		}
		earned = slices.Concat(earned, chart.Level(h.USD, from, from.Add(time.Hour)))
		full = slices.Concat(full, chart.Level(h.FullUSD, from, from.Add(time.Hour)))
	}
	return &chart.Chart{
		Title: "Pay by hour", Unit: "US dollars", From: sum.Start, To: sum.End, Include: []float64{0},
		Caption: "The line is level over each hour, at the sum of its five-minute intervals.",
		Series: []chart.Series{
			{Name: "With a perfect score", Mark: chart.Dashed, Color: chart.Slate, Points: full},
			{Name: "Earned", Mark: chart.Bold, Color: chart.Green, Points: earned},
		},
	}
}

func payTable(heading string, groups []payGroup) *page.Table {
	t := &page.Table{
		Head: []string{heading, "Offered, MW·h", "Price, $ per MW·h", "Share earned", "Unpaid intervals", "Pay"},
		Caption: format.Sprintf("The price includes the pay for mileage. Every five minutes earn the price times their score, or nothing if that is under %g. "+
			"The share earned compares that with a perfect score. "+
			"Every interval is listed in %s.", pay.LeastScore, SummaryFile),
	}
	for _, g := range groups {
		t.Rows = append(t.Rows, []string{
			g.label, format.Number(g.OfferedMWh, 3), format.Number(ratio(g.FullUSD, g.OfferedMWh), 2),
			format.Number(ratio(g.USD, g.FullUSD), 3), format.Count(g.Unpaid), format.USD(g.USD),
		})
	}
	return t
}

func (m Meta) fleetPayTable(p *Pay) *page.Table {
	t := &page.Table{Head: []string{"Fleet", "Share", "Pay"}}
	if m.Portfolio != "" {
		t.Caption = "The market pays the portfolio. Each interval's pay is shared among its fleets by how far each moved in the direction that was asked."
	}
	for _, f := range p.Fleets {
		t.Rows = append(t.Rows, []string{f.Fleet, format.Number(100*ratio(f.USD, p.USD), 0) + "%", format.USD(f.USD)})
	}
	return t
}
