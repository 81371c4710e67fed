package report

import (
	"cmp"
	"fmt"
	"slices"
	"time"
)

// eventTable lists the frequency events in order of time, if there were any.
func eventTable(totals *reserveTotals) []panel {
	if totals.events == 0 {
		return nil
	}
	t := &table{
		Head: []string{"Event (UTC)", "Fleet", "Kind", "Lasted", "Nadir", "RoCoF, Hz/s", "Required, kWh", "Delivered, kWh", "Peak required, kW", "Peak delivered, kW"},
		Caption: "What was delivered is metered from the fleet's power just before the event, so it includes the thermostats' own switching meanwhile. " +
			"Peaks are means over one reading; the devices trail a sharp one by their filter's half second. RoCoF is the steepest change away from the nominal frequency.",
	}
	if totals.events > len(totals.listed) {
		t.Caption = fmt.Sprintf("The deepest %d of %s events are shown. %s", len(totals.listed), formatCount(totals.events), t.Caption)
	}
	metered := func(v *float64, decimals int) string {
		if v == nil {
			return dash
		}
		return formatNumber(*v, decimals)
	}
	byTime := func(a, b Event) int { return cmp.Or(a.Time.Compare(b.Time), cmp.Compare(a.Fleet, b.Fleet)) }
	for _, e := range slices.SortedFunc(slices.Values(totals.listed), byTime) {
		lasted := formatDuration(e.End.Sub(e.Time).Round(time.Second))
		if e.Cut {
			lasted += " or more"
		}
		t.Rows = append(t.Rows, []string{
			e.Time.UTC().Format(momentLayout), e.Fleet, e.Kind, lasted, formatHz(e.NadirHz), formatNumber(e.RoCoFHzPerS, 3),
			formatNumber(e.RequiredKWh, 2), metered(e.DeliveredKWh, 2), formatNumber(e.PeakRequiredKW, 0), metered(e.PeakDeliveredKW, 0),
		})
	}
	return []panel{{Table: t}}
}
