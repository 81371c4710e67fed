package report

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// maxIncidents bounds the incidents that are listed. All are counted.
const maxIncidents = 100

// incidents pairs alerts into incidents, and is the section that lists them.
// The zero value is ready to use.
type incidents struct {
	listed []*incident
	latest map[condition]*incident
	raised map[string]int // by feeder
}

// A condition has at most one open incident at a time.
type condition struct{ feeder, kind string }

// An incident is its firing alert, with the worst place and value as last told.
type incident struct {
	Alert
	resolved time.Time // zero while it is open
}

func (l *incidents) hear(a Alert) {
	resolves := a.State == "resolved"
	in := l.latest[condition{a.Feeder, a.Kind}]
	if in == nil || !in.includes(a) {
		if resolves {
			return
		}
		in = l.raise(a)
	}
	if a.Where != "" {
		in.Where, in.Value, in.Others = a.Where, a.Value, a.Others
	}
	if resolves {
		in.resolved = a.Time.UTC()
	}
}

// includes reports whether a, an alert of the same condition, is about in.
func (in *incident) includes(a Alert) bool {
	if a.Since.IsZero() {
		return in.resolved.IsZero()
	}
	return a.Since.Equal(in.Since)
}

func (l *incidents) raise(a Alert) *incident {
	if l.latest == nil {
		l.latest, l.raised = map[condition]*incident{}, map[string]int{}
	}
	a.Since = cmp.Or(a.Since, a.Time).UTC()
	in := &incident{Alert: a}
	l.latest[condition{a.Feeder, a.Kind}] = in
	l.raised[a.Feeder]++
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

func (*incidents) add(Step) {}

func (l *incidents) render(Summary) block {
	if len(l.listed) == 0 {
		return block{}
	}
	t := &table{
		Head: []string{"Since (UTC)", "Lasted", "Feeder or fleet", "Kind", "Worst", "Others", "When raised"}, Prose: true,
		Caption: "Alerts come from the meters, and only after a dwell time, so a brief violation raises none. Others counts the further buses or lines involved.",
	}
	if total := l.total(); total > len(l.listed) {
		t.Caption = fmt.Sprintf("The first %d of %s incidents are shown. %s", len(l.listed), formatCount(total), t.Caption)
	}
	for _, in := range l.listed {
		lasted := "still open"
		if !in.resolved.IsZero() {
			lasted = formatDuration(in.resolved.Sub(in.Since))
		}
		t.Rows = append(t.Rows, []string{
			in.Since.Format(momentLayout), lasted, in.Feeder, strings.ReplaceAll(in.Kind, "_", " "),
			in.worst(), formatCount(in.Others), in.Summary,
		})
	}
	return block{Title: "Incidents", Panels: []panel{{Table: t}}}
}

func (in *incident) worst() string {
	switch {
	case in.Where == "":
		return dash
	case in.Value == 0 || !finite(in.Value):
		return in.Where
	case in.Kind == "overload":
		return "line " + in.Where + ", " + formatNumber(100*in.Value, 1) + "%"
	}
	return "bus " + in.Where + ", " + formatVoltage(in.Value)
}
