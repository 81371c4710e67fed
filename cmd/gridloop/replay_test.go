package main

import (
	"strings"
	"testing"

	"github.com/gridloop/gridloop/replay/report"
)

func TestTheSummaryFitsTheFleets(t *testing.T) {
	for _, c := range []struct {
		fleet         report.FleetMeta
		summary       report.Summary
		want, refused string
	}{
		{report.FleetMeta{Thermostats: 1}, report.Summary{SwitchesPerDeviceHour: 2}, "switches 2.0", "deadlines"},
		{report.FleetMeta{Batteries: 1}, report.Summary{ComfortViolations: 1}, "comfort violations 1", "switches"},
		{report.FleetMeta{Kind: "ev"}, report.Summary{Deadlines: &report.Deadlines{MissedDeadlines: 3, InfeasibleVisits: 4}}, "missed deadlines 3 (infeasible visits: 4)", "switches"},
		{report.FleetMeta{Reserve: true}, report.Summary{Reserve: &report.ReserveSummary{NadirHz: 50.2}}, "frequency peak 50.2", "nadir"},
		{report.FleetMeta{Reserve: true}, report.Summary{Reserve: &report.ReserveSummary{NadirHz: 49.8}}, "frequency nadir 49.8", "peak"},
	} {
		var out strings.Builder
		printSummary(&out, report.Meta{Fleets: []report.FleetMeta{c.fleet}}, c.summary, "")
		if got := strings.Join(strings.Fields(out.String()), " "); !strings.Contains(got, c.want) || strings.Contains(got, c.refused) {
			t.Errorf("want %q and no %q in: %s", c.want, c.refused, got)
		}
	}
}
