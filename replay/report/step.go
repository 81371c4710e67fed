package report

import (
	"errors"
	"fmt"
	"time"

	"github.com/gridloop/gridloop/internal/finite"
	"github.com/gridloop/gridloop/wire"
)

// Step is one control step. Powers are totals over the fleets, positive when
// consumed.
type Step struct {
	Time        time.Time
	Signal      float64 // +1 asks for less consumption
	BaselineKW  float64
	CapacityKW  float64
	TargetKW    float64
	PowerKW     float64      // measured after the step's command acted
	TruePowerKW float64      // PowerKW without the meter's error
	OutdoorC    float64      // NaN if the run has no weather
	Fleets      []FleetStep  // one for each of [Meta.Fleets]
	Feeders     []FeederStep // one for each of [Meta.Feeders]
	Reserve     *ReserveStep // nil without a reserve fleet
	// ModelErrors has, for each feeder, what the utility last said of its model. It or any of them may be nil.
	ModelErrors []*wire.ModelError
}

// FeederStep is one feeder's true state after a [Step].
type FeederStep struct {
	VoltagePU []float64 // one for each of [FeederMeta.Buses]
	Loading   float64   // the highest of the rated lines; 0 if there are none
	LoadKW    float64
	Safe      bool // whether every limit holds
	// TapMoves and CapacitorMoves count the steps that the controls made in this step.
	TapMoves, CapacitorMoves int
	// Unbalance is the highest of [FeederMeta.ThreePhaseBuses], and UnbalancedBus the index of that.
	Unbalance     float64
	UnbalancedBus int
	// LoadedLine is the index in [FeederMeta.Lines] of the one that has Loading.
	LoadedLine int
}

// FleetStep is one fleet's part of a [Step]. Switches and violations are those
// of this step alone, not running totals.
type FleetStep struct {
	State     string       // the controller's state: tracking, warming_up, stale, ...
	U         float64      // the command; positive raises consumption
	Estimated *wire.Counts // nil without an estimator
	True      wire.Counts
	Band      *Band // sampled about once a minute, nil in between

	ThermostatSwitches int
	CommandedSwitches  int
	ComfortViolations  int

	Bounds       *wire.Bounds // nil without a constraint set
	BlockedShare float64      // of the devices, by the gate
	Charge       *float64     // the batteries' state of charge, 0 to 1; nil without batteries

	Estimate *EstimateStep // nil without estimates of the devices' states
	Charging *ChargingStep // nil unless it is a fleet of vehicles

	// A regulating fleet's part of the step's powers of the same names.
	BaselineKW, TargetKW, PowerKW float64
	CapacityKW                    float64

	// StartKW is the true power as the step began. The market sets that against the step's signal.
	StartKW float64
	// OutOfBand counts the rooms that are outside their dead bands.
	OutOfBand int
	// Alone is nil unless the fleet was also simulated without commands.
	Alone *AloneStep
}

// AloneStep is what a fleet does in a step when it is left alone.
type AloneStep struct {
	MeanKW    float64 // over the 15 minutes around the step
	Switches  int
	OutOfBand int
}

// ChargingStep is the state of a fleet of vehicles.
type ChargingStep struct {
	Flexible, Urgent int     // vehicles with time to spare, and without
	Level            float64 // the flexible vehicles' share of their rated power

	// These are of this step alone.
	MissedDeadlines  int // that charging at full power would have met
	InfeasibleVisits int // whose deadline nothing could meet
	Interruptions    int
}

// EstimateStep compares the estimates of a fleet's devices with their true states.
type EstimateStep struct {
	EstimatedKW    float64 // by the estimated modes
	MeasuredKW     float64 // by the substations' readings, less the uncontrolled load's forecast
	TrueKW         float64
	TempErrorC     float64 // mean absolute
	WrongModeShare float64 // of the devices
}

func (f *FleetStep) deviationKW() float64 { return f.PowerKW - f.BaselineKW }

// responseKW is the cut in consumption that the market's meter sees at the step's signal.
func (f *FleetStep) responseKW() float64 { return f.BaselineKW - f.StartKW }

// onBound reports whether the command is at a bound that narrows [-1, 1].
func (f *FleetStep) onBound() bool {
	const slack = 1e-9
	b := f.Bounds
	if b == nil {
		return false
	}
	onUpper := b.Max < 1 && f.U >= b.Max-slack
	onLower := b.Min > -1 && f.U <= b.Min+slack
	return onUpper || onLower
}

// Constrained reports whether the utility held the fleet back.
func (f *FleetStep) Constrained() bool { return f.onBound() || f.BlockedShare > 0 }

// Band is the spread over a fleet of each device's indoor temperature within
// its own dead band: 0 is the cold edge and 1 the warm edge.
type Band struct {
	Min, P10, Median, P90, Max float64
}

// errorKW is the tracking error, positive when the fleets consume too much.
func (s Step) errorKW() float64 { return s.PowerKW - s.TargetKW }

// check reports why s cannot belong to the run that m describes.
func (s Step) check(m Meta) error {
	if len(s.Fleets) != len(m.Fleets) {
		return fmt.Errorf("it has %d fleets and the run has %d", len(s.Fleets), len(m.Fleets))
	}
	if len(s.Feeders) != len(m.Feeders) {
		return fmt.Errorf("it has %d feeders and the run has %d", len(s.Feeders), len(m.Feeders))
	}
	for i, f := range s.Feeders {
		switch meta := &m.Feeders[i]; {
		case len(f.VoltagePU) != len(meta.Buses):
			return fmt.Errorf("feeder %s has %d voltages for %d buses", meta.ID, len(f.VoltagePU), len(meta.Buses))
		case f.UnbalancedBus < 0 || f.UnbalancedBus >= max(len(meta.ThreePhaseBuses), 1):
			return fmt.Errorf("feeder %s has no three-phase bus number %d", meta.ID, f.UnbalancedBus)
		case !finite.All(f.VoltagePU...) || !finite.All(f.Loading, f.LoadKW, f.Unbalance):
			return fmt.Errorf("the state of feeder %s is not all finite", meta.ID)
		}
	}
	for i, f := range s.Fleets {
		if !finite.All(f.BaselineKW, f.TargetKW, f.PowerKW) {
			return fmt.Errorf("the powers of fleet %s are not all finite", m.Fleets[i].ID)
		}
	}
	if s.Reserve != nil && !s.Reserve.finite() {
		return errors.New("its frequency and reserve are not all finite")
	}
	if !finite.All(s.Signal, s.BaselineKW, s.CapacityKW, s.TargetKW, s.PowerKW, s.TruePowerKW) {
		return fmt.Errorf("not all finite: signal %v, baseline %v, capacity %v, target %v, power %v, true power %v",
			s.Signal, s.BaselineKW, s.CapacityKW, s.TargetKW, s.PowerKW, s.TruePowerKW)
	}
	return nil
}
