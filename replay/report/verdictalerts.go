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

// alertCounts counts a run's incidents.
type alertCounts struct {
	byKind map[wire.AlertKind]int
	// inWarmUp is how many of them were over before the first step.
	inWarmUp int
}

func (c *alertCounts) add(kind wire.AlertKind, n int) {
	if c.byKind == nil {
		c.byKind = map[wire.AlertKind]int{}
	}
	c.byKind[kind] += n
}

// join adds the incidents of another day.
func (c *alertCounts) join(other alertCounts) {
	for kind, n := range other.byKind {
		c.add(kind, n)
	}
	c.inWarmUp += other.inWarmUp
}

func judgeAlerts(s Summary, c alertCounts) []verdict.Finding {
	const topic, mostKinds = "Alerts", 4
	var total int
	var kinds []string
	for _, kind := range slices.Sorted(maps.Keys(c.byKind)) {
		total += c.byKind[kind]
		kinds = append(kinds, format.Sprintf("%s\u00a0(%d)", strings.ReplaceAll(string(kind), "_", " "), c.byKind[kind]))
	}
	if total == 0 {
		return nil
	}
	const warmUp = "came and went in the warm-up, which is simulated before the signal starts and counts in no other finding."
	where := "The report lists "
	if len(s.Days) > 0 {
		where = "The days' own reports list "
	}
	raised := where + prose.List(kinds, mostKinds) + " under Incidents."
	switch c.inWarmUp {
	case 0:
	case total:
		return finding(topic, verdict.Doubtful, "the warm-up raised "+format.Counted(total, "alert"), raised, "That "+warmUp)
	default:
		raised += " Of those, " + format.Count(c.inWarmUp) + " " + warmUp
	}
	return finding(topic, verdict.Doubtful, "the run raised "+format.Counted(total, "alert"), raised)
}
