package report

import (
	"github.com/gridloop/gridloop/replay/report/page"
)

// A section is one topic of report.html.
type section interface {
	// add folds in a step. It must keep nothing that the step points to, and
	// its memory must not grow with the number of steps.
	add(Step)
	// render lays the section out. It is called only after at least one step.
	render(Summary) page.Block
}

// crowdedFrom is the number of fleets from which the page folds its details away.
const crowdedFrom = 3

// newSections lists the sections in the order of the page. Some of them read the totals s and r, so
// the caller must add each step to those first.
func newSections(m Meta, s *safety, r *reserveTotals) []section {
	detail := func(s section) section {
		if len(m.Fleets) < crowdedFrom {
			return s
		}
		return folded{s}
	}
	var all []section
	if !m.reserveOnly() {
		all = append(all, newTracking(m), paySection{m}, newAloneSection(m), newPortfolio(m), detail(newCloseUps(m)), safetyCost{})
	}
	all = append(all,
		newFrequencySection(r), newFeederSection(m, s), detail(newCoordination(m, s)), &s.incidents,
		perFleet(m, "Vehicles", FleetMeta.hasVehicles, m.newCharging), detail(scoreSection{m}),
	)
	if !m.TelemetryOnly {
		all = append(all,
			detail(newEstimates(m)),
			detail(perFleet(m, "Device states", FleetMeta.hasStates, newStates)),
			detail(perFleet(m, "Comfort", FleetMeta.hasThermostats, newComfort)),
			detail(perFleet(m, "Switching", FleetMeta.hasThermostats, newSwitching)),
			detail(perFleet(m, "Batteries", FleetMeta.hasBatteries, newCharge)),
		)
	}
	return append(all, newFleetTable(m))
}

// folded is a section that shows only its title until the reader opens it.
type folded struct{ section }
