package report

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/replay/report/format"
)

// formatVersion changes when a field of [Summary] is removed or changes meaning.
const formatVersion = 1

// Summary is the content of summary.json. Every number is finite: a figure that
// the run leaves undefined is 0, and Notes says so.
type Summary struct {
	// FormatVersion is 1. It changes when a field is removed or changes its meaning.
	FormatVersion int `json:"format_version"`
	// Run is the run's name, which tags its points in InfluxDB. It is absent if the run has none.
	Run string `json:"run,omitempty"`
	// Version is the version of gridloop that made the run.
	Version string `json:"version,omitempty"`
	// Signal says where the regulation signal came from.
	Signal string `json:"signal"`
	// Synthetic is true if the signal was generated, and false if it was recorded.
	Synthetic bool `json:"synthetic"`
	// World is the simulated world, "ideal" or "field". It is absent if nothing was simulated.
	World string `json:"world,omitempty"`
	// Seed is the seed of every random draw.
	Seed uint64 `json:"seed"`
	// Partial is true if the run ended early. The figures then cover the steps before that.
	Partial bool `json:"partial"`
	// Interrupted says why a partial run ended.
	Interrupted string `json:"interrupted,omitempty"`
	// Start is the start of the first step. It is absent if there are no steps.
	Start time.Time `json:"start,omitzero"`
	// End is the end of the last step. It is absent if there are no steps.
	End time.Time `json:"end,omitzero"`
	// Steps is the number of steps.
	Steps int `json:"steps"`

	// RMSEPct is the tracking error as a percentage of the mean baseline. If the baseline is under half of the
	// mean capacity, as for batteries alone, it is a percentage of the capacity, and a note says so.
	RMSEPct float64 `json:"rmse_pct"`
	// RMSEKW is the tracking error: the root mean square of the measured power less the target, over all steps. It
	// is 0 if no fleet regulates.
	RMSEKW float64 `json:"rmse_kw"`
	// MeanBaselineKW is the mean, over all steps, of what the fleets would draw uncontrolled.
	MeanBaselineKW float64 `json:"mean_baseline_kw"`
	// MeanCapacityKW is the mean, over all steps, of the regulation that was offered each way.
	MeanCapacityKW float64 `json:"mean_capacity_kw"`

	// Score is the performance score by PJM's legacy rule, from 0 to 1. It is the mean over the hours of the
	// portfolio, or of every fleet, each weighted by its samples. It is 0 if nothing was scored.
	Score float64 `json:"score"`
	// Accuracy is the part of the legacy score for how well the response correlates with the signal, averaged like
	// the score.
	Accuracy float64 `json:"accuracy"`
	// Delay is the part of the legacy score for how promptly the response follows the signal, averaged like the
	// score.
	Delay float64 `json:"delay"`
	// Precision is the part of the legacy score for how small the response's error is, averaged like the score.
	Precision float64 `json:"precision"`
	// PrecisionScore is the mean score by the precision rule, which PJM has used since October 2025. It is absent
	// if no period was scored.
	PrecisionScore *float64 `json:"precision_score,omitempty"`
	// WorstHour is the hour with the lowest legacy score. An hour with under ten minutes scored counts only if
	// there are no others. It is absent if nothing was scored.
	WorstHour *Score `json:"worst_hour,omitempty"`
	// TrueScore is the legacy score of the simulator's true power, in place of the fleet's own readings. It is
	// absent if nothing was simulated or offered.
	TrueScore *float64 `json:"true_score,omitempty"`
	// OfferedShare is the share of the steps in which capacity was offered. The others are not scored.
	OfferedShare float64 `json:"offered_share"`

	// Mileage is how far the signal moved: the sum of its absolute changes from step to step.
	Mileage float64 `json:"mileage"`
	// ComfortViolations counts the harm that control did, over all fleets: each step in which a device drove its
	// room further out of the dead band, each switch within a lockout, each battery taken past a limit, and each
	// missed deadline. It is absent in the rerun of a recording.
	ComfortViolations int `json:"comfort_violations"`
	// SwitchesPerDeviceHour is how often the mean thermostat switched in an hour, by itself or on command.
	// Batteries don't count. It is absent in the rerun of a recording.
	SwitchesPerDeviceHour float64 `json:"switches_per_device_hour"`
	// OutOfBandShare is the mean share of the regulating fleets' rooms that were outside their dead bands by over
	// a tenth of the band, for any reason, sampled each minute. It is absent without simulated rooms.
	OutOfBandShare *float64 `json:"out_of_band_share,omitempty"`
	// LeftAlone compares the run with the same devices simulated without commands. It is absent unless thermostats
	// or batteries regulate.
	LeftAlone *LeftAlone `json:"left_alone,omitempty"`

	// Deadlines is present only with simulated vehicles.
	//
	// It is otherwise nil, so check it before reading its fields.
	*Deadlines
	// Grid is present only with a feeder, and for all feeders together.
	//
	// It is otherwise nil, so check it before reading its fields.
	*Grid
	// Feeders has the figures of each feeder.
	Feeders []FeederSummary `json:"feeders,omitempty"`
	// Unprotected is the result of the same scenario with no constraint sets and no gate. It is present only if
	// that was run, for the same number of steps.
	Unprotected *Outcome `json:"unprotected,omitempty"`
	// Estimates has an entry for each fleet whose devices' states were estimated from substations' meters.
	Estimates []EstimateSummary `json:"estimates,omitempty"`
	// Reserve covers all the fleets that hold frequency reserve, together. It is absent without one.
	Reserve *ReserveSummary `json:"reserve,omitempty"`
	// Pay is what the regulation earned. It is absent without prices.
	Pay *Pay `json:"pay,omitempty"`
	// Days has each day's main figures, in a replay with --by-day. The true score, the fleet left alone, the
	// estimates and the reserve are then only in each day's own summary.
	Days []DaySummary `json:"days,omitempty"`

	// Notes are remarks on the run, such as why a figure is undefined.
	Notes []string `json:"notes"`
	// Scores has every period of the legacy rule, and of the precision rule if that is the configured one. They
	// are sorted by start, then fleet, then rule.
	Scores []Score `json:"scores"`
	// PrecisionScores has every period of the precision rule, whichever rule is configured.
	PrecisionScores []Score `json:"precision_scores,omitempty"`

	shadow bool // see [Writer.MarkShadow]
}

// ScoreCaveat says why the scores show nothing about how the devices follow a signal. It is empty if they do.
func (s Summary) ScoreCaveat() string {
	if s.shadow {
		return "in shadow mode no device hears the commands, so any score is chance"
	}
	bySeller, most := map[string]int{}, 0
	for _, p := range underRule(s.Scores, ruleLegacy) {
		bySeller[p.Fleet] += p.Samples
		most = max(most, bySeller[p.Fleet])
	}
	if most < fewestSamples {
		return "under ten minutes were scored, and so short a score is largely chance"
	}
	return ""
}

// Scored reports whether any period has a legacy score, and so whether Score
// and its parts mean anything.
func (s Summary) Scored() bool {
	return slices.ContainsFunc(s.Scores, func(p Score) bool { return p.Rule == ruleLegacy })
}

// RMSEBase returns the power of which RMSEPct is a percentage, and its name:
// the mean "baseline" or, if that is under half of it as for batteries, the mean "capacity".
func (s Summary) RMSEBase() (kw float64, name string) {
	if s.MeanBaselineKW == 0 || math.Abs(s.MeanBaselineKW) < math.Abs(s.MeanCapacityKW)/2 {
		return math.Abs(s.MeanCapacityKW), "capacity"
	}
	return math.Abs(s.MeanBaselineKW), "baseline"
}

// totals holds the sums over steps from which a Summary is made.
type totals struct {
	steps                  int
	first, last            time.Time
	lastSignal, mileage    float64
	baselineKW, capacityKW float64
	squaredError           float64 // kW²
	switches, violations   int
	deadlines              Deadlines
	estimates              estimateMeans
	offered                int // steps with a capacity
}

func (t *totals) add(s Step) {
	if t.steps == 0 {
		t.first, t.lastSignal = s.Time, s.Signal
	}
	t.steps++
	t.estimates.add(s)
	t.mileage += math.Abs(s.Signal - t.lastSignal)
	t.last, t.lastSignal = s.Time, s.Signal
	t.baselineKW += s.BaselineKW
	t.capacityKW += s.CapacityKW
	if s.CapacityKW > 0 {
		t.offered++
	}
	t.squaredError += s.errorKW() * s.errorKW()
	for _, f := range s.Fleets {
		t.switches += f.ThermostatSwitches + f.CommandedSwitches
		t.violations += f.ComfortViolations
		t.deadlines.add(f.Charging)
	}
}

// join adds the totals of later steps, all but those of the estimates.
func (t *totals) join(later totals) {
	if later.steps == 0 {
		return
	}
	if t.steps == 0 {
		t.first = later.first
	}
	t.last = later.last
	t.steps += later.steps
	t.offered += later.offered
	t.mileage += later.mileage
	t.baselineKW += later.baselineKW
	t.capacityKW += later.capacityKW
	t.squaredError += later.squaredError
	t.switches += later.switches
	t.violations += later.violations
	t.deadlines.MissedDeadlines += later.deadlines.MissedDeadlines
	t.deadlines.InfeasibleVisits += later.deadlines.InfeasibleVisits
}

func summarize(m Meta, t totals, scores []Score, notes []string, interrupted string) Summary {
	steps := float64(t.steps)
	var deviceHours float64
	for _, f := range m.Fleets {
		deviceHours += float64(f.Thermostats) * steps * m.Step.Hours()
	}
	s := Summary{
		FormatVersion:         formatVersion,
		Run:                   m.Run,
		Version:               m.Version,
		Signal:                m.Signal,
		Synthetic:             m.Synthetic,
		World:                 m.World,
		Seed:                  m.Seed,
		Partial:               interrupted != "",
		Interrupted:           interrupted,
		Steps:                 t.steps,
		RMSEKW:                math.Sqrt(ratio(t.squaredError, steps)),
		MeanBaselineKW:        ratio(t.baselineKW, steps),
		MeanCapacityKW:        ratio(t.capacityKW, steps),
		OfferedShare:          ratio(float64(t.offered), steps),
		Mileage:               t.mileage,
		ComfortViolations:     t.violations,
		SwitchesPerDeviceHour: ratio(float64(t.switches), deviceHours),
		Estimates:             t.estimates.summaries(m.Fleets),
		shadow:                m.shadow,
		Notes:                 append([]string{}, notes...),
		Scores:                append([]Score{}, scores...),
	}
	if !m.TelemetryOnly && slices.ContainsFunc(m.Fleets, FleetMeta.hasVehicles) {
		s.Deadlines = &t.deadlines
	}
	baseKW, _ := s.RMSEBase()
	s.RMSEPct = ratio(100*s.RMSEKW, baseKW)

	slices.SortStableFunc(s.Scores, func(a, b Score) int {
		return cmp.Or(a.Start.Compare(b.Start), cmp.Compare(a.Fleet, b.Fleet), cmp.Compare(a.Rule, b.Rule))
	})
	legacy := meanScore(underRule(s.Scores, ruleLegacy))
	s.Score, s.Accuracy, s.Delay, s.Precision = legacy.Composite, legacy.Accuracy, legacy.Delay, legacy.Precision
	s.WorstHour = worstHour(underRule(s.Scores, ruleLegacy))
	s.PrecisionScores = underRule(s.Scores, rulePrecision)
	if len(s.PrecisionScores) > 0 {
		s.PrecisionScore = new(meanScore(s.PrecisionScores).Composite)
	} else {
		s.PrecisionScores = nil
	}
	if m.Rule == ruleLegacy {
		s.Scores = underRule(s.Scores, ruleLegacy)
	}

	if t.steps == 0 {
		s.Notes = append(s.Notes, "The run has no steps, so its figures are undefined and given as 0.")
		return s
	}
	s.Start, s.End = t.first, t.last.Add(m.Step)
	if m.reserveOnly() {
		s.RMSEKW, s.RMSEPct = 0, 0
		s.Notes = append(s.Notes, "No fleet regulates, so there is no score or tracking error; summary.json gives them as 0.")
		return s
	}
	switch {
	case baseKW == 0:
		s.Notes = append(s.Notes, "The mean baseline is zero and so is the capacity, so rmse_pct is undefined and given as 0.")
	case baseKW != math.Abs(s.MeanBaselineKW):
		s.Notes = append(s.Notes, "The mean baseline is zero or small, so rmse_pct is relative to the mean capacity.")
	}
	if t.offered > 0 && t.offered < t.steps {
		s.Notes = append(s.Notes, format.Sprintf("Capacity was offered in %d of the %d steps, at a mean of ±%s. The others are not scored.",
			t.offered, t.steps, format.KW(t.capacityKW/float64(t.offered))))
	}
	if !s.Scored() {
		s.Notes = append(s.Notes, "No period was scored, so the score is undefined and given as 0.")
	}
	return s
}

// ratio is a/b, or 0 where that is not finite.
func ratio(a, b float64) float64 {
	if r := a / b; finite.All(r) {
		return r
	}
	return 0
}

func writeSummary(path string, m Meta, s Summary) error {
	var content any = s
	if m.TelemetryOnly {
		// The outer fields hide those of the same name, and are empty.
		content = struct {
			Summary
			ComfortViolations     *int     `json:"comfort_violations,omitempty"`
			SwitchesPerDeviceHour *float64 `json:"switches_per_device_hour,omitempty"`
		}{Summary: s}
	}
	text, err := json.MarshalIndent(content, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o666)
}
