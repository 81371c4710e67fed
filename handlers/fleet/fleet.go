// Package fleet is the aggregator's controller of one fleet: it answers each
// sample of the regulation signal with a command.
//
// This file takes in the messages, step.go decides when to command, and kind.go lists what depends
// on the devices and their controller: thermostats.go, batteries.go, charging.go for vehicles, or
// priority.go for devices whose states are estimated. utility.go keeps a command within what
// the utility allows, meter.go and watchdog.go decide whether the readings can be believed, and
// member.go is for a fleet in a portfolio.
package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet/park"
	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Handler controls one fleet.
type Handler struct {
	fleet        config.Fleet
	coordination config.Coordination
	step         time.Duration // nominal
	minGap       time.Duration // between the samples that are answered
	staleAfter   time.Duration
	stuckAfter   time.Duration
	ttl          time.Duration
	shadow       bool
	awardsOnly   bool // whether a time without an award has no capacity
	member       bool // of a portfolio
	kind         kind
	park         *park.Park     // of an EV fleet, else nil
	substations  map[string]int // the index of each
	state
}

// state is everything that the input has left behind.
type state struct {
	Now     time.Time `json:"now"`     // the party's clock
	Started time.Time `json:"started"` // of this epoch
	Epoch   uint64    `json:"epoch"`
	Paused  bool      `json:"paused"`
	Seq     uint64    `json:"seq"`

	SignalSource   timeline.Source `json:"signal_source"`
	MeterSource    timeline.Source `json:"meter_source"`
	WeatherSource  timeline.Source `json:"weather_source"`
	BlockingSource timeline.Source `json:"blocking_source"`
	Signal         float64         `json:"signal"`
	PowerKW        float64         `json:"power_kw"`
	OutdoorC       float64         `json:"outdoor_c"`

	Battery    wire.BatteryState `json:"battery"`
	Blocking   wire.Blocking     `json:"blocking"`             // the utility's last disclosure
	Constraint *wire.Constraint  `json:"constraint,omitempty"` // nil once it is used

	// RecoveryKW brings batteries back to half charge. It holds for the period that starts at Recovered.
	RecoveryKW float64   `json:"recovery_kw,omitempty"`
	Recovered  time.Time `json:"recovered,omitzero"`

	Constrained time.Time `json:"constrained"` // when it last had no need to wait for one

	// Unsure is whether the newest reading may include commands that count as under way.
	Unsure bool `json:"unsure"`

	Awards      schedule.Awards `json:"awards"`
	Member      membership      `json:"member,omitzero"`
	Watchdog    watchdog        `json:"watchdog"`
	Incidents   []incident      `json:"incidents"`
	Pace        pace            `json:"pace"`
	Underway    underway        `json:"underway"`
	Baseline    baselines       `json:"baseline"`
	Thermostats thermostats     `json:"thermostats"`
	Estimates   estimates       `json:"estimates,omitzero"`
}

// New returns the controller of f, which is one of c's fleets.
func New(c config.Config, f config.Fleet) *Handler {
	h := &Handler{
		fleet:        f,
		coordination: c.CoordinationOf(f),
		step:         c.StepOrDefault(),
		minGap:       c.MinGap(),
		member:       c.Portfolio != nil,
		staleAfter:   c.StaleAfter(),
		stuckAfter:   c.StuckAfter(),
		shadow:       c.Mode == config.Shadow,
		awardsOnly:   c.Portfolio == nil && c.Awards.File != "" && f.CapacityKW == 0 && f.CapacityFraction == 0,
		ttl:          c.CommandTTL(f),
	}
	h.kind = newKind(h)
	return h
}

// Subjects implements handlers.Handler. They include the fleet's own commands:
// only a command that is in the log is taken to have reached the devices.
func (h *Handler) Subjects() []string {
	id := h.fleet.ID
	subjects := []string{
		wire.Run{Party: wire.Aggregator}.Subject(),
		wire.Tick{Party: wire.Aggregator}.Subject(),
		wire.Weather{Station: h.fleet.Station}.Subject(),
		wire.FleetPower{Fleet: id}.Subject(),
		wire.Blocking{Fleet: id}.Subject(),
		wire.Command{Fleet: id}.Subject(),
		wire.Control{Fleet: id}.Subject(),
	}
	if h.member {
		subjects = append(subjects, wire.Share{Fleet: id}.Subject())
	} else {
		subjects = append(subjects, wire.Signal{}.Subject(), wire.Award{Fleet: id}.Subject())
	}
	if h.coordination.Constrains() {
		subjects = append(subjects, wire.Constraint{Feeder: h.fleet.Feeder}.Subject())
	}
	return append(subjects, h.kind.subjects()...)
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Run:
		h.Now, h.Started, h.Epoch = m.Time.UTC(), m.Time.UTC(), m.Epoch
	case wire.Tick:
		h.Now = m.Time.UTC()
		h.Underway.forget(h.Now.Add(-h.ttl - h.staleAfter))
		h.merge()
		return h.review(h.onTick()), nil
	case wire.Signal:
		if err := h.takeSignal(m.Time, m.Value); err != nil {
			return nil, err
		}
		return h.onSignal(), nil
	case wire.Share:
		return h.takeShare(m)
	case wire.Visit:
		return nil, h.park.Visit(m)
	case wire.Estimate:
		if err := h.takeEstimate(m); err != nil {
			return nil, err
		}
		return h.answerIfReady(), nil
	case wire.FleetPower:
		if h.fleet.Estimates() {
			return nil, h.settleMeter(m)
		}
		if err := h.read(m); err != nil {
			return nil, err
		}
		return h.answerIfReady(), nil
	case wire.Weather:
		if err := h.WeatherSource.Admit(m.Time, h.Now, timeline.WeatherSlack); err != nil {
			return nil, err
		}
		h.OutdoorC = m.OutdoorC
		h.Baseline.anchor(h.fleet, m.OutdoorC)
	case wire.Blocking:
		if err := h.BlockingSource.Admit(m.Time, h.Now, h.staleAfter); err != nil {
			return nil, err
		}
		h.block(m)
	case wire.Constraint:
		h.constrain(m)
		return h.answerIfReady(), nil
	case wire.Award:
		return nil, h.takeAward(m)
	case wire.Control:
		h.Paused = m.Action == wire.Pause
		return []wire.Message{h.status(h.MeterSource.Clock(h.Now))}, nil
	case wire.Command:
		if m.Epoch >= h.Epoch && !m.Shadow { // devices drop the others
			h.Underway.hear(m, h.headroom().Effect(m.U), h.Now)
		}
	}
	return nil, nil
}

func (h *Handler) takeSignal(at time.Time, value float64) error {
	if err := h.SignalSource.Admit(at, h.Now, h.staleAfter); err != nil {
		return err
	}
	h.Signal = min(max(value, -1), 1)
	h.kind.sample(at)
	return nil
}

// read takes in a reading of the fleet's meter.
func (h *Handler) read(m wire.FleetPower) error {
	battery, err := batteryState(h.fleet, m)
	if err == nil {
		err = h.plausible(m, battery)
	}
	if err != nil {
		return err
	}
	before := h.MeterSource
	if err := h.MeterSource.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return err
	}
	interval := m.Time.Sub(before.Last)
	if !before.Seen() || interval <= 0 || interval > h.staleAfter {
		interval = 0 // a gap: this reading doesn't follow on from the last
	}
	acted := h.Underway.settle(m)
	h.Unsure = h.Underway.mayBeIn(m)
	beforeKW, lastKW := h.thermostatKW(), h.PowerKW
	h.PowerKW, h.Battery = m.PowerKW, battery
	h.Pace.read(interval)
	h.Member.Owed = h.member
	h.kind.read(m)
	if h.watch(m, lastKW, acted.effectKW, interval); h.Watchdog.Fault == "" {
		h.kind.learn(reading{m.Cycling, beforeKW, interval, acted})
	}
	return nil
}

func (h *Handler) profile() baseline.Profile {
	p, _ := h.kind.profile()
	return p
}

func (h *Handler) thermostatKW() float64 { return h.PowerKW - h.Battery.PowerKW }

// outdoorC returns the newest outdoor temperature, or nil if there is none.
func (h *Handler) outdoorC() *float64 {
	if !h.WeatherSource.Seen() {
		return nil
	}
	return &h.OutdoorC
}
