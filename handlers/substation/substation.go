// Package substation estimates the state of each thermostat behind one substation: it
// answers each reading of the total power with a wire.Estimate.
//
// This file takes in the messages, and step.go advances the estimator. members.go says
// which devices there are, packets.go takes in what they report, rooms.go decides how they
// are modelled, and models.go keeps the estimator in step with that.
// history.go keeps the last hour, commands.go what is yet to act,
// doubts.go says what is believed, and uncontrolled.go tells the devices' power from the rest.
//
// # Packets
//
// A packet that is on time makes its devices' states exact, and the last switch in their samples gives what
// is left of their lockouts. One that is up to an hour late is rolled forward through the commands and the
// weather since, but not through the readings. One that is a little early waits for the reading of its time.
// A packet is refused if it is later than that, or early by more than telemetry.stale_after. A device's
// samples are set aside if they are no newer than its last.
//
// A device counts as unmodelled until it has sent a packet and has a room, listed or fitted. A change to one
// device's band, rating or room leaves the other estimates untouched. When a device joins or leaves, though,
// the others go on from their likeliest states, which understates their spread until their next packet.
//
// # Steps
//
// A reading advances the estimator to the step that is nearest to its time, and steps without a reading run
// on the model alone. A command acts in the first step that ends after its time, unless the devices would
// drop it as expired, repeated or from an old epoch.
//
// This package serves the gridloop command, and is not meant for other programs.
package substation

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Without a weather report these stand in, and the fitted rooms make up the difference.
const (
	assumedWinterC = 0
	assumedSummerC = 35
)

// Handler follows one substation.
type Handler struct {
	id, fleet, station string
	settings           settings
	noiseKW            float64
	staleAfter         time.Duration
	forgetAfter        time.Duration
	correctsRooms      bool // whether it runs with config.CorrectedRooms
	doubts             bool // whether it runs with config.Doubt
	stuckAfter         time.Duration
	described          *config.Fleet
	state

	byName    map[string]*member
	tracked   []*member            // the members with a model, in order
	estimator individual.Estimator // of tracked; nil if that is empty
}

// state is what the handler remembers of its input. The estimator keeps its own.
type state struct {
	Now time.Time `json:"now"` // the party's clock

	Meter    timeline.Source `json:"meter"`
	Weather  timeline.Source `json:"weather"`
	PowerKW  float64         `json:"power_kw"`
	OutdoorC float64         `json:"outdoor_c"`

	Members []*member `json:"members"`
	// Early holds the packets that are ahead of the estimator.
	Early        []wire.DeviceStates `json:"early"`
	NewestPacket time.Time           `json:"newest_packet"`

	Commands     commands     `json:"commands"`
	History      history      `json:"history"`
	Uncontrolled uncontrolled `json:"uncontrolled"`
	Doubts       doubts       `json:"doubts,omitzero"`
}

// New returns the handler of substation id, which is one of f's, which is one of c's fleets.
func New(c config.Config, f config.Fleet, id string) *Handler {
	s := f.Substations
	h := &Handler{
		id: id, fleet: f.ID, station: f.Station,
		settings:      settings{s.Estimator, c.StepOrDefault(), s.Lockout, s.NoiseC, f.Heating},
		noiseKW:       s.NoiseKW,
		staleAfter:    c.StaleAfter(),
		forgetAfter:   s.ForgetAfter,
		correctsRooms: c.Has(config.CorrectedRooms),
		doubts:        c.Has(config.Doubt),
		stuckAfter:    c.StuckAfter(),
		described:     &f,
		byName:        map[string]*member{},
	}
	h.OutdoorC = assumedSummerC
	if f.Heating {
		h.OutdoorC = assumedWinterC
	}
	h.History = newHistory(h.settings.Step)
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	return []string{
		wire.Run{Party: wire.Aggregator}.Subject(),
		wire.Tick{Party: wire.Aggregator}.Subject(),
		wire.Weather{Station: h.station}.Subject(),
		wire.Command{Fleet: h.fleet}.Subject(),
		wire.Inventory{Substation: h.id}.Subject(),
		wire.DeviceStates{Substation: h.id}.Subject(),
		wire.SubstationPower{Substation: h.id}.Subject(),
	}
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	var found screen.Findings
	switch m := m.(type) {
	case wire.Run:
		h.Now = m.Time.UTC()
		h.Commands.begin(m.Epoch)
	case wire.Tick:
		h.Now = m.Time.UTC()
	case wire.Weather:
		return nil, h.takeWeather(m)
	case wire.Command:
		h.hear(m)
	case wire.Inventory:
		if err := h.takeInventory(m, &found); err != nil {
			return nil, err
		}
	case wire.DeviceStates:
		if err := h.takePacket(m, &found); err != nil {
			return nil, err
		}
	case wire.SubstationPower:
		m, err := h.admit(m, &found)
		if err != nil {
			return nil, err
		}
		h.read(m)
		e := h.estimate(m)
		h.Doubts.RunningKW = e.PowerKW
		return found.Report([]wire.Message{e}), nil
	}
	return found.Report(nil), nil
}

func (h *Handler) takeInventory(m wire.Inventory, found *screen.Findings) (err error) {
	if h.doubts {
		m, err = h.thermostats().Inventory(m, h.Now, found)
	}
	if err == nil {
		h.enrol(m)
	}
	return err
}

// takeWeather takes in a report. The first one voids what rested on the assumed weather.
func (h *Handler) takeWeather(m wire.Weather) error {
	first := !h.Weather.Seen()
	err := screen.InTime(&h.Weather, m.Time, h.Now, timeline.WeatherSlack, func() error { return h.screenWeather(m) })
	if err != nil {
		return err
	}
	h.OutdoorC = m.OutdoorC
	if first {
		for i := range h.History.Records {
			h.History.Records[i].OutdoorC = float32(m.OutdoorC)
		}
		for _, d := range h.Members {
			d.forgetRoom()
		}
		h.remodel()
	}
	return nil
}
