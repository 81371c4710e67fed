// Package scoring computes a fleet's PJM performance score as its statuses arrive, with the pay
// that it earns (earnings.go) and the record by which it may be disqualified (standing.go).
//
// This package serves the gridloop command, and is not meant for other programs.
package scoring

import (
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/seller"
	"github.com/gridloop/gridloop/internal/pay"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/wire"
)

// runningEvery is how often the score of the open period is published.
const runningEvery = time.Minute

// Handler scores one fleet, or a portfolio, by both rules.
type Handler struct {
	fleet    string
	holder   string // of the awards: "fleet" or "portfolio"
	ratingKW float64
	step     time.Duration
	// hold is how long a status stays valid.
	hold time.Duration
	// slack is how far the clocks that date the statuses may disagree.
	slack time.Duration
	// countsDark is whether awarded time without a response is scored. See dark.go.
	countsDark bool
	// refusesAwards is whether it rejects the same awards as the fleet or portfolio does. If it accepted one
	// that they refuse, that would supersede earlier awards here only, and the two schedules would differ.
	refusesAwards bool
	withdraws     bool // whether it runs with config.AwardsWithinRating
	keepsStanding bool // whether it runs with config.Standing
	state
}

type state struct {
	Scorers []*score.Scorer `json:"scorers"`
	// Running is when the running score was last published.
	Running time.Time `json:"running"`
	duty
	Standing standing `json:"standing"`
	// Earnings is nil until there are prices.
	Earnings *earnings `json:"earnings,omitempty"`
}

// New returns the scorer of the fleet with the given ID.
func New(c config.Config, fleet string) *Handler {
	hold := max(2*c.StepOrDefault(), score.Step)
	h := &Handler{
		fleet: fleet, holder: "fleet", ratingKW: seller.RatingKW(c, fleet), hold: hold, slack: hold + 2*c.StaleAfter(),
		countsDark: c.Has(config.DarkTime), refusesAwards: c.Has(config.OrderedInstructions),
		withdraws: c.Has(config.AwardsWithinRating), keepsStanding: c.Has(config.Standing), step: c.StepOrDefault(),
	}
	h.Standing.Scorer = score.NewScorer(score.Precision, standingPeriod, hold)
	if c.Portfolio != nil {
		h.holder = "portfolio"
	}
	h.Scorers = append(h.Scorers, score.NewScorer(score.Legacy, 0, hold))
	if c.Has(config.DarkTime) || score.Rule(c.Score.Rule) == score.Precision {
		h.Scorers = append(h.Scorers, score.NewScorer(score.Precision, c.Score.Interval, hold))
	}
	return h
}

// Subjects implements handlers.Handler.
func (h *Handler) Subjects() []string {
	subjects := []string{wire.Run{Party: wire.Aggregator}.Subject(), wire.Status{Fleet: h.fleet}.Subject(), wire.Prices{}.Subject()}
	if h.countsDark {
		subjects = append(subjects, wire.Award{Fleet: h.fleet}.Subject())
	}
	return subjects
}

// Handle implements handlers.Handler.
func (h *Handler) Handle(m wire.Message) ([]wire.Message, error) {
	switch m := m.(type) {
	case wire.Run:
		if m.Event == wire.RunEnd {
			return h.flush(), nil
		}
		h.Replay = m.Replay
		if h.withdraws {
			_ = h.Awards.Withdraw(h.holder, h.ratingKW, m.Time) // their holder reports them
		}
	case wire.Award:
		err := h.takeAward(m)
		if h.refusesAwards {
			return nil, err
		}
	case wire.Prices:
		h.takePrices(m)
	case wire.Status:
		return h.takeStatus(m), nil
	}
	return nil, nil
}

func (h *Handler) takeStatus(m wire.Status) []wire.Message {
	var out []wire.Message
	clockWentBack := h.LastStatus.Sub(m.Time) > h.slack
	if clockWentBack {
		out = h.flush()
	}
	out = h.earn(h.reviewStanding(out, m), m)
	runningDue := m.Time.Sub(h.Running).Abs() >= runningEvery
	if runningDue {
		h.Running = m.Time
	}
	for _, s := range h.Scorers {
		if h.countsDark {
			out = h.publish(out, s, true, h.feed(s, m)...)
		} else {
			out = h.publish(out, s, true, feedIfMetered(s, m)...)
		}
		if !runningDue {
			continue
		}
		if p, ok := s.Running(); ok {
			out = h.publish(out, s, false, p)
		}
	}
	if h.countsDark {
		h.note(m)
	}
	return out
}

// flush closes the open periods. Scoring starts anew with the next signal.
func (h *Handler) flush() []wire.Message {
	var out []wire.Message
	for _, s := range h.Scorers {
		out = h.publish(out, s, true, s.Flush()...)
	}
	h.Standing.Scorer.Flush() // a part of a half hour doesn't count
	if h.Earnings != nil {
		out = h.settle(out, h.Earnings.Ledger.Flush())
	}
	h.LastStatus = time.Time{}
	return out
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) { return json.Marshal(h.state) }

// Load implements handlers.Handler. A scorer whose settings have changed starts anew.
func (h *Handler) Load(data json.RawMessage) error {
	var s state
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	damaged := func(saved *score.Scorer) bool { return saved != nil && !saved.Consistent() }
	if slices.ContainsFunc(s.Scorers, damaged) || damaged(s.Standing.Scorer) || !s.Earnings.consistent() {
		return errors.New("a scorer's samples contradict each other")
	}
	if saved := s.Standing.Scorer; saved == nil || saved.Hold != h.hold {
		s.Standing.Scorer = h.Standing.Scorer
	}
	if s.Earnings != nil && s.Earnings.Ledger.Step != h.step {
		s.Earnings.Ledger = pay.NewLedger(h.step)
	}
	h.Running, h.duty, h.Standing, h.Earnings = s.Running, s.duty, s.Standing, s.Earnings
	for i, own := range h.Scorers {
		for _, saved := range s.Scorers {
			if saved != nil && saved.Rule == own.Rule && saved.Interval == own.Interval && saved.Hold == own.Hold {
				h.Scorers[i] = saved
			}
		}
	}
	return nil
}

func (h *Handler) publish(out []wire.Message, s *score.Scorer, final bool, periods ...score.Period) []wire.Message {
	for _, p := range periods {
		out = append(out, wire.Score{
			Fleet: h.fleet, Time: p.Start, End: p.End, Rule: string(s.Rule), Final: final, Samples: p.Samples,
			Accuracy: p.Accuracy, Delay: p.Delay, Precision: p.Precision, Composite: p.Composite, Mileage: p.Mileage,
			Standing: h.Standing.mean(),
		})
	}
	return out
}
