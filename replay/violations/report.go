package violations

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/wire"
)

// Meta describes a meter file, and the limits that it is held to.
type Meta struct {
	File  string    `json:"meters"`
	Buses int       `json:"buses"`
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	Notes []string  `json:"notes"`

	Interval     time.Duration `json:"-"`
	MinVoltagePU float64       `json:"-"`
	MaxVoltagePU float64       `json:"-"`
}

// Report is what a search has found. Its JSON is summary.json.
type Report struct {
	FormatVersion int `json:"format_version"`
	Meta
	// Steps counts the times at which a voltage was known.
	Steps      int         `json:"steps"`
	LowestPU   float64     `json:"min_voltage_pu"`
	LowestBus  string      `json:"min_bus"`
	HighestPU  float64     `json:"max_voltage_pu"`
	HighestBus string      `json:"max_bus"`
	Violations []Violation `json:"violations"`

	open            map[wire.AlertKind]int // index in Violations
	outside         []breach
	lowest, highest chart.Trace
}

// A Violation is an incident, with its worst bus or line.
type Violation struct {
	Kind wire.AlertKind `json:"kind"`
	Bus  string         `json:"bus,omitempty"`
	Line string         `json:"line,omitempty"`
	From time.Time      `json:"from"`
	// To is when the alert resolved, and zero if it never did.
	To        time.Time `json:"to,omitzero"`
	VoltagePU float64   `json:"voltage_pu,omitempty"`
	Loading   float64   `json:"loading,omitempty"`
	Others    []string  `json:"others,omitempty"`
}

// A breach is a time with a voltage beyond a limit and no alert firing yet.
type breach struct {
	kind wire.AlertKind
	time time.Time
}

func newReport(m Meta) *Report {
	m.Notes = append([]string{}, m.Notes...)
	return &Report{
		FormatVersion: 1, Meta: m, Violations: []Violation{}, open: map[wire.AlertKind]int{},
		lowest: chart.NewTrace(chart.FinePoints, m.Interval), highest: chart.NewTrace(chart.FinePoints, m.Interval),
	}
}

// note adds a remark to the summary and the page.
func (m *Report) note(text string) { m.Notes = append(m.Notes, text) }

// addAlert records the beginning or the end of a violation. Missing data is not one.
func (m *Report) addAlert(a wire.Alert) {
	if a.Kind == wire.NoData {
		return
	}
	v := Violation{Kind: a.Kind, Bus: a.Bus, Line: a.Line, From: a.Since, VoltagePU: a.VoltagePU, Loading: a.Loading, Others: a.Others}
	if a.State == wire.Resolved {
		v.To = a.Time
		m.Violations[m.open[a.Kind]] = v
		delete(m.open, a.Kind)
		return
	}
	m.open[a.Kind], m.Violations = len(m.Violations), append(m.Violations, v)
	first := len(m.outside)
	for first > 0 && !m.outside[first-1].time.Before(a.Since) {
		first--
	}
	m.outside = append(m.outside[:first], slices.DeleteFunc(m.outside[first:], func(b breach) bool { return b.kind == a.Kind })...)
}

// addStatus records the feeder at a time later than the last, after that time's alerts.
// It keeps the worst of an open violation up to date, which no alert does.
func (m *Report) addStatus(s wire.FeederStatus) {
	if m.Steps++; m.Steps == 1 || s.MinVoltagePU < m.LowestPU {
		m.LowestPU, m.LowestBus = s.MinVoltagePU, s.MinBus
	}
	if m.Steps == 1 || s.MaxVoltagePU > m.HighestPU {
		m.HighestPU, m.HighestBus = s.MaxVoltagePU, s.MaxBus
	}
	m.lowest.Add(s.Time, s.MinVoltagePU)
	m.highest.Add(s.Time, s.MaxVoltagePU)
	if s.MinVoltagePU < m.MinVoltagePU {
		m.breached(breach{wire.Undervoltage, s.Time}, s.MinBus, s.MinVoltagePU, -1)
	}
	if s.MaxVoltagePU > m.MaxVoltagePU {
		m.breached(breach{wire.Overvoltage, s.Time}, s.MaxBus, s.MaxVoltagePU, 1)
	}
	if i, ok := m.open[wire.Overload]; ok && s.Loading > m.Violations[i].Loading {
		m.Violations[i].worsen(&m.Violations[i].Line, s.Line)
		m.Violations[i].Loading = s.Loading
	}
}

// breached notes a voltage beyond the limit on a side, which is -1 below and 1 above.
func (m *Report) breached(b breach, bus string, pu, side float64) {
	i, ok := m.open[b.kind]
	if !ok {
		m.outside = append(m.outside, b)
	} else if v := &m.Violations[i]; side*pu > side*v.VoltagePU {
		v.worsen(&v.Bus, bus)
		v.VoltagePU = pu
	}
}

// worsen makes a place the worst, and the one that was so one of the others.
func (v *Violation) worsen(worst *string, place string) {
	v.Others = slices.DeleteFunc(slices.Insert(v.Others, 0, *worst), func(other string) bool { return other == place })
	*worst = place
}

// unalerted counts the times that a limit was broken outside any violation.
func (m *Report) unalerted() int { return len(m.outside) }

// Place returns the worst bus or line, and then the others involved.
func (v Violation) Place() string {
	place := cmp.Or(v.Bus, format.Dash)
	if v.Line != "" {
		place = "line " + v.Line
	}
	return prose.List(append([]string{place}, v.Others...), 5)
}

// Worst returns the worst value, with its unit.
func (v Violation) Worst() string {
	switch {
	case v.Line != "":
		return format.Number(100*v.Loading, 1) + "%"
	case v.Bus != "":
		return format.Voltage(v.VoltagePU)
	}
	return format.Dash
}
