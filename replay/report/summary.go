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
	FormatVersion int       `json:"format_version"`
	Run           string    `json:"run,omitempty"`
	Version       string    `json:"version,omitempty"`
	Signal        string    `json:"signal"`
	Synthetic     bool      `json:"synthetic"`
	World         string    `json:"world,omitempty"` // the simulated one
	Seed          uint64    `json:"seed"`
	Partial       bool      `json:"partial"`
	Interrupted   string    `json:"interrupted,omitempty"` // why the run is partial
	Start         time.Time `json:"start,omitzero"`        // start of the first step
	End           time.Time `json:"end,omitzero"`          // end of the last step
	Steps         int       `json:"steps"`

	RMSEPct        float64 `json:"rmse_pct"` // RMSEKW as a percentage of [Summary.RMSEBase]
	RMSEKW         float64 `json:"rmse_kw"`  // measured power against target, over all steps
	MeanBaselineKW float64 `json:"mean_baseline_kw"`
	MeanCapacityKW float64 `json:"mean_capacity_kw"`

	// Score is the legacy composite and the next three are its parts, each
	// averaged over all fleets' periods and weighted by their samples.
	Score     float64 `json:"score"`
	Accuracy  float64 `json:"accuracy"`
	Delay     float64 `json:"delay"`
	Precision float64 `json:"precision"`
	// PrecisionScore is the same mean under the precision rule, or nil if no
	// period was scored by it.
	PrecisionScore *float64 `json:"precision_score,omitempty"`
	// WorstHour is the period with the lowest legacy score, or nil if none was scored.
	WorstHour *Score `json:"worst_hour,omitempty"`
	// TrueScore is Score for the simulator's true power in place of the fleet's own readings, or
	// nil if nothing was simulated or offered.
	TrueScore *float64 `json:"true_score,omitempty"`
	// OfferedShare is the share of the steps with a capacity. The others are not scored.
	OfferedShare float64 `json:"offered_share"`

	Mileage               float64 `json:"mileage"` // summed absolute change of the signal from step to step
	ComfortViolations     int     `json:"comfort_violations"`
	SwitchesPerDeviceHour float64 `json:"switches_per_device_hour"` // of thermostats, for any reason
	// OutOfBandShare is the mean share of the regulating fleets' rooms that were outside their dead
	// bands, or nil without simulated rooms.
	OutOfBandShare *float64 `json:"out_of_band_share,omitempty"`
	// LeftAlone is nil unless the fleets were also simulated without commands.
	LeftAlone *LeftAlone `json:"left_alone,omitempty"`

	// Deadlines is nil without simulated vehicles: check it before reading MissedDeadlines.
	*Deadlines
	// Grid is nil without a feeder: check it before reading Safety and the like.
	*Grid
	Feeders []FeederSummary `json:"feeders,omitempty"`
	// Unprotected is the same scenario without coordination, if it was run.
	Unprotected *Outcome `json:"unprotected,omitempty"`
	// Estimates has the fleets whose devices' states were estimated.
	Estimates []EstimateSummary `json:"estimates,omitempty"`
	// Reserve is nil without a reserve fleet.
	Reserve *ReserveSummary `json:"reserve,omitempty"`
	// Pay is nil without prices.
	Pay *Pay `json:"pay,omitempty"`
	// Days is empty unless the days were replayed apart. See [Calendar].
	Days []DaySummary `json:"days,omitempty"`

	Notes []string `json:"notes"`
	// Scores has the periods of the legacy rule and of the configured one, by start, then fleet, then rule.
	Scores []Score `json:"scores"`
	// PrecisionScores has the periods of the precision rule, whichever is configured.
	PrecisionScores []Score `json:"precision_scores,omitempty"`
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
