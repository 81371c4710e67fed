package report

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// Meta describes a run: everything that is known before its first step.
type Meta struct {
	Signal    string        // where the regulation signal came from
	Synthetic bool          // whether the signal was generated, not recorded
	Notes     []string      // remarks for the reader; see also [Writer.Note]
	Seed      uint64        // seed of the simulation
	Config    string        // the configuration, as YAML
	Command   string        // the command line
	Version   string        // the program's version
	Run       string        // the run's name
	Step      time.Duration // length of a control step; must be positive
	Fleets    []FleetMeta   // in the order of [Step.Fleets]
	Feeders   []FeederMeta  // in the order of [Step.Feeders]
	Portfolio string        // the ID under which the regulating fleets serve one award, if they do
	Rule      string        // the configured score rule
	NominalHz float64       // of the grid that reserve fleets answer to; 50 if zero
	// TelemetryOnly marks a run made from messages, with no simulator to tell of
	// comfort, switching or true states. The outputs leave those out.
	TelemetryOnly bool
}

func (m Meta) nominalHz() float64 { return cmp.Or(m.NominalHz, 50) }

func (m Meta) holdsReserve() bool {
	return slices.ContainsFunc(m.Fleets, func(f FleetMeta) bool { return f.Reserve })
}

// reserveOnly reports whether there are fleets and none of them regulates.
func (m Meta) reserveOnly() bool {
	return len(m.Fleets) > 0 && m.regulating() == 0
}

// regulating counts the fleets that follow the signal.
func (m Meta) regulating() (n int) {
	for _, f := range m.Fleets {
		if f.regulates() {
			n++
		}
	}
	return n
}

// FleetMeta describes one fleet of a run.
type FleetMeta struct {
	ID, Kind               string
	Feeder                 string // the ID of the feeder it sits on, if any
	Devices                int    // of every kind
	Thermostats, Batteries int
	Reserve                bool // whether it holds frequency reserve, and so does not regulate
}

func (f FleetMeta) regulates() bool      { return !f.Reserve }
func (f FleetMeta) hasStates() bool      { return f.hasThermostats() && f.regulates() }
func (f FleetMeta) hasThermostats() bool { return f.Thermostats > 0 }
func (f FleetMeta) hasBatteries() bool   { return f.Batteries > 0 }
func (f FleetMeta) hasVehicles() bool    { return f.Kind == "ev" }

// FeederMeta describes one feeder of a run.
type FeederMeta struct {
	ID, File     string
	Coordination string  // "constraints", "gate", "both" or "none"
	Epsilon      float64 // the chance of a violation that a constraint set allows

	MinVoltagePU, MaxVoltagePU float64
	MaxLoading                 float64 // as a share of a line's rating

	Buses  []string
	Parent []int // of each bus, as an index into Buses; -1 at a source
}

func (f FeederMeta) constrains() bool {
	return f.Coordination == "constraints" || f.Coordination == "both"
}
func (f FeederMeta) gates() bool { return f.Coordination == "gate" || f.Coordination == "both" }

// check reports why f does not describe a radial network.
func (f FeederMeta) check() error {
	if len(f.Buses) == 0 || len(f.Parent) != len(f.Buses) {
		return fmt.Errorf("it has %d buses and %d parents", len(f.Buses), len(f.Parent))
	}
	if !finite(f.MinVoltagePU, f.MaxVoltagePU) {
		return errors.New("its voltage limits are not finite")
	}
	_, err := chart.Hops(f.Parent)
	return err
}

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
}

// FeederStep is one feeder's true state after a [Step].
type FeederStep struct {
	VoltagePU []float64 // one for each of [FeederMeta.Buses]
	Loading   float64   // the highest of the rated lines; 0 if there are none
	LoadKW    float64
	Safe      bool // whether every limit holds
}

// FleetStep is one fleet's part of a [Step]. Switches and violations are those
// of this step alone, not running totals.
type FleetStep struct {
	State     string  // the controller's state: tracking, warming_up, stale, ...
	U         float64 // the command; positive raises consumption
	Estimated *Counts // nil without an estimator
	True      Counts
	Band      *Band // sampled about once a minute, nil in between

	ThermostatSwitches int
	CommandedSwitches  int
	ComfortViolations  int

	Bounds       *Bounds  // nil without a constraint set
	BlockedShare float64  // of the devices, by the gate
	Charge       *float64 // the batteries' state of charge, 0 to 1; nil without batteries

	Estimate *EstimateStep // nil without estimates of the devices' states
	Charging *ChargingStep // nil unless it is a fleet of vehicles

	// A regulating fleet's part of the step's powers of the same names.
	BaselineKW, TargetKW, PowerKW float64
}

// ChargingStep is the state of a fleet of vehicles.
type ChargingStep struct {
	Flexible, Urgent int     // vehicles with laxity left, and without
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

// onBound reports whether the command is at a bound that narrows [-1, 1].
func (f *FleetStep) onBound() bool {
	const slack = 1e-9
	b := f.Bounds
	return b != nil && (b.Max < 1 && f.U >= b.Max-slack || b.Min > -1 && f.U <= b.Min+slack)
}

// constrained reports whether the utility held the fleet back.
func (f *FleetStep) constrained() bool { return f.onBound() || f.BlockedShare > 0 }

// Bounds is the range of commands that the utility allows.
type Bounds struct {
	Min, Max float64
	Safe     bool // false if no command is; Min and Max are then the least harmful
}

// Counts is the number of devices in each state.
type Counts struct {
	On, Off               float64 // free to obey a command
	BlockedOn, BlockedOff float64 // blocked by the operator, or held by lockout or dead band
}

// Band is the spread over a fleet of each device's indoor temperature within
// its own dead band: 0 is the cold edge and 1 the warm edge.
type Band struct {
	Min, P10, Median, P90, Max float64
}

// Alert begins or ends an incident on a feeder.
type Alert struct {
	Feeder, Kind string
	State        string // "firing" or "resolved"
	Summary      string // a sentence for a person
	Where        string // the worst bus or line
	Time         time.Time
	Since        time.Time // when the condition began
	Value        float64   // the voltage or loading at Where
	Others       int       // further buses or lines involved
}

// Score is one fleet's final performance score for one period under one rule.
type Score struct {
	Fleet     string    `json:"fleet"`
	Rule      string    `json:"rule"` // "legacy" or "precision"
	Start     time.Time `json:"start"`
	End       time.Time `json:"end"`
	Samples   int       `json:"samples"` // the period's weight in every mean
	Accuracy  float64   `json:"accuracy"`
	Delay     float64   `json:"delay"`
	Precision float64   `json:"precision"`
	Composite float64   `json:"composite"` // the period's score, under either rule
	Mileage   float64   `json:"mileage"`
}

const (
	ruleLegacy    = "legacy"
	rulePrecision = "precision"
)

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
		case !finite(f.VoltagePU...) || !finite(f.Loading, f.LoadKW):
			return fmt.Errorf("the state of feeder %s is not all finite", meta.ID)
		}
	}
	for i, f := range s.Fleets {
		if !finite(f.BaselineKW, f.TargetKW, f.PowerKW) {
			return fmt.Errorf("the powers of fleet %s are not all finite", m.Fleets[i].ID)
		}
	}
	if s.Reserve != nil && !s.Reserve.finite() {
		return errors.New("its frequency and reserve are not all finite")
	}
	if !finite(s.Signal, s.BaselineKW, s.CapacityKW, s.TargetKW, s.PowerKW, s.TruePowerKW) {
		return fmt.Errorf("not all finite: signal %v, baseline %v, capacity %v, target %v, power %v, true power %v",
			s.Signal, s.BaselineKW, s.CapacityKW, s.TargetKW, s.PowerKW, s.TruePowerKW)
	}
	return nil
}

func finite(values ...float64) bool {
	for _, v := range values {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return false
		}
	}
	return true
}
