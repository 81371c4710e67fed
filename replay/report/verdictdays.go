package report

import (
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
)

// judgeDays names the days that are worse in some topic than the verdict on all the days together. Means
// over the days hide a bad one, and some checks, such as that of the true power, are made only day by day.
func judgeDays(days []closedDay, together verdict.Verdict) []verdict.Finding {
	const mostNamed = 3
	grades := map[string]verdict.Grade{}
	for _, f := range together {
		grades[f.Topic] = f.Grade
	}
	var worse []verdict.Finding // each such day's worst finding
	for _, d := range days {
		for _, f := range d.verdict {
			if f.Grade > grades[f.Topic] {
				worse = append(worse, verdict.Finding{Grade: f.Grade, Evidence: "On " + d.date + ", " + f.Clause + "."})
				break
			}
		}
	}
	if len(worse) == 0 {
		return nil
	}
	worstFirst := verdict.Of(worse...)
	var evidence []string
	for _, f := range worstFirst[:min(len(worse), mostNamed)] {
		evidence = append(evidence, f.Evidence)
	}
	evidence = append(evidence, "Each day's own report has the figures.")
	return finding("Days", worstFirst.Grade(), format.Counted(len(worse), "day")+" fared worse than the totals show", evidence...)
}
