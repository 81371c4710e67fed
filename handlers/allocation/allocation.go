// Package allocation is the aggregator's part in a frequency reserve. In each control period it gathers a
// report from each of a fleet's substations, which makes a round. It sums what they have available into an
// offer, and splits the award among them.
//
// This file takes in the messages and decides when a round is complete, split.go shares
// out the award, and alerts.go says when that fails.
//
// A round ends when every substation has reported, or half a sample after the first did. If less is available
// than is awarded, all of it is allocated.
//
// A substation that misses a period is left out, and the others take its share. Its devices keep their last
// settings until those expire, so an event in that time gets more than the award. A pause is sent to every
// substation, silent or not.
//
// This package serves the gridloop command, and is not meant for other programs.
package allocation

import (
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
)

// Handler allocates the reserve of one fleet.
type Handler struct {
	fleet           string
	reserve         config.Reserve
	grid            config.Frequency
	shadow          bool
	explainsSilence bool           // whether it runs with config.Doubt
	grace           time.Duration  // from a round's first report to the end of the wait for the rest
	recovery        time.Duration  // from an event until the lockouts that it caused have run out
	index           map[string]int // of each substation
	state
}

// state is everything that the input has left behind.
type state struct {
	Now     time.Time `json:"now"`     // the party's clock, as are the other times
	Began   time.Time `json:"began"`   // the first epoch
	Started time.Time `json:"started"` // this epoch
	Paused  bool      `json:"paused"`
	// Award replaces the configured one.
	Award *wire.Reserve `json:"award,omitempty"`

	Substations []substation `json:"substations"`
	// Due is when the next round ends, however many have reported.
	Due time.Time `json:"due"`
	// Offer is the last round's.
	Offer wire.Offer `json:"offer"`

	// Disturbed is when the frequency event began, if there is one, and HzHeard when the
	// frequency was last seen.
	Disturbed time.Time `json:"disturbed,omitzero"`
	HzHeard   time.Time `json:"hz_heard,omitzero"`
	// Called is when the frequency was last in an event. Short is when the offers began to fall short of
	// the award, and zero if they don't.
	Called time.Time `json:"called,omitzero"`
	Short  time.Time `json:"short,omitzero"`

	// Firing holds the onset of each open alert.
	Firing map[wire.AlertKind]time.Time `json:"firing"`
}

// substation is the last report of one, and its last share.
type substation struct {
	ID        string       `json:"id"`
	Time      time.Time    `json:"time"` // by its own clock
	Heard     time.Time    `json:"heard"`
	InRound   bool         `json:"in_round"`
	Available wire.Reserve `json:"available"`
	Share     wire.Reserve `json:"share"`
	// Fault is the reason that it has given for having nothing to report, if any has come since its last
	// report.
	Fault string `json:"fault,omitempty"`
}

// New returns the allocator of f, which is one of c's reserve fleets.
func New(c config.Config, f config.Fleet) *Handler {
	h := &Handler{
		fleet: f.ID, reserve: *f.Reserve, grid: c.FrequencyOrDefault(), shadow: c.Mode == config.Shadow,
		grace: f.Reserve.Sample / 2, recovery: f.Substations.Lockout + f.Reserve.Period, index: map[string]int{},
		explainsSilence: c.Has(config.Doubt),
	}
	h.Firing = map[wire.AlertKind]time.Time{}
	for i, id := range f.SubstationIDs() {
		h.index[id], h.Substations = i, append(h.Substations, substation{ID: id})
	}
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	subjects := []string{
		wire.Run{Party: wire.Aggregator}.Subject(),
		wire.Tick{Party: wire.Aggregator}.Subject(),
		wire.ReserveAward{Fleet: h.fleet}.Subject(),
		wire.Control{Fleet: h.fleet}.Subject(),
		wire.Response{Fleet: h.fleet}.Subject(),
	}
	for _, s := range h.Substations {
		subjects = append(subjects, wire.Availability{Substation: s.ID}.Subject())
	}
	return subjects
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Run:
		h.start(m.Time.UTC())
	case wire.Tick:
		h.Now = m.Time.UTC()
		if h.Began.IsZero() {
			h.start(h.Now)
		}
		if !h.Now.Before(h.Due) {
			return h.endRound(), nil
		}
	case wire.Availability:
		if h.take(m) {
			return h.endRound(), nil
		}
	case wire.ReserveAward:
		h.Award = &m.Reserve
	case wire.Control:
		h.Paused = m.Action == wire.Pause
		return h.allocate(), nil
	case wire.Response:
		h.watch(m)
	}
	return nil, nil
}

// start gives the substations a whole period to report after a start or a restart.
func (h *Handler) start(now time.Time) {
	h.Now, h.Started = now, now
	if h.Began.IsZero() {
		h.Began = now
	}
	h.newRound()
}

func (h *Handler) newRound() {
	h.Due = h.Now.Add(h.reserve.Period + h.grace)
	for i := range h.Substations {
		h.Substations[i].InRound = false
	}
}

// take notes a substation's report, and reports whether that completes the round.
func (h *Handler) take(m wire.Availability) bool {
	i, ok := h.index[m.Substation]
	if ok && m.Fault != "" {
		h.Substations[i].Fault = m.Fault
		return false
	}
	if !ok || m.Time.Equal(h.Substations[i].Time) {
		return false
	}
	if !slices.ContainsFunc(h.Substations, func(s substation) bool { return s.InRound }) {
		h.Due = h.Now.Add(h.grace)
	}
	s := &h.Substations[i]
	s.Time, s.Heard, s.Available, s.InRound, s.Fault = m.Time.UTC(), h.Now, m.Reserve, true, ""
	return !slices.ContainsFunc(h.Substations, func(s substation) bool { return !s.InRound })
}

func (h *Handler) endRound() []wire.Message {
	out := h.allocate()
	h.newRound()
	return out
}

// watch follows whether the frequency is in an event.
func (h *Handler) watch(r wire.Response) {
	beyond := func(hz float64) bool { return hz != 0 && math.Abs(hz-h.grid.NominalHz) >= h.grid.EventHz }
	if beyond(r.MinHz) || beyond(r.MaxHz) {
		h.Called = h.Now
	}
	switch {
	case !beyond(r.Hz):
		h.Disturbed = time.Time{}
	case h.Disturbed.IsZero():
		h.Disturbed = h.Now
	}
	h.HzHeard = h.Now
}
