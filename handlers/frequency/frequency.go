// Package frequency watches the grid's frequency for a reserve fleet. It detects under- and over-frequency
// events, and compares the response that each required with what the fleet delivered. It commands nothing:
// the devices measure the frequency themselves.
//
// This package serves the gridloop command, and is not meant for other programs.
package frequency

import (
	"encoding/json"
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/control/droop"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// respondEvery is the least time between two Responses.
const respondEvery = time.Second

// Handler watches for one fleet.
type Handler struct {
	fleet         string
	curve         droop.Curve
	eventHz       float64
	staleAfter    time.Duration
	screensValues bool // whether it runs with config.Doubt
	// deviceKW and ratingKW bound the power of one device and of the fleet.
	deviceKW, ratingKW float64
	state
}

type state struct {
	Now     time.Time `json:"now"` // the party's clock
	Started time.Time `json:"started"`

	Source timeline.Source `json:"source"`
	// Recent holds the last half second of samples, and one before.
	Recent []sample `json:"recent"`
	// MinHz and MaxHz span the samples since Responded.
	MinHz     float64   `json:"min_hz"`
	MaxHz     float64   `json:"max_hz"`
	Responded time.Time `json:"responded"`
	// StaleSince is when the open alert fired, or zero.
	StaleSince time.Time `json:"stale_since,omitzero"`

	// Held is the award in force. Offer is the newest offer, whose award replaces Held from the first
	// sample dated after it.
	Held  wire.Reserve `json:"held"`
	Offer *wire.Offer  `json:"offer,omitempty"`

	Meter     meter      `json:"meter"`
	Excursion *excursion `json:"excursion,omitempty"`
	Doubts    doubts     `json:"doubts,omitzero"`
}

type sample struct {
	Time time.Time `json:"time"`
	Hz   float64   `json:"hz"`
}

// Curve returns c's droop curve.
func Curve(c config.Config) droop.Curve {
	f := c.FrequencyOrDefault()
	curve := droop.Curve{NominalHz: f.NominalHz}
	for _, p := range f.Droop {
		curve.Points = append(curve.Points, droop.Point(p))
	}
	return curve
}

// New returns the handler of f, which is one of c's reserve fleets.
func New(c config.Config, f config.Fleet) *Handler {
	h := &Handler{
		fleet: f.ID, curve: Curve(c), eventHz: c.FrequencyOrDefault().EventHz, staleAfter: c.StaleAfter(),
		screensValues: c.Has(config.Doubt), deviceKW: max(2*f.RatedKW, largestDeviceKW), ratingKW: math.MaxFloat32,
	}
	if f.Count > 0 {
		h.ratingKW = float64(f.Count) * h.deviceKW
	}
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	return []string{
		wire.Run{Party: wire.Aggregator}.Subject(),
		wire.Tick{Party: wire.Aggregator}.Subject(),
		wire.Frequency{}.Subject(),
		wire.FleetPower{Fleet: h.fleet}.Subject(),
		wire.Offer{Fleet: h.fleet}.Subject(),
	}
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Run:
		h.Now, h.Started = m.Time.UTC(), m.Time.UTC()
		if m.Event == wire.RunEnd {
			return h.close(nil, true), nil
		}
	case wire.Tick:
		h.Now = m.Time.UTC()
		return h.updateAlert(), nil
	case wire.Frequency:
		return h.read(m)
	case wire.FleetPower:
		return nil, h.readMeter(m)
	case wire.Offer:
		if h.Offer != nil {
			h.Held = h.Offer.Awarded
		}
		h.Offer = &m
	}
	return nil, nil
}

func (h *Handler) read(m wire.Frequency) ([]wire.Message, error) {
	samples := make([]sample, len(m.Hz))
	for i, hz := range m.Hz {
		samples[i] = sample{m.Time.UTC().Add(-time.Duration(float64(len(m.Hz)-1-i) * m.StepS * float64(time.Second))), hz}
	}
	var found screen.Findings
	before := h.Source.Last
	samples, err := h.admit(m, samples, &found)
	if err != nil {
		return nil, err
	}
	var out []wire.Message
	interrupted := samples[0].Time.Sub(before) > h.staleAfter
	if interrupted || m.Time.Before(before) {
		out, h.Recent = h.close(out, true), nil
	}
	if h.screensValues {
		out = h.believe(out, samples, &found)
	} else {
		out = h.followAll(out, samples)
	}
	if len(h.Recent) == 0 {
		return found.Report(out), nil
	}
	h.settle(h.newest().Time)
	if last := h.newest(); last.Time.Sub(h.Responded).Abs() >= respondEvery {
		out = append(out, wire.Response{
			Fleet: h.fleet, Time: last.Time, Hz: last.Hz, MinHz: h.MinHz, MaxHz: h.MaxHz,
			RequiredKW: h.requiredKW(last.Hz), DeliveredKW: h.deliveredKW(),
		})
		h.Responded, h.MinHz, h.MaxHz = last.Time, 0, 0
	}
	return found.Report(out), nil
}

// admit returns the samples of a batch that can be true, or why the batch is refused.
func (h *Handler) admit(m wire.Frequency, samples []sample, found *screen.Findings) ([]sample, error) {
	if !h.screensValues {
		if err := h.checkWholeBatch(m, samples); err != nil {
			return nil, err
		}
		return samples, h.Source.Admit(m.Time, h.Now, h.staleAfter)
	}
	samples, err := h.possibleSamples(m, samples, found)
	if err != nil {
		return nil, err
	}
	err = screen.InTime(&h.Source, m.Time, h.Now, h.staleAfter, func() error { return h.checkFrozen(samples) })
	if err == nil {
		h.Doubts.Fault, h.Doubts.FaultSince = "", time.Time{}
	}
	return samples, err
}

func (h *Handler) followAll(out []wire.Message, samples []sample) []wire.Message {
	for _, s := range samples {
		if len(h.Recent) == 0 || s.Time.After(h.newest().Time) { // batches may overlap
			out = h.follow(out, s)
		}
	}
	return out
}

func (h *Handler) newest() sample { return h.Recent[len(h.Recent)-1] }

func (h *Handler) requiredKW(hz float64) float64 {
	return h.curve.RequiredKW(hz, h.Held.ShedKW, h.Held.AbsorbKW)
}

// updateAlert raises and resolves the alert for a silent frequency meter.
func (h *Handler) updateAlert() []wire.Message {
	stale := h.Source.Seen() && !h.Source.Fresh(h.Now, h.staleAfter)
	if !h.Source.Seen() && h.Doubts.Fault != "" {
		stale = h.Now.Sub(h.Doubts.FaultSince) > h.staleAfter // no batch has ever been of use
	}
	a := wire.Alert{Fleet: h.fleet, Time: h.Now, Kind: wire.StaleFrequency, Since: h.StaleSince}
	switch {
	case stale && h.StaleSince.IsZero() && h.Now.Sub(h.Started) > h.staleAfter:
		h.StaleSince = h.Now
		a.State, a.Since, a.Summary = wire.Firing, h.Now, h.silenceSummary()
		return h.close([]wire.Message{a}, true)
	case !stale && !h.StaleSince.IsZero():
		h.StaleSince = time.Time{}
		a.State, a.Summary = wire.Resolved, "Fleet "+h.fleet+" has frequency readings again."
		return []wire.Message{a}
	}
	return nil
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) { return json.Marshal(h.state) }

// Load implements handlers.Handler.
func (h *Handler) Load(data json.RawMessage) error {
	var s state
	err := json.Unmarshal(data, &s)
	if err == nil {
		h.state = s
	}
	return err
}
