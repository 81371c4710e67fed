package report

import (
	"html/template"
	"slices"
)

// A section is one topic of report.html.
type section interface {
	// add folds in a step. It must keep nothing that the step points to, and
	// its memory must not grow with the number of steps.
	add(Step)
	// render lays the section out. It is called only after at least one step.
	render(Summary) block
}

// crowdedFrom is the number of fleets from which the page folds its details away.
const crowdedFrom = 3

// newSections lists the sections in the order of the page. They read s and r,
// which must see each step before they do.
func newSections(m Meta, s *safety, r *reserveTotals) []section {
	detail := func(s section) section {
		if len(m.Fleets) < crowdedFrom {
			return s
		}
		return folded{s}
	}
	var all []section
	if !m.reserveOnly() {
		all = append(all, newTracking(m), newPortfolio(m), detail(newCloseUps(m)), safetyCost{})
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

func (f folded) render(sum Summary) block {
	b := f.section.render(sum)
	b.Folded = true
	return b
}

// A block is a section laid out. One without panels is left off the page.
type block struct {
	Title  string
	Lead   string // the finding, in a sentence
	Panels []panel
	Folded bool
}

// A panel holds a chart, a table or a paragraph.
type panel struct {
	Chart interface{ HTML() (template.HTML, error) }
	Table *table
	Text  string
	Half  bool // whether it shares its row on a wide window
}

// A table has a label in its first column and figures in the others.
type table struct {
	Head    []string
	Rows    [][]string
	Caption string
	Prose   bool // whether the last column holds sentences
}

// drop removes the columns from i up to j.
func (t *table) drop(i, j int) {
	t.Head = slices.Delete(t.Head, i, j)
	for k, row := range t.Rows {
		t.Rows[k] = slices.Delete(row, i, j)
	}
}
