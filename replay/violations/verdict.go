package violations

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/wire"
)

// Verdict says in plain words whether the feeder kept to its limits and to the standards.
func (m *Report) Verdict() verdict.Verdict {
	if len(m.Standards) == 0 {
		return verdict.Of(m.judgeLimits())
	}
	return verdict.Of(m.judgeLimits(), m.judgeStandards())
}

func (m *Report) judgeLimits() verdict.Finding {
	f := verdict.Finding{
		Topic: "Limits", Clause: "the feeder stayed within its limits",
		Evidence: format.Sprintf("Voltage ran from %.4f\u00a0p.u. at bus %s to %.4f at bus %s (1 is nominal); the limits are %g and %g.",
			m.LowestPU, m.LowestBus, m.HighestPU, m.HighestBus, m.MinVoltagePU, m.MaxVoltagePU),
	}
	beyondLimits := m.LowestPU < m.MinVoltagePU-rounding || m.HighestPU > m.MaxVoltagePU+rounding
	switch {
	case m.Steps == 0:
		f.Grade, f.Clause, f.Evidence = verdict.Doubtful, "the feeder can't be judged", "No voltage is known at any time."
	case len(m.Violations) > 0:
		f.Grade, f.Clause = verdict.Bad, "the feeder did not stay within its limits"
		f.Evidence = m.describeViolations() + format.Sprintf(" Voltage should stay from %g to %g\u00a0p.u., where 1 is nominal.", m.MinVoltagePU, m.MaxVoltagePU)
	case beyondLimits:
		f.Grade, f.Clause = verdict.Doubtful, "voltage left its limits, though too briefly to be listed"
	}
	return f
}

// describeViolations counts the violations, of which there must be one, and describes the worst.
func (m *Report) describeViolations() string {
	worst := slices.MaxFunc(m.Violations, func(a, b Violation) int { return cmp.Compare(a.excess, b.excess) })
	what := "a load for which the power flow has no solution"
	if worst.Kind != wire.NoSolution {
		place := worst.Place()
		if worst.Line == "" {
			place = "bus " + place
		}
		what = format.Sprintf("%s of %s at %s", worst.Kind, worst.Worst(), place)
	}
	until := "until its readings end"
	if !worst.To.IsZero() {
		until = "for " + format.Duration(worst.To.Sub(worst.From))
	}
	return format.Sprintf("A limit was broken %s. The worst was %s, from %s UTC %s.",
		format.Counted(len(m.Violations), "time"), what, worst.From.Format(format.Moment), until)
}

func (m *Report) judgeStandards() verdict.Finding {
	counts := m.countVerdicts()
	evidence := []string{format.Sprintf("By their ten-minute means, %d of %d metered voltages kept to the US standard's normal range.", counts[rangeA], len(m.Standards))}
	if counts[outsideB] > 0 {
		evidence = append(evidence, format.Count(counts[outsideB])+" also left the wider range that it tolerates briefly.")
	}
	if counts[passes]+counts[fails] > 0 {
		evidence = append(evidence, format.Sprintf("%d passed the European standard, and %d failed it.", counts[passes], counts[fails]))
	}
	if counts[tooShort] > 0 {
		evidence = append(evidence, format.Count(counts[tooShort])+" had too few readings for the European standard.")
	}
	f := verdict.Finding{Topic: "Standards", Clause: "no meter breaks a standard for supply voltage", Evidence: strings.Join(evidence, " ")}
	switch {
	case counts[outsideB]+counts[fails] > 0:
		f.Grade, f.Clause = verdict.Bad, "a meter breaks a standard for supply voltage"
	case counts[rangeB] > 0:
		f.Grade, f.Clause = verdict.Doubtful, "a meter left the US standard's normal range"
	}
	return f
}
