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
		return verdict.Of(slices.Concat(judgeEmptyRun(m, s), judgeAlerts(s, alerts))...)
	}
	return verdict.Of(slices.Concat(
		judgeRun(m, s), judgeFeeders(m, s), judgeRegulation(m, s), judgeComfort(m, s), judgeVehicles(m, s), judgeReserve(m, s), judgeAlerts(s, alerts),
	)...)
}

// finding returns a list of one finding, whose evidence is the given sentences.
func finding(topic string, grade verdict.Grade, clause string, evidence ...string) []verdict.Finding {
	return []verdict.Finding{{Topic: topic, Grade: grade, Clause: clause, Evidence: strings.Join(evidence, " ")}}
}

// judgeEmptyRun judges a run with no steps. That is no failure in a recording, which may be the utility's
// alone, or of a time without a signal.
func judgeEmptyRun(m Meta, s Summary) []verdict.Finding {
	const clause = "there is nothing to judge"
	if m.TelemetryOnly && !s.Partial {
		return finding("Run", verdict.Doubtful, clause, "The recording has no step in which a fleet had both a signal and a reading.")
	}
	return finding("Run", verdict.Bad, clause, "The run ended before its first step.")
}

// judgeRun warns if the other findings are not what they seem.
func judgeRun(m Meta, s Summary) (findings []verdict.Finding) {
	if s.Partial {
		findings = finding("Run", verdict.Bad, "the run ended early",
			"The findings cover only "+format.Counted(s.Steps, "step")+". The cause: "+strings.TrimSuffix(s.Interrupted, ".")+".")
	}
	switch {
	case m.WhatIf:
		return append(findings, finding("Run", verdict.Doubtful, "these findings are of the recorded run, not of the what-if",
			"The devices answered the recorded commands, so their power can't show how the other configuration would have done.")...)
	case m.shadow:
		return append(findings, finding("Run", verdict.Doubtful, "the devices' response can't be judged in shadow mode",
			"For some or all of this time, commands were computed but no device heard them. Scores, delivery and the feeder's state then show only what the devices did by themselves.")...)
	}
	return findings
}
