// Package scoring computes a fleet's PJM performance score as its statuses arrive.
package scoring

import (
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/wire"
)

// runningEvery is how often the score of the open period is published.
const runningEvery = time.Minute

// Handler scores one fleet by the legacy rule, and also by the precision rule
// when that is configured.
type Handler struct {
	fleet string
	state
}

type state struct {
	Scorers []*score.Scorer `json:"scorers"`
	// Running is when the running score was last published.
	Running time.Time `json:"running"`
}

// New returns the scorer of the fleet with the given ID.
func New(c config.Config, fleet string) *Handler {
	hold := 2 * c.StepOrDefault()
	h := &Handler{fleet: fleet}
	h.Scorers = append(h.Scorers, score.NewScorer(score.Legacy, 0, hold))
	if score.Rule(c.Score.Rule) == score.Precision {
		h.Scorers = append(h.Scorers, score.NewScorer(score.Precision, c.Score.Interval, hold))
	}
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	return []string{wire.Run{Party: wire.Aggregator}.Subject(), wire.Status{Fleet: h.fleet}.Subject()}
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	var out []wire.Message
	switch m := m.(type) {
	case wire.Run:
		if m.Event == wire.RunEnd {
			for _, s := range h.Scorers {
				out = h.publish(out, s, true, s.Flush()...)
			}
		}
	case wire.Status:
		running := m.Time.Sub(h.Running).Abs() >= runningEvery
		if running {
			h.Running = m.Time
		}
		for _, s := range h.Scorers {
			out = h.publish(out, s, true, feed(s, m)...)
			if !running {
				continue
			}
			if p, ok := s.Running(); ok {
				out = h.publish(out, s, false, p)
			}
		}
	}
	return out, nil
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) { return json.Marshal(h.state) }

// Load implements handlers.Handler. A scorer whose settings have changed starts anew.
func (h *Handler) Load(data json.RawMessage) error {
	var s state
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if slices.ContainsFunc(s.Scorers, func(saved *score.Scorer) bool { return saved != nil && !saved.Consistent() }) {
		return errors.New("a scorer's samples contradict each other")
	}
	h.Running = s.Running
	for i, own := range h.Scorers {
		for _, saved := range s.Scorers {
			if saved != nil && saved.Rule == own.Rule && saved.Interval == own.Interval && saved.Hold == own.Hold {
				h.Scorers[i] = saved
			}
		}
	}
	return nil
}

// feed scores a status as the market would: the signal against the meter at the
// same instant, which is before the step's command has acted.
func feed(s *score.Scorer, m wire.Status) []score.Period {
	if !m.HasSignal || m.CapacityKW <= 0 || m.State == wire.Stale || m.State == wire.MeterFault || m.State == wire.Waiting {
		return s.Advance(m.Time)
	}
	return s.Add(m.Time, m.Signal, (m.BaselineKW-m.PowerKW)/m.CapacityKW)
}

func (h *Handler) publish(out []wire.Message, s *score.Scorer, final bool, periods ...score.Period) []wire.Message {
	for _, p := range periods {
		out = append(out, wire.Score{
			Fleet: h.fleet, Time: p.Start, End: p.End, Rule: string(s.Rule), Final: final, Samples: p.Samples,
			Accuracy: p.Accuracy, Delay: p.Delay, Precision: p.Precision, Composite: p.Composite, Mileage: p.Mileage,
		})
	}
	return out
}
