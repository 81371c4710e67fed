package report

import (
	"strings"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/qualify"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

const (
	// noticeableScore is the least difference between two runs' scores that is put down to protection.
	noticeableScore = 0.03
	// oftenConstrained is the share of the steps from which being held back may explain a poor score.
	oftenConstrained = 0.1
	// noticeableRelief is the share of the unsafe time that protection must remove to count as helping.
	noticeableRelief = 0.2
)

// withRemedy gives findings a remedy. A recording gets none, since remedies name keys of the simulation.
func withRemedy(m Meta, findings []verdict.Finding, remedy string) []verdict.Finding {
	if m.TelemetryOnly {
		return findings
	}
	for i := range findings {
		findings[i].Remedy = remedy
	}
	return findings
}

// strain returns the limits that the run broke, or came within the given margins of.
func (f FeederMeta) strain(s FeederSummary, marginPU, marginLoading float64) verdict.Strain {
	under, over := f.excessPU(s)
	regulated := func(bus int) bool { return bus < len(f.Regulated) && f.Regulated[bus] }
	// No command moves a source, so one that is merely near the upper limit holds nothing back.
	highestIsSource := s.places.highest < len(f.Parent) && f.Parent[s.places.highest] < 0
	nearUpperLimit := over > -marginPU && !highestIsSource
	return verdict.Strain{
		Low:       verdict.Voltage{Strained: under > -marginPU, Regulated: regulated(s.places.lowest)},
		High:      verdict.Voltage{Strained: over > 0 || nearUpperLimit, Regulated: regulated(s.places.highest)},
		Loading:   s.MaxLoading > 0 && s.MaxLoading > f.MaxLoading-marginLoading,
		Unbalance: f.hasUnbalance() && s.MaxUnbalance > f.MaxUnbalance,
	}
}

func (f FeederMeta) unsafeBeforeControl() bool {
	return f.BeforeControl != nil && !f.BeforeControl.Safe
}

// feederRemedy says what to change for a feeder that left its limits.
func feederRemedy(m Meta, s Summary, feeder int) string {
	const compare = " To see how much of this is due to regulation, compare a run with coordination none and capacity_kw 1."
	f, result := m.Feeders[feeder], s.Feeders[feeder]
	moreMargin := f.strain(result, 0, 0).Remedy()
	protectionHelped := s.Unprotected == nil || 1-s.Safety < (1-noticeableRelief)*(1-s.Unprotected.Safety)
	switch {
	case f.unsafeBeforeControl() || m.shadow:
		return "Start with the feeder, which breaks a limit without any regulation. " + moreMargin
	case !f.constrains():
		return "Set the feeder's coordination to constraints, so that the utility can limit the commands and make the fleets shed load." + compare
	case f.grade(result) == verdict.Doubtful && protectionHelped:
		return "For less risk, at some cost in score, lower the feeder's epsilon."
	}
	return "The feeder needs more margin. " + moreMargin + compare
}

// explainLowScore says whether the feeders' limits caused a failing score, and what to change.
func explainLowScore(m Meta, s Summary) (cause []string, remedy string) {
	const offerLess = "Offer less (capacity_kw, or the awards) or add devices (count); \"gridloop\u00a0size\" finds what they can hold. " +
		"If a small offer fails too, look for delay in the commands and readings."
	if s.Grid == nil || s.ConstrainedShare == 0 {
		return nil, offerLess
	}
	heldBack := "the utility held the fleets back " + format.Share(s.ConstrainedShare) + " of the time"
	u := s.Unprotected
	switch {
	case u == nil && s.ConstrainedShare < oftenConstrained:
		return nil, offerLess
	case u == nil:
		cause = []string{"One likely cause is that " + heldBack + "."}
	case u.Score < qualify.PassScore:
		return []string{"With no protection of the feeder the legacy score still fails, at " + verdict.Score(u.Score) + "."}, offerLess
	case u.Score-s.Score < noticeableScore:
		return []string{"With no protection of the feeder the legacy score is much the same, at " + verdict.Score(u.Score) + "."}, offerLess
	default:
		cause = []string{"The cause is the feeder: " + heldBack + ", and with no protection the legacy score is " + verdict.Score(u.Score) + "."}
	}

	tightest := 0
	for i, f := range s.Feeders {
		if f.ConstrainedShare > s.Feeders[tightest].ConstrainedShare {
			tightest = i
		}
	}
	f, result := m.Feeders[tightest], s.Feeders[tightest]
	strain := f.strain(result, grid.NearLimitPU, grid.NearLimitLoading)
	if keys := strain.Keys(); keys != "" {
		cause = append(cause, "Feeder "+f.ID+" was near or beyond its "+keys+".")
	}
	remedy = "Offer less (capacity_kw, or the awards), or give feeder " + f.ID + " more margin."
	if f.unsafeBeforeControl() {
		remedy = "Give feeder " + f.ID + " more margin; no smaller offer would keep it within its limits."
	}
	moreMargin := f.strain(result, 0, 0).Remedy()
	alreadyAdvised := moreMargin != "" && strings.Contains(feederRemedy(m, s, worstFeeder(m, s)), moreMargin)
	if alreadyAdvised {
		return cause, remedy + " The finding on the feeder says how."
	}
	return cause, strings.TrimSpace(remedy + " " + strain.Remedy())
}
