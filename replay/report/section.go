package report

import "github.com/gridloop/gridloop/replay/report/chart"

// A section is one topic of report.html.
type section interface {
	// add folds in a step. It must keep nothing that the step points to, and
	// its memory must not grow with the number of steps.
	add(Step)
	// render lays the section out. It is called only after at least one step.
	render(Summary) block
}

// newSections lists the sections in the order of the page.
func newSections(m Meta) []section {
	return []section{
		newTracking(m),
		newCloseUps(m),
		scoreSection{m},
		perFleet(m, "Device states", newStates),
		perFleet(m, "Comfort", newComfort),
		perFleet(m, "Switching", newSwitching),
		newFleetTable(m),
	}
}

// A block is a section laid out. One without panels is left off the page.
type block struct {
	Title  string
	Panels []panel
}

// A panel holds a chart, a table or a paragraph.
type panel struct {
	Chart *chart.Chart
	Table *table
	Text  string
	Half  bool // whether it shares its row on a wide window
}

// A table has a label in its first column and figures in the others.
type table struct {
	Head    []string
	Rows    [][]string
	Caption string
}
