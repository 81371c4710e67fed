package sizing

import (
	"fmt"

	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// judge says how much can be offered, and whether the offers held up when they were replayed.
func (r *Result) judge() verdict.Verdict {
	if r.MeanKW == 0 {
		return verdict.Of(verdict.Finding{
			Topic: "Offer", Grade: verdict.Bad, Clause: "no regulation can be offered in any hour",
			Evidence: "The goal is " + r.describeGoal() + ". The table's last column says what stands in the way in each hour.",
		})
	}
	findings := []verdict.Finding{r.judgeOffer(), r.judgeReplay("Replay", "the days that they were sized for", r.Met, r.Offered)}
	for i, c := range r.Checks {
		findings = append(findings, r.judgeReplay(fmt.Sprint("Check ", i+1), c.Signal, c.Met, c.Offered))
	}
	return verdict.Of(findings...)
}

func (r *Result) describeGoal() string {
	goal := fmt.Sprintf("a score of %g out of 1 by PJM's %s rule", r.Goal.Score, r.Rule)
	if r.Feeders > 0 {
		goal += fmt.Sprintf(", the feeder within its limits %.4g%% of the time,", 100*r.Goal.Safety)
	}
	return goal + " and no cost in comfort"
}

func (r *Result) judgeOffer() verdict.Finding {
	var hours int
	var mostKW float64
	for _, h := range r.Hours {
		if h.CapacityKW > 0 {
			hours++
		}
		mostKW = max(mostKW, h.CapacityKW)
	}
	f := verdict.Finding{
		Topic: "Offer", Clause: "the devices can offer ±" + format.KW(r.MeanKW) + " of regulation on average",
		Evidence: fmt.Sprintf("There is an offer in %d of the day's %d hours, of up to ±%s. The goal in each is %s.", hours, len(r.Hours), format.KW(mostKW), r.describeGoal()),
	}
	if len(r.Warnings) > 0 {
		f.Grade, f.Clause = verdict.Doubtful, f.Clause+", though the given days may be a poor guide to the next"
	}
	return f
}

// judgeReplay judges a replay of the offers on some signal, in which met of the offered hours met the goal.
func (r *Result) judgeReplay(topic, signal string, met, offered int) verdict.Finding {
	f := verdict.Finding{
		Topic: topic, Clause: "the offers held up on " + signal,
		Evidence: fmt.Sprintf("The goal was met in %d of %s with an offer; the aim is %.4g%% of them.", met, format.Counted(offered, "hour"), 100*r.Confidence),
	}
	switch {
	case offered == 0:
		f.Grade, f.Clause, f.Evidence = verdict.Doubtful, "no offer could be tried on "+signal, "That signal covers no hour with an offer."
	case float64(met) < r.Confidence*float64(offered):
		f.Grade, f.Clause = verdict.Bad, "the offers missed their goal too often on "+signal
	}
	return f
}
