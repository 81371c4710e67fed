package report

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Grid is how one feeder fared over a run, or all of them together.
type Grid struct {
	MinVoltagePU float64 `json:"min_voltage_pu"`
	MaxVoltagePU float64 `json:"max_voltage_pu"`
	Safety       float64 `json:"safety"` // share of steps within every limit
	Alerts       int     `json:"alerts"` // incidents raised
	// ConstrainedShare is the share of steps in which some fleet's command was
	// on a bound inside ±1, or was blocked by the gate.
	ConstrainedShare float64 `json:"constrained_share"`
	// MaxUnbalance is the highest ratio of negative- to positive-sequence voltage, and 0 without phases.
	MaxUnbalance float64 `json:"max_unbalance,omitempty"`
}

// FeederSummary is one feeder's part of a [Summary].
type FeederSummary struct {
	ID           string `json:"id"`
	Coordination string `json:"coordination"`
	Grid
	WorstBus   string    `json:"worst_bus,omitempty"` // nearest to a voltage limit, or furthest beyond one
	WorstPhase string    `json:"worst_phase,omitempty"`
	WorstTime  time.Time `json:"worst_time,omitzero"`
	MaxLoading float64   `json:"max_loading,omitempty"` // 0 if no line is rated
	PeakLoadKW float64   `json:"peak_load_kw"`
	// TapMoves and CapacitorMoves count the steps that regulators and switched capacitors made.
	TapMoves       int `json:"tap_moves"`
	CapacitorMoves int `json:"capacitor_moves"`
	// ModelError is the utility's last account of its model, if it gave one.
	ModelError *wire.ModelError `json:"model_error,omitempty"`
	// UnbalancedBus is where MaxUnbalance was.
	UnbalancedBus string `json:"unbalanced_bus,omitempty"`
}

// Outcome is the figures by which runs with and without coordination compare.
type Outcome struct {
	RMSEPct      float64 `json:"rmse_pct"`
	RMSEKW       float64 `json:"rmse_kw"`
	Score        float64 `json:"score"`
	Safety       float64 `json:"safety"`
	MinVoltagePU float64 `json:"min_voltage_pu"`
}

// outcome must be called only on the summary of a run with a feeder.
func (s Summary) outcome() Outcome {
	return Outcome{s.RMSEPct, s.RMSEKW, s.Score, s.Safety, s.MinVoltagePU}
}

// safety holds the totals from which the feeders' part of a Summary is made.
type safety struct {
	all         gridTotals
	feeders     []*feederTotals
	incidents   incidents
	unprotected Summary // zero if there is none
}

func newSafety(m Meta) *safety {
	s := &safety{}
	for i, f := range m.Feeders {
		t := &feederTotals{FeederMeta: f, index: i}
		for j, fleet := range m.Fleets {
			if fleet.Feeder == f.ID {
				t.fleets = append(t.fleets, j)
			}
		}
		s.feeders = append(s.feeders, t)
	}
	return s
}

// feeder returns the totals of the named feeder, or nil.
func (s *safety) feeder(id string) *feederTotals {
	if i := slices.IndexFunc(s.feeders, func(f *feederTotals) bool { return f.ID == id }); i >= 0 {
		return s.feeders[i]
	}
	return nil
}

func (s *safety) add(step Step) {
	if len(s.feeders) == 0 {
		return
	}
	low, high, safe, constrained := math.Inf(1), math.Inf(-1), true, false
	for _, f := range s.feeders {
		held := slices.ContainsFunc(f.fleets, func(i int) bool { return step.Fleets[i].Constrained() })
		f.add(step.Time, step.Feeders[f.index], held)
		f.addModel(step, f.index)
		low, high = min(low, f.lowestNow), max(high, f.highestNow)
		s.all.unbalance = max(s.all.unbalance, f.unbalance)
		safe, constrained = safe && step.Feeders[f.index].Safe, constrained || held
	}
	s.all.count(low, high, safe, constrained)
}

// summarize adds the feeders' figures to sum, if the run has a feeder.
func (s *safety) summarize(sum *Summary) {
	if len(s.feeders) == 0 {
		return
	}
	sum.Grid = new(s.all.grid(s.incidents.total()))
	for _, f := range s.feeders {
		out := FeederSummary{
			ID: f.ID, Coordination: f.Coordination, Grid: f.grid(s.incidents.raised[f.ID]),
			MaxLoading: f.peakLoading, PeakLoadKW: f.peakLoadKW, UnbalancedBus: f.unbalancedBus,
		}
		out.TapMoves, out.CapacitorMoves, out.ModelError = f.tapMoves, f.capacitorMoves, f.modelError
		sum.Notes = slices.Concat(sum.Notes, f.restsOnStatedError())
		if f.steps > 0 {
			site := f.site(f.worst.bus)
			out.WorstBus, out.WorstPhase, out.WorstTime = site.Bus, site.Phase, f.worst.time
		}
		sum.Feeders = append(sum.Feeders, out)
	}
	// Runs of different lengths do not compare.
	if u := s.unprotected; u.Grid != nil && u.Steps == sum.Steps {
		sum.Unprotected = new(u.outcome())
	}
}

// gridTotals holds the sums from which a Grid is made.
type gridTotals struct {
	steps, safe, constrained int
	low, high, unbalance     float64
}

func (t *gridTotals) count(low, high float64, safe, constrained bool) {
	if t.steps == 0 {
		t.low, t.high = low, high
	}
	t.steps++
	t.low, t.high = min(t.low, low), max(t.high, high)
	if safe {
		t.safe++
	}
	if constrained {
		t.constrained++
	}
}

func (t *gridTotals) grid(alerts int) Grid {
	steps := float64(t.steps)
	return Grid{t.low, t.high, ratio(float64(t.safe), steps), alerts, ratio(float64(t.constrained), steps), t.unbalance}
}

// feederTotals follows one feeder through a run.
type feederTotals struct {
	FeederMeta
	index  int   // into Step.Feeders
	fleets []int // those on it, as indices into Step.Fleets

	gridTotals
	modelTotals
	lowestNow, highestNow   float64 // voltages of the newest step
	peakLoading, peakLoadKW float64
	unbalancedBus           string
	worst                   worstStep
}

// A worstStep is the first step at which a bus had its feeder's least margin.
type worstStep struct {
	time      time.Time
	bus       int
	margin    float64
	voltagePU []float64
}

func (f *feederTotals) add(at time.Time, s FeederStep, constrained bool) {
	if f.steps == 0 {
		f.peakLoadKW, f.worst.margin = s.LoadKW, math.Inf(1)
	}
	f.lowestNow, f.highestNow = voltageRange(s)
	f.count(f.lowestNow, f.highestNow, s.Safe, constrained)
	f.peakLoading, f.peakLoadKW = max(f.peakLoading, s.Loading), max(f.peakLoadKW, s.LoadKW)
	if f.hasUnbalance() && s.Unbalance > f.unbalance {
		f.unbalance, f.unbalancedBus = s.Unbalance, f.ThreePhaseBuses[s.UnbalancedBus]
	}
	if bus, margin := f.leastMargin(s.VoltagePU); margin < f.worst.margin {
		f.worst = worstStep{at, bus, margin, append(f.worst.voltagePU[:0], s.VoltagePU...)}
	}
}

// leastMargin finds the bus nearest to a limit; the margin is negative beyond
// it. The upper limit counts only where voltage exceeds it or rises along the
// feeder, or else a source that is set high would always be the worst bus.
func (f FeederMeta) leastMargin(voltagePU []float64) (worst int, least float64) {
	least = math.Inf(1)
	for bus, v := range voltagePU {
		margin := v - f.MinVoltagePU
		if p := f.Parent[bus]; v > f.MaxVoltagePU || p >= 0 && v > voltagePU[p] {
			margin = min(margin, f.MaxVoltagePU-v)
		}
		if margin < least {
			worst, least = bus, margin
		}
	}
	return worst, least
}

// voltageRange returns the lowest and highest voltage of any bus.
func voltageRange(feeders ...FeederStep) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for _, f := range feeders {
		low, high = min(low, slices.Min(f.VoltagePU)), max(high, slices.Max(f.VoltagePU))
	}
	return low, high
}
