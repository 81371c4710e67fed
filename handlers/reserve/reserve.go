// Package reserve is a substation's part in a frequency reserve from thermostats. In every control period
// it reports how much power its devices could shed or absorb. It answers the aggregator's allocation with
// settings: the frequency at which each device is to switch. The devices then respond by themselves.
//
// A device's need is its place in its dead band, from 0 where its thermostat stops it to 1 where that
// starts it. A pace is how fast need changes. A switch is forced if it comes before the band's edge, and a
// trim is one that the settings order at once, to steer the fleet's power.
//
// This file takes in the messages, and doubts.go screens them. members.go follows the devices, model.go
// learns how they move through their bands, and availability.go reports on each period. alone.go works out
// what each would do if left alone, steer.go holds the fleet's power to that, and triggers.go makes the
// settings. baseline.go has the rooms' mean paces, and the steering that older recordings used.
//
// # Why the power is steered
//
// Each turn of the frequency leaves an error of a device or two, lockouts lose more stops than starts, and
// the thermostats take back the energy of a long response. Left to itself, the fleet would drift away from
// the droop curve. A fleet with the conventional controller is not steered, and its queues are not paired.
//
// # Limits
//
//   - A crossing and its undoing are answered by different devices, whose meters differ. So the award is met
//     on average, and is no hard cap.
//   - What a device would do if left alone is an estimate. Its error grows over hours of response, and faster
//     where walls store heat.
//   - A device that sends states but takes no settings leaves a hole in its queue, unless its packets name it
//     in missed_settings. The share of such devices is not learned.
//   - If an event begins between the devices' states and the arrival of the settings made from them, the
//     heads of some queues have switched already. That leaves an error after the event.
//
// This package serves the gridloop command, and is not meant for other programs.
package reserve

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/frequency"
	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/control/droop"
	"github.com/gridloop/gridloop/internal/estimation/bins"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Handler holds the reserve of one substation.
type Handler struct {
	id, fleet          string
	reserve            config.Reserve
	curve              droop.Curve
	eventHz            float64
	heating            bool
	shadow             bool
	lockout            time.Duration
	forgetAfter        time.Duration
	freshFor           time.Duration // how long a device's state or a frequency is used
	screensValues      bool          // whether it runs with config.Doubt
	skipsUnreached     bool          // whether it runs with config.MissedSettings
	equalizesQueues    bool          // whether it runs with config.EvenQueues
	followsAlone       bool          // whether it runs with config.ReserveLeftAlone
	tracksUntimedRests bool          // whether it runs with config.UntimedRests
	fleetConfig        *config.Fleet

	state
	byName  map[string]*member
	outlook outlook // follows from the model
}

// state is everything that the input has left behind.
type state struct {
	Now   time.Time `json:"now"` // the party's clock
	Epoch uint64    `json:"epoch"`
	Seq   uint64    `json:"seq"`

	Packets timeline.Source `json:"packets"`
	Members []*member       `json:"members"`

	Learner learner      `json:"learner"`
	Filter  *bins.Filter `json:"filter,omitempty"`
	// ForcedKW is the power switched out of each bin by force since Reported, which is the
	// start of the last period with a report.
	ForcedKW bins.Vector `json:"forced_kw"`
	Reported time.Time   `json:"reported"`
	Baseline baseline    `json:"baseline"`
	Leak     leak        `json:"leak,omitzero"`
	Answers  answers     `json:"answers,omitzero"`

	// Hz is the newest frequency, and HzHeard the party's clock then.
	Hz      float64   `json:"hz"`
	HzHeard time.Time `json:"hz_heard"`
	// Armed is the reserve in the devices' settings, which last until Expires.
	Armed   wire.Reserve `json:"armed"`
	Expires time.Time    `json:"expires"`

	Doubts doubts `json:"doubts,omitzero"`
}

// New returns the handler of substation id of f, which is one of c's reserve fleets.
func New(c config.Config, f config.Fleet, id string) *Handler {
	return &Handler{
		id: id, fleet: f.ID, reserve: *f.Reserve, curve: frequency.Curve(c),
		eventHz:            c.FrequencyOrDefault().EventHz,
		heating:            f.Heating,
		shadow:             c.Mode == config.Shadow,
		lockout:            f.Substations.Lockout,
		forgetAfter:        f.Substations.ForgetAfter,
		freshFor:           max(f.Reserve.Period, 2*f.Reserve.Sample, c.StaleAfter()),
		screensValues:      c.Has(config.Doubt),
		skipsUnreached:     c.Has(config.MissedSettings),
		equalizesQueues:    c.Has(config.EvenQueues),
		followsAlone:       c.Has(config.ReserveLeftAlone),
		tracksUntimedRests: c.Has(config.UntimedRests),
		fleetConfig:        &f,
		byName:             map[string]*member{},
	}
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	return []string{
		wire.Run{Party: wire.Aggregator}.Subject(),
		wire.Tick{Party: wire.Aggregator}.Subject(),
		wire.Inventory{Substation: h.id}.Subject(),
		wire.DeviceStates{Substation: h.id}.Subject(),
		wire.Allocation{Substation: h.id}.Subject(),
		wire.Response{Fleet: h.fleet}.Subject(),
	}
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	var found screen.Findings
	switch m := m.(type) {
	case wire.Run:
		h.Now, h.Epoch = m.Time.UTC(), m.Epoch
	case wire.Tick:
		h.Now = m.Time.UTC()
		return append(h.reportIfDue(), h.reportFault()...), nil
	case wire.Inventory:
		if err := h.takeInventory(m, &found); err != nil {
			return nil, err
		}
	case wire.DeviceStates:
		if err := h.read(m, &found); err != nil {
			return nil, err
		}
		return found.Report(h.reportIfDue()), nil
	case wire.Response:
		h.hear(m.Hz)
	case wire.Allocation:
		return []wire.Message{h.triggers(m)}, nil
	}
	return found.Report(nil), nil
}

func (h *Handler) takeInventory(m wire.Inventory, found *screen.Findings) (err error) {
	if h.screensValues {
		m, err = h.thermostats().Inventory(m, h.Now, found)
	}
	if err == nil {
		h.enrol(m)
	}
	return err
}

// clock returns the time by the packets' clock.
func (h *Handler) clock() time.Time { return h.Packets.Clock(h.Now) }

// responding reports whether the devices have settings, and the frequency is known.
func (h *Handler) responding() bool {
	return h.Hz != 0 && h.Now.Sub(h.HzHeard) <= h.freshFor && h.clock().Before(h.Expires)
}

// activation returns the share of the armed reserve that the devices are delivering,
// positive for shedding. It is 0 if the frequency is unknown.
func (h *Handler) activation() float64 {
	if !h.responding() {
		return 0
	}
	return h.curve.Activation(h.Hz)
}
