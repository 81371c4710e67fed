package scoring

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/wire"
)

const (
	// standingPeriod is the time of each score that counts towards disqualification.
	standingPeriod = 30 * time.Minute
	// The warning fires when the mean of all those scores, or of the last recentPeriods, is under
	// warnBelow. It resolves when both have reached clearAt.
	recentPeriods      = 4
	warnBelow, clearAt = 0.55, 0.6
)

// standing is the record by which the market would disqualify the seller.
type standing struct {
	Scorer *score.Scorer `json:"scorer"`
	// Scores holds the scores of the last qualify.StandingPeriods half hours, oldest first.
	Scores []float64 `json:"scores,omitempty"`
	// Warned is when the open alert fired, or zero.
	Warned time.Time `json:"warned,omitzero"`
}

// mean returns the mean of the scores, or nil if there is none yet.
func (s *standing) mean() *float64 {
	if len(s.Scores) == 0 {
		return nil
	}
	return new(meanOf(s.Scores))
}

func meanOf(scores []float64) (mean float64) {
	for _, s := range scores {
		mean += s
	}
	return mean / float64(len(scores))
}

// withScore returns the record after one more half hour.
func withScore(scores []float64, next float64) []float64 {
	return append(scores[max(len(scores)+1-qualify.StandingPeriods, 0):], next)
}

// reviewStanding takes in a status, and appends the alert if that begins or ends the warning. The
// score of a fleet in shadow mode is that of one left alone, and doesn't count.
func (h *Handler) reviewStanding(out []wire.Message, m wire.Status) []wire.Message {
	s := &h.Standing
	if !h.keepsStanding || m.Shadow {
		return out
	}
	ended := h.feed(s.Scorer, m)
	for _, p := range ended {
		s.Scores = withScore(s.Scores, p.Composite)
	}
	// A first score may be that of a few seconds.
	if len(ended) == 0 || len(s.Scores) < 2 {
		return out
	}
	all, recent := meanOf(s.Scores), meanOf(s.Scores[max(len(s.Scores)-recentPeriods, 0):])
	name := strings.ToUpper(h.holder[:1]) + h.holder[1:] + " " + h.fleet
	alert := wire.Alert{Fleet: h.fleet, Time: m.Time, Kind: wire.LowScore, Since: s.Warned}
	switch {
	case s.Warned.IsZero() && min(all, recent) < warnBelow:
		s.Warned = m.Time
		alert.State, alert.Since = wire.Firing, m.Time
		alert.Summary = fmt.Sprintf("%s has scored %.2f lately, and %.2f over its last %d half hours. A mean under %.2f over %d disqualifies%s. Offer no more than its capability, and see its other alerts.",
			name, recent, all, len(s.Scores), qualify.DisqualifyingScore, qualify.StandingPeriods, s.prospect(recent))
	case !s.Warned.IsZero() && min(all, recent) >= clearAt:
		s.Warned = time.Time{}
		alert.State = wire.Resolved
		alert.Summary = fmt.Sprintf("%s scores %.2f again, and %.2f over its last %d half hours.", name, recent, all, len(s.Scores))
	default:
		return out
	}
	return append(out, alert)
}

// prospect says how soon the mean would be too low if every half hour to come scored the same. It is
// empty if that would never be.
func (s *standing) prospect(each float64) string {
	scores := slices.Clone(s.Scores)
	for periods := range qualify.StandingPeriods + 1 {
		switch {
		case meanOf(scores) >= qualify.DisqualifyingScore:
			scores = withScore(scores, each)
		case periods == 0:
			return ""
		default:
			return fmt.Sprintf(", which at this rate is %g hours of regulation away", float64(periods)*standingPeriod.Hours())
		}
	}
	return ""
}
