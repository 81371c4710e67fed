package report

import (
	"cmp"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
	"github.com/gridloop/gridloop/wire"
)

// maxIncidents bounds the incidents that are listed. All are counted.
const maxIncidents = 100

// incidents pairs alerts into incidents, and is the section that lists them.
// The zero value is ready to use.
type incidents struct {
	listed []*incident
	latest map[condition]*incident
	raised map[string]int // by feeder or fleet
	kinds  alertCounts
}

// A condition is one kind of fault at one feeder or fleet. It has at most one open incident at a time.
type condition struct {
	subject string // a feeder or a fleet
	kind    wire.AlertKind
}

func conditionOf(a wire.Alert) condition { return condition{cmp.Or(a.Feeder, a.Fleet), a.Kind} }

// An incident is the alert that began it, updated to the worst place and value that later alerts gave.
type incident struct {
	wire.Alert
	resolved time.Time // zero while it is open
}

// record begins, updates or ends the incident that an alert is about.
func (l *incidents) record(a wire.Alert) {
	resolves := a.State == wire.Resolved
	in := l.latest[conditionOf(a)]
	if in == nil || !in.includes(a) {
		if resolves {
			return
		}
		in = l.raise(a)
	}
	if a.Update && !in.exceededBy(a) {
		in.Others = a.Others
	} else if a.Bus != "" || a.Line != "" {
		in.Bus, in.Line, in.VoltagePU, in.Loading, in.Others = a.Bus, a.Line, a.VoltagePU, a.Loading, a.Others
		in.Phase, in.Unbalance = a.Phase, a.Unbalance
	}
	if resolves {
		in.resolved = a.Time.UTC()
	}
}

// exceededBy reports whether a gives a worse value than in has.
func (in *incident) exceededBy(a wire.Alert) bool {
	if a.Kind == wire.Undervoltage {
		return a.VoltagePU < in.VoltagePU
	}
	return a.VoltagePU > in.VoltagePU || a.Loading > in.Loading || a.Unbalance > in.Unbalance
}

// includes reports whether a, an alert of the same condition, is about in.
func (in *incident) includes(a wire.Alert) bool {
	if a.Since.IsZero() {
		return in.resolved.IsZero()
	}
	return a.Since.Equal(in.Since)
}

func (l *incidents) raise(a wire.Alert) *incident {
	if l.latest == nil {
		l.latest, l.raised = map[condition]*incident{}, map[string]int{}
	}
	a.Since = cmp.Or(a.Since, a.Time).UTC()
	in := &incident{Alert: a}
	l.latest[conditionOf(a)] = in
	l.raised[conditionOf(a).subject]++
	l.kinds.add(a.Kind, 1)
	if len(l.listed) < maxIncidents {
		l.listed = append(l.listed, in)
	}
	return in
}

func (l *incidents) total() (n int) {
	for _, raised := range l.raised {
		n += raised
	}
	return n
}

// counts counts the incidents of a run whose first step was at start.
func (l *incidents) counts(start time.Time) alertCounts {
	counts := alertCounts{inRun: maps.Clone(l.kinds.inRun), inWarmUp: kindCounts{}}
	for _, in := range l.listed {
		if in.overBy(start) {
			counts.inRun[in.Kind]--
			counts.inWarmUp[in.Kind]++
		}
	}
	return counts
}

func (in *incident) overBy(t time.Time) bool { return !in.resolved.IsZero() && !in.resolved.After(t) }

func (*incidents) add(Step) {}

func (l *incidents) render(sum Summary) page.Block {
	if len(l.listed) == 0 {
		return page.Block{}
	}
	t := &page.Table{
		Head: []string{"Since (UTC)", "Lasted", "Feeder or fleet", "Kind", "Worst", "Others", "What the alert said"}, Prose: true,
		Caption: "An alert is raised only when the meters show a fault for some time, so a brief violation raises none. Others counts the further buses or lines involved.",
	}
	if total := l.total(); total > len(l.listed) {
		t.Caption = fmt.Sprintf("The first %d of %s incidents are shown. %s", len(l.listed), format.Count(total), t.Caption)
	}
	if l.listed[0].Since.Before(sum.Start) {
		t.Caption += " The warm-up is the time simulated before the signal starts."
	}
	for _, in := range l.listed {
		lasted := "still open"
		if !in.resolved.IsZero() {
			lasted = format.Duration(in.resolved.Sub(in.Since))
		}
		since := in.Since.Format(format.Moment)
		if in.Since.Before(sum.Start) {
			since += "\nin the warm-up"
		}
		t.Rows = append(t.Rows, []string{
			since, lasted, conditionOf(in.Alert).subject, strings.ReplaceAll(string(in.Kind), "_", " "),
			in.worst(), format.Count(len(in.Others)), in.Summary,
		})
	}
	return page.Block{Title: "Incidents", Lead: "The alerts that an operator would have been sent.", Panels: []page.Panel{{Table: t}}}
}

func (in *incident) worst() string {
	switch {
	case in.Bus != "" && in.VoltagePU != 0:
		return "bus " + meters.Describe(in.Bus, in.Phase) + ", " + format.Voltage(in.VoltagePU)
	case in.Bus != "" && in.Unbalance != 0:
		return "bus " + in.Bus + ", " + percent(in.Unbalance)
	case in.Line != "" && in.Loading != 0:
		return "line " + meters.Describe(in.Line, in.Phase) + ", " + format.Number(100*in.Loading, 1) + "%"
	}
	return cmp.Or(in.Bus, in.Line, format.Dash)
}
