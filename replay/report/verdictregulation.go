package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// nearlyAll is the share of the configured capacity below which the verdict says that the offer was cut.
const nearlyAll = 0.95

// judgeRegulation holds every seller's mean score, under both rules, to PJM's pass mark. A run that
// passes is still doubtful if one hour doesn't, if it passes only by the fleet's own account, or if
// the devices had no room for the configured offer.
func judgeRegulation(m Meta, s Summary) []verdict.Finding {
	const topic = "Regulation"
	if m.reserveOnly() || m.shadow {
		return nil
	}
	if !s.Scored() {
		why := "The run is too short to score."
		if s.OfferedShare == 0 {
			why = "No capacity was offered in any step."
		}
		return finding(topic, verdict.Doubtful, "the regulation could not be scored", why)
	}

	if caveat := s.ScoreCaveat(); caveat != "" {
		return finding(topic, verdict.Doubtful, "too little was scored to judge the regulation", "The scores neither pass nor fail: "+caveat+". PJM scores whole hours.")
	}

	evidence := []string{describeScores(s)}
	sellers := sellerMeans(s)
	weakest := slices.MinFunc(sellers, func(a, b Score) int { return cmp.Compare(a.Composite, b.Composite) })
	severalSellers := slices.ContainsFunc(sellers, func(other Score) bool { return other.Fleet != weakest.Fleet })
	if severalSellers {
		evidence = append(evidence, format.Sprintf("The weakest fleet, %s, scored %s by the %s rule.", weakest.Fleet, verdict.Score(weakest.Composite), weakest.Rule))
	}
	hour := s.WorstHour
	if len(underRule(s.Scores, ruleLegacy)) > 1 {
		evidence = append(evidence, format.Sprintf("The poorest hour, from %s UTC, scored %s.", hour.Start.Format("2\u00a0Jan\u00a015:04"), verdict.Score(hour.Composite)))
	}
	if s.OfferedShare < 1 {
		evidence = append(evidence, "Only the "+format.Share(s.OfferedShare)+" of the time with an offer is scored.")
	}
	offerWasCut := s.MeanCapacityKW < nearlyAll*m.ConfiguredKW
	if offerWasCut {
		evidence = append(evidence, format.Sprintf("Of the ±%.0f kW configured, the devices had room to offer ±%.0f kW on average.", m.ConfiguredKW, s.MeanCapacityKW))
	}

	fails := func(score *float64) bool { return score != nil && *score < qualify.PassScore }
	switch {
	case fails(&weakest.Composite):
		who := "the devices"
		if severalSellers {
			who = "fleet " + weakest.Fleet
		}
		cause, remedy := explainLowScore(m, s)
		return withRemedy(m, finding(topic, verdict.Bad, who+" did not follow the signal well enough for PJM", append(evidence, cause...)...), remedy)
	case fails(s.TrueScore):
		evidence = append(evidence, "The devices' true power scores only "+verdict.Score(*s.TrueScore)+".")
		return finding(topic, verdict.Bad, "the devices followed the signal only by their own readings", evidence...)
	case s.LeftAlone != nil && fails(s.LeftAlone.Score):
		evidence = append(evidence, "Against what the same devices draw with no commands, the score is only "+verdict.Score(*s.LeftAlone.Score)+".")
		return finding(topic, verdict.Doubtful, "the score passes only against the baseline that the fleet declared", evidence...)
	case fails(&hour.Composite):
		return finding(topic, verdict.Doubtful, "the devices followed the signal well enough for PJM on average but not in every hour", evidence...)
	case offerWasCut:
		return finding(topic, verdict.Doubtful, "the devices followed the signal well enough for PJM but offered less than was configured", evidence...)
	}
	return finding(topic, verdict.Good, "the devices followed the signal well enough for PJM", evidence...)
}

func describeScores(s Summary) string {
	text := "The score is " + verdict.Score(s.Score) + " out of 1 by PJM's legacy rule"
	if s.PrecisionScore != nil {
		text += " and " + verdict.Score(*s.PrecisionScore) + " by its newer precision rule"
	}
	return text + format.Sprintf("; %g passes.", qualify.PassScore)
}

// sellerMeans returns the mean score of each seller under each rule.
func sellerMeans(s Summary) (means []Score) {
	for _, periods := range [][]Score{underRule(s.Scores, ruleLegacy), s.PrecisionScores} {
		bySeller := map[string][]Score{}
		for _, p := range periods {
			bySeller[p.Fleet] = append(bySeller[p.Fleet], p)
		}
		for _, id := range slices.Sorted(maps.Keys(bySeller)) {
			mean := bySeller[id][0]
			mean.Result = meanScore(bySeller[id])
			means = append(means, mean)
		}
	}
	return means
}
