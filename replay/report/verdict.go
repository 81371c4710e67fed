package report

import (
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// judge returns the verdict on a run. Each of the functions that it calls gives one finding, or none if
// its topic doesn't apply to the run.
func judge(m Meta, s Summary, alerts alertCounts) verdict.Verdict {
	if s.Steps == 0 {
		return verdict.Of(finding("Run", verdict.Bad, "there is nothing to judge", "The run ended before its first step.")...)
	}
	return verdict.Of(slices.Concat(
		judgeRun(m, s), judgeFeeders(m, s), judgeRegulation(m, s), judgeComfort(m, s), judgeVehicles(s), judgeReserve(m, s), judgeAlerts(alerts),
	)...)
}

// finding returns a list of one finding, whose evidence is the given sentences.
func finding(topic string, grade verdict.Grade, clause string, evidence ...string) []verdict.Finding {
	return []verdict.Finding{{Topic: topic, Grade: grade, Clause: clause, Evidence: strings.Join(evidence, " ")}}
}

// judgeRun warns if the other findings are not what they seem.
func judgeRun(m Meta, s Summary) []verdict.Finding {
	switch {
	case s.Partial:
		return finding("Run", verdict.Bad, "the run ended early",
			"The findings cover only "+format.Counted(s.Steps, "step")+". The cause: "+strings.TrimSuffix(s.Interrupted, ".")+".")
	case m.WhatIf:
		return finding("Run", verdict.Doubtful, "these findings are of the recorded run, not of the what-if",
			"The devices answered the recorded commands, so their power can't show how the other configuration would have done.")
	}
	return nil
}
