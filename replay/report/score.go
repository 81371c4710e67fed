package report

import (
	"cmp"
	"slices"

	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/wire"
)

// Score is the final score of a fleet or a portfolio, for one period under one rule.
type Score struct {
	// Fleet is the ID of the fleet, or of the portfolio.
	Fleet string `json:"fleet"`
	// Rule is "legacy" or "precision".
	Rule string `json:"rule"`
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

// fewestSamples is how much of an hour must be scored for it to be judged by itself: ten minutes.
const fewestSamples = 60

// worstHour returns the lowest of the periods, or nil. It passes over a sliver of an hour, such as
// at the end of a run, unless there is nothing else.
func worstHour(periods []Score) *Score {
	if len(periods) == 0 {
		return nil
	}
	judged := slices.DeleteFunc(slices.Clone(periods), func(p Score) bool { return p.Samples < fewestSamples })
	if len(judged) == 0 {
		judged = periods
	}
	return new(slices.MinFunc(judged, func(a, b Score) int { return cmp.Compare(a.Composite, b.Composite) }))
}
