// Package fleet is the aggregator's controller of one fleet: it answers each
// sample of the regulation signal with a command.
//
// The fleet's resource says what its devices can do, and its control law says which command reaches
// the target (parts.go). The handler keeps what all fleets share:
//
//   - when to answer (step.go, and member.go for a fleet in a portfolio),
//   - whether a source can be believed (meter.go, belief.go, link.go, clocks.go, watchdog.go), and how
//     far to go if it lies (allowance.go),
//   - what has been declared to the market (declaration.go), whether it is delivered (following.go),
//     and what could be (capability.go),
//   - and what the utility allows (utility.go).
//
// This package serves the gridloop command, and is not meant for other programs.
package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/following"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Handler controls one fleet.
type Handler struct {
	settings
	resource resource.Resource
	law      law.Law
	state
	firstRelease

	unpublished []wire.Message // declarations and doubts, from the message in hand
}

// settings is what the handler takes from the configuration.
type settings struct {
	config       config.Config
	fleet        config.Fleet
	coordination config.Coordination
	step         time.Duration // nominal
	deadline     timeline.Deadline
	staleAfter   time.Duration
	ttl          time.Duration // of a command
	shadow       bool
	member       bool // of a portfolio
}

// state is what the handler remembers of its input. The resource and the law keep their own.
type state struct {
	Now     time.Time `json:"now"`     // the party's clock
	Started time.Time `json:"started"` // of this epoch
	Epoch   uint64    `json:"epoch"`
	Seq     uint64    `json:"seq"` // of the last command
	Paused  bool      `json:"paused"`

	inputs
	utility
	Awards    schedule.Awards   `json:"awards"`
	Declared  []declaration     `json:"declared,omitempty"` // oldest first
	Link      link              `json:"link"`
	Member    membership        `json:"member,omitzero"`
	Pace      pace              `json:"pace"`
	Underway  underway          `json:"underway"`
	Belief    belief            `json:"belief"`
	Clocks    clocks            `json:"clocks"`
	Allowance allowance         `json:"allowance"`
	Watchdog  watchdog          `json:"watchdog"`
	Following following.Monitor `json:"following"`
	Incidents []incident        `json:"incidents"`

	Capability capability `json:"capability,omitzero"`
}

// inputs is the newest value of each stream that every fleet reads, and the source that it came from.
type inputs struct {
	Signal       float64         `json:"signal"`
	SignalSource timeline.Source `json:"signal_source"`

	PowerKW     float64         `json:"power_kw"`
	MeterSource timeline.Source `json:"meter_source"`
	// Unsure is whether PowerKW may already include commands that count as under way.
	Unsure bool `json:"unsure"`

	OutdoorC      float64         `json:"outdoor_c"`
	WeatherSource timeline.Source `json:"weather_source"`
}

// New returns the controller of f, which is one of c's fleets.
func New(c config.Config, f config.Fleet) *Handler {
	h := &Handler{settings: settings{
		config:       c,
		fleet:        f,
		coordination: c.CoordinationOf(f),
		step:         c.StepOrDefault(),
		deadline:     timeline.Deadline{Step: c.StepOrDefault(), AnyTick: !c.Has(config.StepDeadline)},
		staleAfter:   c.StaleAfter(),
		ttl:          c.CommandTTL(f),
		shadow:       c.Mode == config.Shadow,
		member:       c.Portfolio != nil,
	}}
	h.resource, h.law = newParts(c, f)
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
	if listener, ok := h.resource.(resource.Listener); ok {
		subjects = append(subjects, listener.Subjects()...)
	}
	return subjects
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	out, err := h.handle(m)
	// One of many estimates changes too little to copy them all for, and a tick follows within a second.
	if _, isEstimate := m.(wire.Estimate); !isEstimate || out != nil {
		h.showReleased()
	}
	if h.unpublished != nil {
		out, h.unpublished = append(h.unpublished, out...), nil
	}
	return out, err
}

func (h *Handler) handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Run:
		h.Now, h.Started, h.Epoch = m.Time.UTC(), m.Time.UTC(), m.Epoch
		return h.withdrawAwards(), nil
	case wire.Tick:
		h.Now = m.Time.UTC()
		h.Underway.forget(h.Now.Add(-h.commandTTL() - h.meterStaleAfter()))
		h.readEstimate(true)
		h.declareIfDue()
		return h.review(h.onTick()), nil
	case wire.Signal:
		if err := h.takeSignal(m.Time, m.Value); err != nil {
			return nil, err
		}
		return h.onSignal(), nil
	case wire.Share:
		return h.takeShare(m)
	case wire.FleetPower:
		return h.takeReading(m)
	case wire.Weather:
		return nil, h.takeWeather(m)
	case wire.Blocking:
		return nil, h.takeBlocking(m)
	case wire.Constraint:
		if err := h.checkConstraint(m); err != nil {
			return nil, err
		}
		h.constrain(m)
		return h.answerIfReady(), nil
	case wire.Award:
		return nil, h.takeAward(m)
	case wire.Control:
		h.Paused = m.Action == wire.Pause
		return []wire.Message{h.status(h.MeterSource.Clock(h.Now))}, nil
	case wire.Command:
		h.hear(m)
	default:
		return h.takeResourceMessage(m)
	}
	return nil, nil
}

func (h *Handler) takeSignal(at time.Time, value float64) error {
	before := h.SignalSource
	if err := h.SignalSource.Admit(at, h.Now, h.staleAfter); err != nil {
		return err
	}
	if before.Seen() {
		h.Link.Samples.Add(at.Sub(before.Last))
	}
	h.Belief.SignalRefusal = ""
	if h.doubts() && !h.member { // a portfolio judges the signal for its fleets
		var why error
		value, why = h.Belief.Signal.Judge(wire.Signal{Time: at, Value: value}, before, h.Now, h.staleAfter)
		if !h.Belief.Signal.Alone || h.signalUnconfirmed() {
			h.setAside(why)
		}
		if h.signalUnconfirmed() {
			h.Belief.SignalRefusal = why.Error()
		}
		h.Clocks.Signal.Follow(&h.SignalSource, h.Now, h.staleAfter)
	}
	h.Signal = min(max(value, -1), 1)
	return h.tellResource(wire.Signal{Time: at, Value: h.Signal})
}

func (h *Handler) takeWeather(m wire.Weather) error {
	source := h.WeatherSource
	if err := source.Admit(m.Time, h.Now, timeline.WeatherSlack); err != nil {
		h.WeatherSource = source
		return err
	}
	if h.doubts() {
		if err := h.Belief.Weather.Judge(m, h.fleet.BaselineOutdoorC); err != nil {
			return err
		}
	}
	h.WeatherSource = source
	h.OutdoorC = m.OutdoorC
	return h.tellResource(m)
}

// takeResourceMessage takes a message that only the resource understands. It may complete an estimate.
func (h *Handler) takeResourceMessage(m wire.Message) ([]wire.Message, error) {
	var found screen.Findings
	if screener, ok := h.resource.(resource.Screener); ok && h.config.Has(config.Doubt) {
		var why error
		m, why = screener.Screen(m)
		found.Add(why)
	}
	if err := h.tellResource(m); err != nil {
		return nil, err
	}
	if _, estimates := h.resource.(resource.Estimator); !estimates {
		return found.Report(nil), nil
	}
	h.readEstimate(false)
	return h.answerIfReady(), nil
}

func (h *Handler) tellResource(m wire.Message) error {
	if listener, ok := h.resource.(resource.Listener); ok {
		return listener.Take(m, h.Now)
	}
	return nil
}
