package report

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Grid is how one feeder fared over a run, or all of them together.
type Grid struct {
	// MinVoltagePU is the lowest voltage of any bus in any step. Voltages and loadings are the simulator's true
	// ones, without the meters' error.
	MinVoltagePU float64 `json:"min_voltage_pu"`
	// MaxVoltagePU is the highest voltage of any bus in any step.
	MaxVoltagePU float64 `json:"max_voltage_pu"`
	// Safety is the share of the steps in which every limit of voltage, loading and unbalance was kept.
	Safety float64 `json:"safety"`
	// Alerts counts the incidents that were raised, of every kind. A firing alert, its updates and its resolved
	// one count once. They come from what the meters sent.
	Alerts int `json:"alerts"`
	// ConstrainedShare is the share of the steps in which the utility held a fleet back: its command was on a
	// bound of the constraint set inside ±1, or the gate blocked devices.
	ConstrainedShare float64 `json:"constrained_share"`
	// MaxUnbalance is the highest ratio of negative- to positive-sequence voltage. It is absent unless a feeder
	// has three phases.
	MaxUnbalance float64 `json:"max_unbalance,omitempty"`
}

// FeederSummary is one feeder's part of a [Summary].
type FeederSummary struct {
	// ID is the feeder's ID.
	ID string `json:"id"`
	// Coordination is how the utility protects the feeder: "constraints", "gate", "both" or "none".
	Coordination string `json:"coordination"`
	Grid
	// WorstBus is the bus that came nearest to a voltage limit, or went furthest beyond one. The upper limit
	// counts only at a bus that exceeds it or is higher than the bus that feeds it, so a source set to 1.04 p.u.
	// doesn't hide a sag.
	WorstBus string `json:"worst_bus,omitempty"`
	// WorstPhase is the phase of the worst bus, on a feeder with phases.
	WorstPhase string `json:"worst_phase,omitempty"`
	// WorstTime is the step in which the worst bus was at its worst.
	WorstTime time.Time `json:"worst_time,omitzero"`
	// MaxLoading is the highest loading of any line, as a share of its rating. It is absent if no line is rated.
	MaxLoading float64 `json:"max_loading,omitempty"`
	// PeakLoadKW is the feeder's highest total load.
	PeakLoadKW float64 `json:"peak_load_kw"`
	// TapMoves counts the steps that voltage regulators moved their taps by.
	TapMoves int `json:"tap_moves"`
	// CapacitorMoves counts the steps of capacitor banks that were switched.
	CapacitorMoves int `json:"capacitor_moves"`
	// ModelError is what the utility last knew of the error in its model of the feeder. It is absent if the
	// utility gave no account of that.
	ModelError *wire.ModelError `json:"model_error,omitempty"`
	// UnbalancedBus is the bus with the highest voltage unbalance.
	UnbalancedBus string `json:"unbalanced_bus,omitempty"`

	places extremePlaces
}

// extremePlaces says where a feeder had its extremes: the buses with the lowest and the highest voltage,
// and the line with the highest loading.
type extremePlaces struct{ lowest, highest, busiest int }

// Outcome is the figures by which runs with and without coordination compare.
type Outcome struct {
	// RMSEPct is the tracking error, as a percentage of the mean baseline or capacity.
	RMSEPct float64 `json:"rmse_pct"`
	// RMSEKW is the tracking error in kW.
	RMSEKW float64 `json:"rmse_kw"`
	// Score is the legacy score.
	Score float64 `json:"score"`
	// Safety is the share of the steps in which every feeder was within its limits.
	Safety float64 `json:"safety"`
	// MinVoltagePU is the lowest voltage of any bus in any step.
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
			MaxLoading: f.peakLoading, PeakLoadKW: f.peakLoadKW, UnbalancedBus: f.unbalancedBus, places: f.places,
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
	places                  extremePlaces
}

// A worstStep is the first step in which a bus came nearest to a voltage limit, or went furthest beyond one.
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
	if f.steps == 0 || f.lowestNow < f.low {
		f.places.lowest = slices.Index(s.VoltagePU, f.lowestNow)
	}
	if f.steps == 0 || f.highestNow > f.high {
		f.places.highest = slices.Index(s.VoltagePU, f.highestNow)
	}
	if s.Loading > f.peakLoading {
		f.places.busiest = s.LoadedLine
	}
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
		parent := f.Parent[bus]
		risesHere := parent >= 0 && v > voltagePU[parent]
		if v > f.MaxVoltagePU || risesHere {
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
