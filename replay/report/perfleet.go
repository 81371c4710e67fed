package report

import (
	"fmt"
	"time"

	"github.com/gridloop/gridloop/replay/report/page"
)

// maxChartedFleets bounds the size of the page. Every fleet counts in the
// totals, the fleet table and the other two files.
const maxChartedFleets = 6

// A fleetView is one fleet's part of a section. Its methods have the same duties as those of a [section].
type fleetView interface {
	add(time.Time, *FleetStep)
	render(Summary) []page.Panel
}

// perFleet returns a section that repeats a view for each fleet it applies to.
func perFleet(m Meta, title string, applies func(FleetMeta) bool, newView func(FleetMeta, time.Duration) fleetView) section {
	s := &fleetSection{title: title}
	for i, f := range m.Fleets {
		if !applies(f) {
			continue
		}
		s.fleets++
		if s.fleets <= maxChartedFleets {
			s.views = append(s.views, chartedFleet{i, newView(f, m.Step)})
		}
	}
	return s
}

type fleetSection struct {
	title  string
	fleets int // that the section applies to
	views  []chartedFleet
}

type chartedFleet struct {
	index int // into Step.Fleets
	fleetView
}

func (s *fleetSection) add(step Step) {
	for _, v := range s.views {
		v.add(step.Time, &step.Fleets[v.index])
	}
}

func (s *fleetSection) render(sum Summary) page.Block {
	b := page.Block{Title: s.title}
	for _, v := range s.views {
		b.Panels = append(b.Panels, v.render(sum)...)
	}
	b.Panels = append(b.Panels, unchartedNotice(len(s.views), s.fleets, "fleets")...)
	return b
}

// unchartedNotice returns a line that says how many fleets or feeders have charts, or nothing if all have.
func unchartedNotice(charted, all int, things string) []page.Panel {
	if charted == all {
		return nil
	}
	return []page.Panel{{Text: fmt.Sprintf("The first %d of %d %s are shown.", charted, all, things)}}
}
