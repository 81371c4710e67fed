package report

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

const day = 24 * time.Hour

// maxListedPeriods is the most periods shown one by one; more are shown by day.
const maxListedPeriods = 50

// scoreSection shows the portfolio's or each fleet's scores under each rule.
type scoreSection struct{ meta Meta }

func (scoreSection) add(Step) {}

func (s scoreSection) render(sum Summary) page.Block {
	b := page.Block{Title: "Scores", Lead: "PJM scores each period from 0 to 1, by how well the response followed the signal. The score decides the pay, and whether a resource may stay in the market."}
	kind, sellers := s.sellers()
	charted := sellers[:min(len(sellers), maxChartedFleets)]
	byRule := map[string][]Score{ruleLegacy: underRule(sum.Scores, ruleLegacy), rulePrecision: sum.PrecisionScores}
	for _, id := range charted {
		for _, rule := range []string{ruleLegacy, rulePrecision} {
			periods := slices.DeleteFunc(slices.Clone(byRule[rule]), func(p Score) bool { return p.Fleet != id })
			if len(periods) == 0 {
				continue
			}
			sheet := newScoreSheet(kind+" "+id, rule, periods)
			b.Panels = append(b.Panels, page.Panel{Chart: sheet.chart(sum)}, page.Panel{Table: sheet.table()})
		}
	}
	if len(b.Panels) > 0 {
		b.Panels = append(b.Panels, unchartedNotice(len(charted), len(sellers), "fleets")...)
	}
	return b
}

// sellers returns the IDs that get scores, and the word for one of them.
func (s scoreSection) sellers() (kind string, ids []string) {
	if s.meta.Portfolio != "" {
		return "Portfolio", []string{s.meta.Portfolio}
	}
	for _, f := range s.meta.Fleets {
		if f.regulates() {
			ids = append(ids, f.ID)
		}
	}
	return "Fleet", ids
}

// A scoreSheet is the scores of one seller under one rule, by period or by day.
type scoreSheet struct {
	seller, rule string
	daily        bool
	rows         []scoreRow
}

// A scoreRow is the mean of some periods, and the extremes among them.
type scoreRow struct {
	score.Period
	worst, best Score
}

func newScoreSheet(seller, rule string, periods []Score) scoreSheet {
	s := scoreSheet{seller: seller, rule: rule, daily: len(periods) > maxListedPeriods}
	byComposite := func(a, b Score) int { return cmp.Compare(a.Composite, b.Composite) }
	for len(periods) > 0 {
		n := 1
		for s.daily && n < len(periods) && periods[n].Start.Truncate(day).Equal(periods[0].Start.Truncate(day)) {
			n++
		}
		group := periods[:n]
		mean := score.Period{Start: group[0].Start, End: group[n-1].End, Result: meanScore(group)}
		s.rows = append(s.rows, scoreRow{mean, slices.MinFunc(group, byComposite), slices.MaxFunc(group, byComposite)})
		periods = periods[n:]
	}
	return s
}

func (s scoreSheet) chart(sum Summary) *chart.Chart {
	c := &chart.Chart{
		Title: s.seller + ", " + s.rule + " rule", Unit: "score, 0 to 1",
		From: sum.Start, To: sum.End, Include: []float64{0.9, 1},
		Caption: "The line is level over each scored period. 1 is perfect.",
	}
	composite := s.staircase(func(r scoreRow) float64 { return r.Composite })
	if s.daily {
		c.Caption = "The line is level over each day, at the day's mean. 1 is perfect."
		c.Series = append(c.Series, chart.Series{Name: "Worst to best period", Mark: chart.Band, Color: chart.Slate, Points: composite})
	}
	if s.rule == ruleLegacy {
		c.Caption += " The score is the mean of accuracy, delay and precision."
		c.Series = append(c.Series,
			chart.Series{Name: "Accuracy", Mark: chart.Line, Color: chart.Green, Points: s.staircase(func(r scoreRow) float64 { return r.Accuracy })},
			chart.Series{Name: "Delay", Mark: chart.Dashed, Color: chart.Purple, Points: s.staircase(func(r scoreRow) float64 { return r.Delay })},
			chart.Series{Name: "Precision", Mark: chart.Line, Color: chart.Rust, Points: s.staircase(func(r scoreRow) float64 { return r.Precision })},
		)
	}
	c.Series = append(c.Series, chart.Series{Name: "Score", Mark: chart.Bold, Color: chart.Blue, Points: composite})
	return c
}

// staircase returns a line that is level over each row. Its points' range is the row's worst to best score.
func (s scoreSheet) staircase(value func(scoreRow) float64) []chart.Point {
	var points []chart.Point
	for i, r := range s.rows {
		if i > 0 && r.Start.After(s.rows[i-1].End) {
			points = append(points, chart.Gap())
		}
		for _, at := range []time.Time{r.Start, r.End} {
			points = append(points, chart.Point{Time: at, Value: value(r), Low: r.worst.Composite, High: r.best.Composite})
		}
	}
	return points
}

func (s scoreSheet) table() *page.Table {
	t := &page.Table{Head: []string{"Period from (UTC)", "Score"}}
	layout := "2 Jan 15:04"
	if s.rule == ruleLegacy {
		t.Head = append(t.Head, "Accuracy", "Delay", "Precision")
	}
	t.Head = append(t.Head, "Mileage")
	if s.daily {
		t.Head[0], layout = "Day (UTC)", "Mon 2 Jan"
		t.Head = append(t.Head, "Worst period")
		t.Caption = "Every period is listed in " + SummaryFile + "."
	}
	for _, r := range s.rows {
		cells := []string{r.Start.Format(layout), format.Number(r.Composite, 3)}
		if s.rule == ruleLegacy {
			cells = append(cells, format.Number(r.Accuracy, 3), format.Number(r.Delay, 3), format.Number(r.Precision, 3))
		}
		cells = append(cells, format.Number(r.Mileage, 1))
		if s.daily {
			cells = append(cells, format.Number(r.worst.Composite, 3)+r.worst.Start.Format(" at 15:04"))
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}
