package report

import (
	"slices"

	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// reserveMark is the share of the required energy that a reserve should deliver, and of the time in which
// it should be available. It is gridloop's own mark, and no market's rule.
const reserveMark = 0.95

// judgeReserve judges whether the reserve was available, and whether it delivered when called on.
// Delivery has two measures, each with noise of its own, so it has failed only if both say so.
func judgeReserve(m Meta, s Summary) []verdict.Finding {
	const topic = "Reserve"
	if m.shadow {
		return nil
	}
	r := s.Reserve
	if r == nil {
		if m.holdsReserve() && len(s.Days) > 0 {
			return finding(topic, verdict.Doubtful, "the frequency reserve is not judged here", "Each day's own report judges it.")
		}
		return nil
	}

	available := "All that was sold was available " + format.Share(r.CoveredFraction) + " of the time"
	if r.ShortKW > 0 {
		available += "; at worst " + format.KW(r.ShortKW) + " was missing"
	}
	evidence := []string{available + "."}
	var delivered []float64
	if r.RequiredKWh > 0 {
		delivered = append(delivered, r.DeliveredFraction)
		evidence = append(evidence, format.Sprintf("In %s, the meters show %.1f%% of the energy required, as a change from the power just before each.", format.Counted(r.Events, "event"), 100*r.DeliveredFraction))
	}
	if r.Twin != nil && r.Twin.RequiredKWh > 0 {
		delivered = append(delivered, r.Twin.DeliveredFraction)
		evidence = append(evidence, format.Sprintf("Over the whole run, compared with the same devices simulated with no reserve, %.1f%% was delivered.", 100*r.Twin.DeliveredFraction))
	}
	if len(delivered) > 1 {
		evidence = append(evidence, "The two differ because the first includes whatever the devices would have done anyway, and the second their slow drift between events.")
	}
	evidence = append(evidence, format.Sprintf("gridloop's own pass mark is %.0f%%, for availability and for delivery.", 100*reserveMark))

	sellLess := ""
	if r.CoveredFraction < reserveMark {
		sellLess = "Sell less (the fleet's reserve.shed_kw and reserve.absorb_kw), or add devices (count)."
	}
	called := len(delivered) > 0
	switch {
	case called && slices.Max(delivered) < reserveMark:
		return withRemedy(m, finding(topic, verdict.Bad, "the frequency reserve delivered too little", evidence...), sellLess)
	case r.CoveredFraction < reserveMark:
		return withRemedy(m, finding(topic, verdict.Bad, "the frequency reserve was too often short of what was sold", evidence...), sellLess)
	case called && slices.Min(delivered) < reserveMark:
		return finding(topic, verdict.Doubtful, "the frequency reserve delivered enough by only one of two measures", evidence...)
	case r.ShortKW > 0:
		return finding(topic, verdict.Doubtful, "the frequency reserve was briefly short of what was sold", evidence...)
	case !called:
		return finding(topic, verdict.Good, "the frequency reserve was ready, though no call on it was measured", evidence...)
	}
	return finding(topic, verdict.Good, "the frequency reserve delivered", evidence...)
}
