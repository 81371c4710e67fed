package report

import (
	_ "embed"
	"html/template"
	"path"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

var (
	//go:embed calendar.html
	calendarText   string
	calendarLayout = template.Must(template.New("calendar").Parse(calendarText))
)

// goodScore is the least for which a day is shown as good.
const goodScore = 0.9

// calendarSection shows the days of a Calendar, each as a link to its own report.
type calendarSection struct{ meta Meta }

func (calendarSection) add(Step) {}

func (s calendarSection) render(sum Summary) page.Block {
	var all months
	for _, d := range sum.Days {
		date, err := time.Parse(time.DateOnly, d.Date)
		if err == nil {
			*all.cellOf(date) = s.cell(date, d)
		}
	}
	caption := format.Sprintf("Each day shows its score under the %s rule, and opens its own report. It is green from %g, amber from %g, and red below that. "+
		"Days begin at midnight in the signal's zone, while this page's times are in UTC.",
		s.meta.Rule, goodScore, qualify.PassScore)
	return page.Block{Title: "Calendar", Panels: []page.Panel{{Chart: all, Text: caption}}}
}

func (s calendarSection) cell(date time.Time, d DaySummary) dayCell {
	c := dayCell{Day: date.Day(), Link: path.Join(d.Folder, PageFile), Score: format.Dash}
	score := d.Score
	if s.meta.Rule == rulePrecision {
		score = d.PrecisionScore
	}
	if score != nil {
		c.Score, c.Shade = format.Number(*score, 3), shadeOf(*score)
	}
	if d.PayUSD != nil {
		c.Lines = append(c.Lines, format.USD(*d.PayUSD))
	}
	if d.WorstHour != nil && s.meta.Rule != rulePrecision {
		c.Lines = append(c.Lines, "worst hour "+format.Number(d.WorstHour.Composite, 3))
	}
	if d.Safety != nil {
		c.Lines = append(c.Lines, format.Share(*d.Safety)+" safe")
	}
	if d.ComfortViolations > 0 {
		c.Lines = append(c.Lines, "comfort violated")
	}
	if d.Partial {
		c.Lines = append(c.Lines, "partial")
	}
	return c
}

func shadeOf(score float64) string {
	switch {
	case score >= goodScore:
		return "good"
	case score >= qualify.PassScore:
		return "fair"
	}
	return "poor"
}

// months is a calendar. The fields of its parts are exported to the template.
type months []month

type month struct {
	Name  string
	Weeks [][7]dayCell // from Monday
}

// A dayCell has no Day outside its month, and no Link if it was not replayed.
type dayCell struct {
	Day                int
	Link, Score, Shade string
	Lines              []string
}

// cellOf returns the cell of a date, which must not be before the last month. It adds that month if need be.
func (ms *months) cellOf(date time.Time) *dayCell {
	first := date.AddDate(0, 0, 1-date.Day())
	blanks := (int(first.Weekday()) + 6) % 7
	name := date.Format("January 2006")
	if len(*ms) == 0 || (*ms)[len(*ms)-1].Name != name {
		length := first.AddDate(0, 1, -1).Day()
		m := month{Name: name, Weeks: make([][7]dayCell, (blanks+length+6)/7)}
		for i := range length {
			m.Weeks[(blanks+i)/7][(blanks+i)%7].Day = i + 1
		}
		*ms = append(*ms, m)
	}
	place := blanks + date.Day() - 1
	return &(*ms)[len(*ms)-1].Weeks[place/7][place%7]
}

// HTML renders the months as tables.
func (ms months) HTML() (template.HTML, error) {
	var out strings.Builder
	err := calendarLayout.Execute(&out, ms)
	return template.HTML(out.String()), err
}
