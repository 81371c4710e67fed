package report

import (
	"maps"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/internal/prose"
	"github.com/gridloop/gridloop/internal/verdict"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/wire"
)

// kindCounts counts incidents by their kind.
type kindCounts map[wire.AlertKind]int

// plus returns the sum of two counts.
func (c kindCounts) plus(other kindCounts) kindCounts {
	sum := kindCounts{}
	maps.Copy(sum, c)
	for kind, n := range other {
		sum[kind] += n
	}
	return sum
}

// describe returns the total, and a list such as "overload (2) and saturated (1)".
func (c kindCounts) describe() (total int, list string) {
	const mostKinds = 4
	var kinds []string
	for _, kind := range slices.Sorted(maps.Keys(c)) {
		if c[kind] > 0 {
			total += c[kind]
			kinds = append(kinds, format.Sprintf("%s\u00a0(%d)", strings.ReplaceAll(string(kind), "_", " "), c[kind]))
		}
	}
	if total == 0 {
		return 0, ""
	}
	return total, prose.List(kinds, mostKinds)
}

// alertCounts counts a run's incidents. Those that were over before the first step are the warm-up's.
type alertCounts struct{ inRun, inWarmUp kindCounts }

func (c *alertCounts) add(kind wire.AlertKind, n int) { c.inRun = c.inRun.plus(kindCounts{kind: n}) }

// join adds the incidents of another day.
func (c *alertCounts) join(other alertCounts) {
	c.inRun, c.inWarmUp = c.inRun.plus(other.inRun), c.inWarmUp.plus(other.inWarmUp)
}

func judgeAlerts(s Summary, c alertCounts) []verdict.Finding {
	const topic = "Alerts"
	inRun, runKinds := c.inRun.describe()
	inWarmUp, warmUpKinds := c.inWarmUp.describe()
	if inRun+inWarmUp == 0 {
		return nil
	}
	var evidence []string
	clause := "the warm-up raised " + format.Counted(inWarmUp, "alert")
	if inRun > 0 {
		clause = "the run raised " + format.Counted(inRun+inWarmUp, "alert")
		where := "The report lists "
		if len(s.Days) > 0 {
			where = "The days' own reports list "
		}
		evidence = append(evidence, where+runKinds+" under Incidents.")
	}
	limitAlerts := c.inRun[wire.Undervoltage] + c.inRun[wire.Overvoltage] + c.inRun[wire.Overload] + c.inRun[wire.Unbalance]
	if limitAlerts > 0 && s.Grid != nil && s.Safety == 1 {
		evidence = append(evidence, "No limit was truly broken in these steps: an alert may last from the warm-up, or come from a meter's error.")
	}
	if inWarmUp > 0 {
		evidence = append(evidence, "The warm-up, which is simulated before the signal starts and counts in no other finding, had "+warmUpKinds+".")
	}
	return finding(topic, verdict.Doubtful, clause, evidence...)
}
