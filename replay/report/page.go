package report

import (
	"strconv"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// newPage lays out report.html. A section without panels is left out.
func newPage(m Meta, sum Summary, v verdict.Verdict, sections []section) page.Page {
	p := page.Page{
		Title: "gridloop replay", Heading: "Replay report", Lines: []string{describeSignal(sum)},
		Verdict: v, Headline: headline(m, sum), Notes: sum.Notes, Command: m.Command, Facts: facts(m), Config: m.Config,
	}
	if sum.Signal != "" {
		p.Title += ": " + sum.Signal
	}
	if sum.Synthetic {
		p.Labels = append(p.Labels, page.Label{Text: "Synthetic signal"})
	}
	if m.World != "" {
		p.Labels = append(p.Labels, page.Label{Text: "Simulated: " + m.World + " world"})
	}
	if sum.Partial {
		p.Labels = append(p.Labels, page.Label{Text: "Partial run", Alarming: true})
		p.Notice = []string{"The run ended early: " + sum.Interrupted}
	}
	if sum.Steps == 0 {
		return p
	}
	if sum.Partial {
		p.Notice = append(p.Notice, "The figures cover only the steps before that.")
	}
	p.Lines = append(p.Lines, describeSpan(sum, m.Step))
	if m.World != "" {
		p.Lines = append(p.Lines, describeWorld(m.World))
	}
	for _, s := range sections {
		b := s.render(sum)
		if len(b.Panels) == 0 {
			continue
		}
		if _, isFolded := s.(folded); isFolded {
			p.Details = append(p.Details, b)
		} else {
			p.Blocks = append(p.Blocks, b)
		}
	}
	return p
}

func describeSignal(sum Summary) string {
	switch {
	case sum.Synthetic:
		return "Signal: " + sum.Signal + ", made up by gridloop and not recorded from a market"
	case sum.Signal != "":
		return "Signal: " + sum.Signal
	}
	return ""
}

func describeWorld(world string) string {
	if world == string(config.FieldWorld) {
		return "In the field world, links are slow and devices are unlike the controller's model, as real ones are."
	}
	return "In the ideal world, devices are just as the controller assumes, so these results are a best case."
}

func describeSpan(sum Summary, step time.Duration) string {
	return format.Sprintf("%s to %s UTC · %s of %s", sum.Start.Format(format.Minute), sum.End.Format(format.Minute), format.Counted(sum.Steps, "step"), format.Duration(step))
}

func facts(m Meta) []page.Fact {
	rule := m.Rule
	if m.reserveOnly() {
		rule = ""
	}
	return []page.Fact{
		{Name: "World", Value: m.World}, {Name: "Seed", Value: strconv.FormatUint(m.Seed, 10)}, {Name: "Score rule", Value: rule},
		{Name: "Run", Value: m.Run}, {Name: "Version", Value: m.Version},
	}
}
