package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
	"github.com/gridloop/gridloop/wire"
)

// eventTable lists the frequency events in order of time, if there were any.
func eventTable(totals *reserveTotals) []page.Panel {
	if totals.events == 0 {
		return nil
	}
	t := &page.Table{
		Head: []string{"Event (UTC)", "Fleet", "Kind", "Lasted", "Nadir or peak", "RoCoF, Hz/s", "Required, kWh", "Delivered, kWh", "Peak required, kW", "Peak delivered, kW"},
		Caption: "An event is a time of under- or over-frequency. What was delivered is measured from the fleet's power just before it, " +
			"so thermostats that would have switched anyway count for or against it. " +
			"Peaks are means over one reading. Devices smooth the frequency over half a second, so they fall short of a sharp peak.",
	}
	if totals.events > len(totals.listed) {
		t.Caption = fmt.Sprintf("The deepest %d of %s events are shown. %s", len(totals.listed), format.Count(totals.events), t.Caption)
	}
	metered := func(v *float64, decimals int) string {
		if v == nil {
			return format.Dash
		}
		return format.Number(*v, decimals)
	}
	byTime := func(a, b wire.Event) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Fleet, b.Fleet)) }
	for _, e := range slices.SortedFunc(slices.Values(totals.listed), byTime) {
		lasted := format.Duration(e.End.Sub(e.Time).Round(time.Second))
		if e.Cut {
			lasted += " or more"
		}
		t.Rows = append(t.Rows, []string{
			e.Time.UTC().Format(format.Moment), e.Fleet, string(e.Kind), lasted, format.Hz(e.NadirHz), format.Number(e.RoCoFHzPerS, 3),
			format.Number(e.RequiredKWh, 2), metered(e.DeliveredKWh, 2), format.Number(e.PeakRequiredKW, 0), metered(e.PeakDeliveredKW, 0),
		})
	}
	return []page.Panel{{Table: t}}
}
