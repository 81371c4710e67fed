package violations

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/wire"
)

// Meta describes a meter file, and the limits that it is held to.
type Meta struct {
	// File is the name of the meter file.
	File string `json:"meters"`
	// Buses is the number of buses in the file.
	Buses int `json:"buses"`
	// Start is the time of the first reading.
	Start time.Time `json:"start"`
	// End is the time of the last reading.
	End time.Time `json:"end"`
	// Notes are remarks on the file, such as gaps in its readings.
	Notes []string `json:"notes"`

	Interval     time.Duration `json:"-"`
	MinVoltagePU float64       `json:"-"`
	MaxVoltagePU float64       `json:"-"`
}

// Report is the violations found in a meter file. It is all that summary.json holds after a replay
// of --meters without a signal.
type Report struct {
	// FormatVersion is 1. It changes when a field is removed or changes its meaning.
	FormatVersion int `json:"format_version"`
	Meta
	// Steps counts the times at which a voltage was known.
	Steps int `json:"steps"`
	// LowestPU is the lowest voltage, measured or computed.
	LowestPU float64 `json:"min_voltage_pu"`
	// LowestBus is the bus that had the lowest voltage.
	LowestBus string `json:"min_bus"`
	// HighestPU is the highest voltage, measured or computed.
	HighestPU float64 `json:"max_voltage_pu"`
	// HighestBus is the bus that had the highest voltage.
	HighestBus string `json:"max_bus"`
	// Violations has every violation, sorted by its start.
	Violations []Violation `json:"violations"`
	// Standards judges each meter's voltage on each phase by ANSI C84.1 and EN 50160.
	Standards []Supply `json:"standards"`

	lowest, highest chart.Trace
}

// A Violation is a time that one bus or line spent beyond a limit, or that the feeder's load
// had no power flow solution.
type Violation struct {
	// Kind is "undervoltage", "overvoltage", "overload", "unbalance" or "no_solution".
	Kind wire.AlertKind `json:"kind"`
	// Bus is the bus, for a violation of voltage or unbalance.
	Bus string `json:"bus,omitempty"`
	// Line is the line, for an overload.
	Line string `json:"line,omitempty"`
	// Phase is the phase, where each is judged by itself.
	Phase string `json:"phase,omitempty"`
	// From is the time of the first reading beyond the limit.
	From time.Time `json:"from"`
	// To is the time of the first reading back within the limit. It is absent if the violation is still open.
	To time.Time `json:"to,omitzero"`
	// VoltagePU is the worst voltage during the violation.
	VoltagePU *float64 `json:"voltage_pu,omitempty"`
	// Loading is the worst loading during an overload, as a share of the line's rating.
	Loading float64 `json:"loading,omitempty"`
	// Unbalance is the worst ratio of negative- to positive-sequence voltage.
	Unbalance float64 `json:"unbalance,omitempty"`
	// Computed is true if the worst value came from a power flow, and not from a meter.
	Computed bool `json:"computed,omitempty"`
	// WorstPhase is the phase that had the worst voltage, where a bus's phases are judged together.
	WorstPhase string `json:"worst_phase,omitempty"`

	excess  float64 // of the worst value over its limit
	worstAt time.Time
}

func newReport(m Meta) *Report {
	m.Notes = append([]string{}, m.Notes...)
	return &Report{
		FormatVersion: 1, Meta: m,
		lowest: chart.NewTrace(chart.FinePoints, m.Interval), highest: chart.NewTrace(chart.FinePoints, m.Interval),
	}
}

// notef adds a remark to the summary and the page.
func (m *Report) notef(text string, args ...any) {
	m.Notes = append(m.Notes, fmt.Sprintf(text, args...))
}

// extremes are the lowest and the highest voltage at one time. The zero value has none.
type extremes struct {
	lowPU, highPU   float64
	lowBus, highBus string
}

func (e *extremes) add(bus string, lowPU, highPU float64) {
	if e.lowBus == "" || lowPU < e.lowPU {
		e.lowPU, e.lowBus = lowPU, bus
	}
	if e.highBus == "" || highPU > e.highPU {
		e.highPU, e.highBus = highPU, bus
	}
}

// addStep records the feeder at a time later than the last.
func (m *Report) addStep(t time.Time, e extremes) {
	if e.lowBus == "" {
		return
	}
	m.Steps++
	if m.Steps == 1 || e.lowPU < m.LowestPU {
		m.LowestPU, m.LowestBus = e.lowPU, e.lowBus
	}
	if m.Steps == 1 || e.highPU > m.HighestPU {
		m.HighestPU, m.HighestBus = e.highPU, e.highBus
	}
	m.lowest.Add(t, e.lowPU)
	m.highest.Add(t, e.highPU)
}

// Worst returns at most n violations, in the order of time. It takes every place's worst of each
// kind before any second worst, so that one bad meter can't crowd out the others.
func (m *Report) Worst(n int) []Violation {
	if len(m.Violations) <= n {
		return m.Violations
	}
	order := make([]int, len(m.Violations))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(m.Violations[b].excess, m.Violations[a].excess) })
	rank, seen := make([]int, len(order)), map[[4]string]int{}
	for _, i := range order {
		v := &m.Violations[i]
		key := [...]string{string(v.Kind), v.Bus, v.Line, v.Phase}
		rank[i] = seen[key]
		seen[key]++
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rank[a], rank[b]) })
	worst := make([]Violation, 0, n)
	for _, i := range slices.Sorted(slices.Values(order[:n])) {
		worst = append(worst, m.Violations[i])
	}
	return worst
}

// Place returns the bus or the line.
func (v Violation) Place() string {
	if v.Line != "" {
		return "line " + meters.Describe(v.Line, v.Phase)
	}
	return cmp.Or(meters.Describe(v.Bus, v.Phase), format.Dash)
}

// Worst returns the worst value, with its unit.
func (v Violation) Worst() string {
	switch {
	case v.Line != "":
		return format.Number(100*v.Loading, 1) + "%"
	case v.Kind == wire.Unbalance:
		return format.Number(100*v.Unbalance, 2) + "%"
	case v.WorstPhase != "":
		return format.Voltage(*v.VoltagePU) + " on phase " + v.WorstPhase
	case v.VoltagePU != nil:
		return format.Voltage(*v.VoltagePU)
	}
	return format.Dash
}
