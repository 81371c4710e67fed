// Package portfolio serves one award with several fleets. For each sample of the signal it
// splits the target among them by the headroom of each, so that what one can't deliver moves to
// the others.
//
// This package serves the gridloop command, and is not meant for other programs.
package portfolio

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/handlers/internal/following"
	"github.com/gridloop/gridloop/handlers/internal/market"
	"github.com/gridloop/gridloop/handlers/internal/seller"
	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/internal/timeline"
	"github.com/gridloop/gridloop/wire"
)

// Handler is a configuration's portfolio.
type Handler struct {
	portfolio  config.Portfolio
	index      map[string]int // of each member
	ratingKW   float64        // of all the members
	step       time.Duration
	minGap     time.Duration
	staleAfter time.Duration
	doubts     bool // whether the signal's values are judged
	learnsPace bool // whether a slow member or signal is allowed a longer silence
	shadow     bool
	awardsOnly bool // whether a time without an award has no capacity
	withdraws  bool // whether it runs with config.AwardsWithinRating
	state
}

type state struct {
	Now     time.Time       `json:"now"`              // the party's clock
	Started time.Time       `json:"started,omitzero"` // of this epoch
	Paused  bool            `json:"paused"`
	Awards  schedule.Awards `json:"awards"`

	Source  timeline.Source `json:"source"`
	Signal  float64         `json:"signal"`
	Belief  market.Signal   `json:"belief"`
	Samples timeline.Rhythm `json:"samples"`
	timeline.Turn

	Hold      timeline.Hold     `json:"hold"`
	Following following.Monitor `json:"following"`
	Skew      timeline.Skew     `json:"skew,omitzero"` // of the signal's clock
	// Refusal is why the signal's last message was rejected, if it was.
	Refusal string `json:"refusal,omitempty"`
	// Silence, Clock and Miss are the alerts that are firing, or zero.
	Silence incident `json:"silence,omitzero"`
	Clock   incident `json:"clock,omitzero"`
	Miss    incident `json:"miss,omitzero"`

	Members []member `json:"members"`
}

// New returns the handler of c's portfolio.
func New(c config.Config) *Handler {
	h := &Handler{
		portfolio: *c.Portfolio, index: map[string]int{}, ratingKW: seller.RatingKW(c, c.Portfolio.ID),
		step: c.StepOrDefault(), minGap: c.MinGap(), staleAfter: c.StaleAfter(),
		withdraws:  c.Has(config.AwardsWithinRating),
		doubts:     c.Has(config.Doubt),
		learnsPace: c.Telemetry.StaleAfter == 0 && c.Has(config.LearnedLinks),
		shadow:     c.Mode == config.Shadow, awardsOnly: c.Awards.File != "" && c.Portfolio.CapacityKW == 0,
	}
	for i, f := range c.Regulating() {
		h.index[f.ID], h.Members = i, append(h.Members, member{ID: f.ID})
	}
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	subjects := []string{
		wire.Run{Party: wire.Aggregator}.Subject(),
		wire.Tick{Party: wire.Aggregator}.Subject(),
		wire.Signal{}.Subject(),
		wire.Award{Fleet: h.portfolio.ID}.Subject(),
		wire.Control{Fleet: h.portfolio.ID}.Subject(),
	}
	for _, m := range h.Members {
		subjects = append(subjects, wire.Reach{Fleet: m.ID}.Subject(), wire.Baseline{Fleet: m.ID}.Subject())
	}
	return subjects
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Run:
		h.Now, h.Started = m.Time.UTC(), m.Time.UTC()
		return h.withdrawAwards(), nil
	case wire.Tick:
		h.Now = m.Time.UTC()
		return h.review(h.onTick()), nil
	case wire.Signal:
		return h.onSignal(m)
	case wire.Reach:
		h.Members[h.index[m.Fleet]].take(m, h.Now)
		return h.answerIfReady(), nil
	case wire.Baseline:
		h.Members[h.index[m.Fleet]].declare(m)
	case wire.Award:
		if err := schedule.WithinRating(m, "portfolio", h.ratingKW); err != nil {
			return nil, err
		}
		return nil, h.Awards.Enter(m, h.Now, h.Answered)
	case wire.Control:
		h.Paused = m.Action == wire.Pause
		return []wire.Message{h.status(h.Source.Clock(h.Now))}, nil
	}
	return nil, nil
}

// onTick ends a wait whose deadline has passed, holds the target through a step without a sample,
// and keeps the status coming when there is no signal.
func (h *Handler) onTick() []wire.Message {
	switch {
	case h.Overdue(h.Now, h.step):
		return h.answer()
	case h.doubts && h.signalFresh() && h.Hold.Due(h.Now, h.step) && !h.Open:
		h.Hold.Note(h.Now, true)
		return h.share(timeline.HeldTime(&h.Source, h.Now, h.step))
	case !h.signalFresh() && h.Quiet(h.Now, h.step):
		return []wire.Message{h.status(h.Source.Clock(h.Now))}
	}
	return nil
}

// withdrawAwards drops the awards that are too large for the fleets that the portfolio has now, and
// reports them.
func (h *Handler) withdrawAwards() []wire.Message {
	if !h.withdraws {
		return nil
	}
	if why := h.Awards.Withdraw("portfolio", h.ratingKW, h.Now); why != nil {
		return []wire.Message{handlers.Dropped(wire.Award{Fleet: h.portfolio.ID}.Subject(), why)}
	}
	return nil
}

func (h *Handler) onSignal(m wire.Signal) ([]wire.Message, error) {
	before := h.Source
	if err := h.Source.Admit(m.Time, h.Now, h.staleAfter); err != nil {
		return nil, err
	}
	if before.Seen() {
		h.Samples.Add(m.Time.Sub(before.Last))
	}
	h.Refusal = ""
	var out []wire.Message
	if h.doubts {
		h.Skew.Follow(&h.Source, h.Now, h.staleAfter)
		var why error
		m.Value, why = h.Belief.Judge(m, before, h.Now, h.staleAfter)
		if why != nil {
			out, h.Refusal = append(out, handlers.SetAside(why)), why.Error()
		}
	}
	h.Signal = min(max(m.Value, -1), 1)
	if h.Belief.Alone {
		return out, nil
	}
	late := h.Take(m.Time, h.Now, h.minGap)
	if late {
		return append(out, h.answer()...), nil
	}
	return append(out, h.answerIfReady()...), nil
}

// answerIfReady splits the open sample once no member's report is still to come for this step.
func (h *Handler) answerIfReady() []wire.Message {
	if !h.Open || slices.ContainsFunc(h.Members, func(m member) bool { return m.awaited(h.Source.Last, h.step) }) {
		return nil
	}
	return h.answer()
}

func (h *Handler) signalFresh() bool {
	return h.Source.Fresh(h.Now, h.staleAfterFor(&h.Samples)) && !h.Belief.Alone
}

// staleAfterFor returns the silence after which a source with the given rhythm is stale.
func (h *Handler) staleAfterFor(r *timeline.Rhythm) time.Duration {
	if h.learnsPace {
		return r.StaleAfter(h.staleAfter)
	}
	return h.staleAfter
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) { return json.Marshal(h.state) }

// Load implements handlers.Handler. A fleet that is new starts unknown.
func (h *Handler) Load(data json.RawMessage) error {
	var s state
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	for _, m := range s.Members {
		if i, ok := h.index[m.ID]; ok {
			h.Members[i] = m
		}
	}
	s.Members = h.Members
	h.state = s
	return nil
}
