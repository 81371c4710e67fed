package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// maxViolations bounds the violations on the page. The summary has them all.
const maxViolations = 1000

// Write puts summary.json and report.html in dir, in place of an earlier run's outputs.
func (m *Meters) Write(dir, command, version string) error {
	if err := m.write(dir, m.page(command, version)); err != nil {
		return fmt.Errorf("cannot write the report to %s: %w", dir, err)
	}
	return nil
}

func (m *Meters) write(dir string, p page) error {
	summary, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := pageTemplate.Execute(&html, p); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	if err := os.Remove(filepath.Join(dir, seriesFile)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.WriteFile(filepath.Join(dir, summaryFile), append(summary, '\n'), 0o666); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, pageFile), html.Bytes(), 0o666)
}

func (m *Meters) page(command, version string) page {
	const layout = "2 Jan 2006 15:04"
	p := page{Meta: Meta{Command: command}, CSS: template.CSS(pageCSS) + chart.CSS(), Unseeded: true}
	p.Signal = fmt.Sprintf("%s, %s to %s UTC", m.File, m.Start.Format(layout), m.End.Format(layout))
	p.Notes, p.Version = m.Notes, version
	p.Headline = []figure{
		{"Violations", formatCount(len(m.Violations)), fmt.Sprintf("limits %g to %g p.u.", m.MinVoltagePU, m.MaxVoltagePU), len(m.Violations) > 0},
		{"Lowest voltage", formatNumber(m.LowestPU, 4), "p.u., at bus " + m.LowestBus, m.LowestPU < m.MinVoltagePU},
		{"Highest voltage", formatNumber(m.HighestPU, 4), "p.u., at bus " + m.HighestBus, m.HighestPU > m.MaxVoltagePU},
		{"Buses metered", formatCount(m.Buses), "every " + formatDuration(m.Interval), false},
	}
	end := m.End
	if !end.After(m.Start) {
		end = m.Start.Add(time.Second)
	}
	p.Blocks = []block{
		{Title: "Voltage", Panels: []panel{{Chart: voltageChart("Lowest and highest bus", &m.lowest, &m.highest, m.MinVoltagePU, m.MaxVoltagePU, m.Start, end)}}},
		{Title: "Violations", Panels: []panel{m.violationsPanel()}},
	}
	return p
}

func (m *Meters) violationsPanel() panel {
	if len(m.Violations) == 0 {
		return panel{Text: "The readings raise no alert."}
	}
	t := &table{
		Head:    []string{"Kind", "Bus", "From (UTC)", "To (UTC)", "Lasted", "Worst"},
		Caption: "A violation runs from its first reading beyond the limit until its alert resolves.",
	}
	if len(m.Violations) > maxViolations {
		t.Caption += " The first " + formatCount(maxViolations) + " are shown; " + summaryFile + " has them all."
	}
	for _, v := range m.Violations[:min(len(m.Violations), maxViolations)] {
		to, lasted := "still open", dash
		if !v.To.IsZero() {
			to, lasted = v.To.Format(momentLayout), formatDuration(v.To.Sub(v.From))
		}
		t.Rows = append(t.Rows, []string{strings.ReplaceAll(string(v.Kind), "_", " "), v.Place(), v.From.Format(momentLayout), to, lasted, v.Worst()})
	}
	return panel{Table: t}
}
