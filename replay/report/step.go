package report

import (
	"fmt"
	"math"
	"time"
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
	Rule      string        // the configured score rule
}

// FleetMeta describes one fleet of a run.
type FleetMeta struct {
	ID, Kind               string
	Feeder                 string // the ID of the feeder it sits on, if any
	Devices                int    // of every kind
	Thermostats, Batteries int
}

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
}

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

// check reports why s cannot belong to a run of so many fleets.
func (s Step) check(fleets int) error {
	if len(s.Fleets) != fleets {
		return fmt.Errorf("it has %d fleets and the run has %d", len(s.Fleets), fleets)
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
