package report

import (
	"slices"

	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/wire"
)

// Score is one seller's final score for one period under one rule.
type Score struct {
	Fleet string `json:"fleet"`
	Rule  string `json:"rule"` // "legacy" or "precision"
	score.Period
}

const (
	ruleLegacy    = string(score.Legacy)
	rulePrecision = string(score.Precision)
)

// ScoreOf returns what a report shows of a final score.
func ScoreOf(m wire.Score) Score {
	return Score{m.Fleet, m.Rule, score.Period{
		Start: m.Time, End: m.End, Samples: m.Samples,
		Result: score.Result{Accuracy: m.Accuracy, Delay: m.Delay, Precision: m.Precision, Composite: m.Composite, Mileage: m.Mileage},
	}}
}

func underRule(scores []Score, rule string) []Score {
	return slices.DeleteFunc(slices.Clone(scores), func(s Score) bool { return s.Rule != rule })
}

func meanScore(scores []Score) score.Result {
	periods := make([]score.Period, len(scores))
	for i, s := range scores {
		periods[i] = s.Period
	}
	return score.Mean(periods)
}
