package violations

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gridloop/gridloop/replay/report"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// maxSupplies bounds the rows of each standard's table. The summary has them all.
const maxSupplies = 30

// countVerdicts counts the supplies by their ANSI range, and also by their EN 50160 verdict.
func (m *Report) countVerdicts() map[string]int {
	counts := map[string]int{}
	for _, s := range m.Standards {
		counts[s.ANSI.Range]++
		counts[s.EN50160.Verdict]++
	}
	return counts
}

// Verdicts sums up [Report.Standards] in a line for each standard.
func (m *Report) Verdicts() (ansi, en string) {
	counts := m.countVerdicts()
	line := func(pairs ...[2]string) string {
		var parts []string
		for _, pair := range pairs {
			if n := counts[pair[0]]; n > 0 {
				parts = append(parts, format.Count(n)+" "+pair[1])
			}
		}
		return strings.Join(parts, ", ") + ", counting each phase of each meter"
	}
	return line([2]string{rangeA, "in range A"}, [2]string{rangeB, "in range B"}, [2]string{outsideB, "outside range B"}),
		line([2]string{passes, "passed"}, [2]string{fails, "failed"}, [2]string{tooShort, "too short to tell"})
}

func (m *Report) ansiPanel() page.Panel {
	summary, _ := m.Verdicts()
	worse := func(a, b Supply) int {
		return cmp.Or(cmp.Compare(b.ANSI.OutsideB, a.ANSI.OutsideB), cmp.Compare(b.ANSI.OutsideA, a.ANSI.OutsideA))
	}
	t := m.supplyTable(worse, []string{"Range", "Lowest mean", "Highest mean", "Outside A", "Outside B"}, func(s Supply) []string {
		return []string{s.ANSI.Range, format.Number(s.LowestPU, 4), format.Number(s.HighestPU, 4), ofMeans(s.ANSI.OutsideA, s), ofMeans(s.ANSI.OutsideB, s)}
	})
	t.Caption = summary + ". The figures are means over ten minutes, in p.u. Range A is 0.95 to 1.05, and range B 0.917 to 1.058; above a nominal 600 V they start at 0.975 and 0.95." + t.Caption
	return page.Panel{Table: t}
}

func (m *Report) enPanel() page.Panel {
	_, summary := m.Verdicts()
	order := []string{fails, tooShort, passes}
	worse := func(a, b Supply) int {
		return cmp.Or(cmp.Compare(slices.Index(order, a.EN50160.Verdict), slices.Index(order, b.EN50160.Verdict)), cmp.Compare(a.EN50160.WithinShare, b.EN50160.WithinShare))
	}
	t := m.supplyTable(worse, []string{"Verdict", "Worst week from (UTC)", "Within ±10%", "Beyond the outer limits"}, func(s Supply) []string {
		en := s.EN50160
		return []string{en.Verdict, en.WorstWeek.Format(format.Minute), format.Number(100*en.WithinShare, 2) + "%", ofMeans(en.Beyond, s)}
	})
	t.Caption = summary + ". In any week, 95% of the ten-minute means must be within ±10%, and all from -15% to +10%. " +
		"Above a nominal 1 kV, 1% may be beyond each side of ±10%, and none beyond ±15%." + t.Caption
	return page.Panel{Table: t}
}

func ofMeans(n int, s Supply) string { return format.Count(n) + " of " + format.Count(s.Means) }

// supplyTable lists the worst supplies first, with columns for their meters and phases if they have any.
func (m *Report) supplyTable(worse func(a, b Supply) int, head []string, cells func(Supply) []string) *page.Table {
	hasMeters := slices.ContainsFunc(m.Standards, func(s Supply) bool { return s.Meter != "" })
	hasPhases := slices.ContainsFunc(m.Standards, func(s Supply) bool { return s.Phase != "" })
	whose := func(bus, meter, phase string) []string {
		row := []string{bus}
		if hasMeters {
			row = append(row, cmp.Or(meter, format.Dash))
		}
		if hasPhases {
			row = append(row, cmp.Or(phase, format.Dash))
		}
		return row
	}
	t := &page.Table{Head: append(whose("Bus", "Meter", "Phase"), head...)}
	sorted := slices.SortedStableFunc(slices.Values(m.Standards), worse)
	for _, s := range sorted[:min(len(sorted), maxSupplies)] {
		t.Rows = append(t.Rows, append(whose(s.Bus, s.Meter, s.Phase), cells(s)...))
	}
	if len(sorted) > maxSupplies {
		t.Caption = fmt.Sprintf(" The worst %d are shown; %s has them all.", maxSupplies, report.SummaryFile)
	}
	return t
}
