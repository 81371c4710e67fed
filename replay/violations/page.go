package violations

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// maxViolations bounds the violations on the page. The summary has them all.
const maxViolations = 1000

// Write puts summary.json and report.html in dir, in place of an earlier run's outputs.
func (m *Report) Write(dir, command, version string) error {
	if err := m.write(dir, m.page(command, version)); err != nil {
		return fmt.Errorf("cannot write the report to %s: %w", dir, err)
	}
	return nil
}

func (m *Report) write(dir string, p page.Page) error {
	summary, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	if err := os.Remove(filepath.Join(dir, report.SeriesFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, report.SummaryFile), append(summary, '\n'), 0o666); err != nil {
		return err
	}
	return p.Write(filepath.Join(dir, report.PageFile))
}

func (m *Report) page(command, version string) page.Page {
	source := fmt.Sprintf("%s, %s to %s UTC", m.File, m.Start.Format(format.Minute), m.End.Format(format.Minute))
	p := page.Page{
		Title: "gridloop replay: " + source, Heading: "Replay report", Lines: []string{source},
		Verdict: m.Verdict(), Notes: m.Notes, Command: command, Facts: []page.Fact{{Name: "Version", Value: version}},
	}
	p.Headline = []page.Figure{
		{Label: "Violations", Value: format.Count(len(m.Violations)), Detail: fmt.Sprintf("times beyond a limit; voltage should stay from %g to %g p.u.", m.MinVoltagePU, m.MaxVoltagePU), Alarming: len(m.Violations) > 0},
		{Label: "Lowest voltage", Value: format.Number(m.LowestPU, 4), Detail: "p.u., at bus " + m.LowestBus, Alarming: m.LowestPU < m.MinVoltagePU},
		{Label: "Highest voltage", Value: format.Number(m.HighestPU, 4), Detail: "p.u., at bus " + m.HighestBus, Alarming: m.HighestPU > m.MaxVoltagePU},
		{Label: "Buses metered", Value: format.Count(m.Buses), Detail: "with a reading every " + format.Duration(m.Interval)},
	}
	end := m.End
	if !end.After(m.Start) {
		end = m.Start.Add(time.Second)
	}
	p.Blocks = []page.Block{
		{Title: "Voltage", Lead: "The lowest and the highest voltage anywhere on the feeder, at each time.", Panels: []page.Panel{{Chart: chart.Voltage("Lowest and highest bus", &m.lowest, &m.highest, m.MinVoltagePU, m.MaxVoltagePU, m.Start, end)}}},
		{Title: "Violations", Panels: []page.Panel{m.violationsPanel()}},
	}
	if len(m.Standards) > 0 {
		p.Blocks = slices.Insert(p.Blocks, 1,
			page.Block{Title: "ANSI C84.1", Lead: "The US standard for the voltage at a customer's meter. Range A is normal service, and range B is tolerated if it is brief and rare.", Panels: []page.Panel{m.ansiPanel()}},
			page.Block{Title: "EN 50160", Lead: "The European standard for supply voltage. It judges whole weeks.", Panels: []page.Panel{m.enPanel()}})
	}
	return p
}

func (m *Report) violationsPanel() page.Panel {
	if len(m.Violations) == 0 {
		return page.Panel{Text: "No violation is listed."}
	}
	t := &page.Table{
		Head:    []string{"Kind", "Bus", "From (UTC)", "To (UTC)", "Lasted", "Worst"},
		Caption: "A violation runs from its first reading beyond the limit to its first back within it.",
	}
	if len(m.Violations) > maxViolations {
		t.Caption += " The worst " + format.Count(maxViolations) + " are shown, with every bus's worst before any second worst; " + report.SummaryFile + " has them all."
	}
	for _, v := range m.Worst(maxViolations) {
		to, lasted := "still open", format.Dash
		if !v.To.IsZero() {
			to, lasted = v.To.Format(format.Moment), format.Duration(v.To.Sub(v.From))
		}
		t.Rows = append(t.Rows, []string{strings.ReplaceAll(string(v.Kind), "_", " "), v.Place(), v.From.Format(format.Moment), to, lasted, v.Worst()})
	}
	return page.Panel{Table: t}
}
