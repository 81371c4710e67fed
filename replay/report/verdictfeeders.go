package report

import (
	"cmp"
	"slices"

	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// promisedSafety is the share of the steps in which the feeder should be within its limits: all of
// them, less the risk that its constraint sets accept.
func (f FeederMeta) promisedSafety() float64 {
	if f.constrains() {
		return 1 - f.Epsilon
	}
	return 1
}

// grade is good only if the feeder never left its limits.
func (f FeederMeta) grade(s FeederSummary) verdict.Grade {
	switch {
	case s.Safety == 1:
		return verdict.Good
	case s.Safety >= f.promisedSafety():
		return verdict.Doubtful
	}
	return verdict.Bad
}

// judgeFeeders describes the feeder that fared worst.
func judgeFeeders(m Meta, s Summary) []verdict.Finding {
	const topic = "Feeder"
	if s.Grid == nil {
		return nil
	}
	worst := worstFeeder(m, s)
	f, result := m.Feeders[worst], s.Feeders[worst]
	grade := f.grade(result)
	name := "the feeder"
	var evidence []string
	if len(m.Feeders) > 1 {
		name = "feeder " + f.ID
		evidence = append(evidence, format.Sprintf("Of the %d feeders, %s fared worst.", len(m.Feeders), f.ID))
	}
	if grade == verdict.Good {
		if len(m.Feeders) > 1 {
			name = "every feeder"
		}
		evidence = append(evidence, format.Sprintf("Voltage stayed between %.4f and %.4f\u00a0p.u. (1 is nominal); the limits are %g and %g.",
			result.MinVoltagePU, result.MaxVoltagePU, f.MinVoltagePU, f.MaxVoltagePU))
		return finding(topic, grade, name+" stayed within its limits", evidence...)
	}

	unsafe := "It was beyond a limit " + format.Share(1-result.Safety) + " of the time"
	if f.constrains() {
		unsafe += format.Sprintf("; the feeder's epsilon allows %.3g%%", 100*f.Epsilon)
	}
	evidence = append(evidence, unsafe+".")
	evidence = append(evidence, f.describeBreaches(result)...)
	if len(s.Days) > 1 {
		evidence = append(evidence, "The worst day was "+leastSafeDay(s.Days)+".")
	}
	evidence = append(evidence, f.describeStart()...)
	if s.Unprotected != nil && len(m.Feeders) == 1 {
		evidence = append(evidence, "With no protection it would have been beyond a limit "+format.Share(1-s.Unprotected.Safety)+" of the time.")
	}
	clause := name + " did not stay within its limits"
	if grade == verdict.Doubtful {
		clause = name + " left its limits for part of the time"
	}
	return withRemedy(m, finding(topic, grade, clause, evidence...), feederRemedy(m, s, worst))
}

// describeStart says how much margin the feeder had before any control, if that is known.
func (f FeederMeta) describeStart() []string {
	start := f.BeforeControl
	if start == nil {
		return nil
	}
	text := "Before any control, at mean load, it was within its limits"
	if !start.Safe {
		text = "It was out of its limits before any control"
	}
	low, high := voltageRange(*start)
	text += format.Sprintf(", at %.4f to %.4f\u00a0p.u.", low, high)
	if start.Loading > 0 {
		text += format.Sprintf(" with %s at %.1f%%.", f.describeLine(start.LoadedLine), 100*start.Loading)
	}
	return []string{text}
}

// worstFeeder returns the index of the feeder with the worst grade and, among those, the fewest safe
// steps or else the least margin to a voltage limit.
func worstFeeder(m Meta, s Summary) (worst int) {
	for i, f := range m.Feeders {
		other := m.Feeders[worst]
		comparison := cmp.Or(
			cmp.Compare(f.grade(s.Feeders[i]), other.grade(s.Feeders[worst])),
			cmp.Compare(s.Feeders[worst].Safety, s.Feeders[i].Safety),
			cmp.Compare(max(f.excessPU(s.Feeders[i])), max(other.excessPU(s.Feeders[worst]))),
		)
		if comparison > 0 {
			worst = i
		}
	}
	return worst
}

// excessPU returns how far the voltage went under its lower limit and over its upper one. Each is
// negative if the limit was kept.
func (f FeederMeta) excessPU(s FeederSummary) (under, over float64) {
	return f.MinVoltagePU - s.MinVoltagePU, s.MaxVoltagePU - f.MaxVoltagePU
}

// describeBreaches returns a sentence for each limit that was broken. The bus and the time are known
// only for the greater breach of voltage.
func (f FeederMeta) describeBreaches(s FeederSummary) (sentences []string) {
	under, over := f.excessPU(s)
	voltage := func(verb string, pu, limit float64, greater bool) {
		text := format.Sprintf("Voltage %s to %.4f\u00a0p.u. (1 is nominal, and the limit is %g)", verb, pu, limit)
		if greater {
			text += " at bus " + meters.Describe(s.WorstBus, s.WorstPhase) + " on " + s.WorstTime.Format(format.Moment) + " UTC"
		}
		sentences = append(sentences, text+".")
	}
	if under > 0 {
		voltage("fell", s.MinVoltagePU, f.MinVoltagePU, under >= over)
	}
	if over > 0 {
		voltage("rose", s.MaxVoltagePU, f.MaxVoltagePU, over > under)
	}
	if s.MaxLoading > f.MaxLoading {
		sentences = append(sentences, format.Sprintf("The load on %s reached %.1f%% of its rating; the limit is %.4g%%.", f.describeLine(s.places.busiest), 100*s.MaxLoading, 100*f.MaxLoading))
	}
	if f.hasUnbalance() && s.MaxUnbalance > f.MaxUnbalance {
		sentences = append(sentences, format.Sprintf("The phases' voltages were %s out of balance; the limit is %.4g%%.", percent(s.MaxUnbalance), 100*f.MaxUnbalance))
	}
	return sentences
}

func leastSafeDay(days []DaySummary) string {
	safety := func(d DaySummary) float64 {
		if d.Safety == nil || d.Steps == 0 {
			return 1
		}
		return *d.Safety
	}
	return slices.MinFunc(days, func(a, b DaySummary) int { return cmp.Compare(safety(a), safety(b)) }).Date
}
