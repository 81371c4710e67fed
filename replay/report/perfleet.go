package report

import (
	"fmt"
	"time"
)

// maxChartedFleets bounds the size of the page. Every fleet counts in the
// totals, the fleet table and the other two files.
const maxChartedFleets = 6

// A fleetView is one fleet's share of a section, under the rules of [section].
type fleetView interface {
	add(time.Time, *FleetStep)
	render(Summary) []panel
}

// perFleet returns a section that repeats a view for each fleet.
func perFleet(m Meta, title string, newView func(FleetMeta, time.Duration) fleetView) section {
	s := &fleetSection{title: title, meta: m}
	for _, f := range m.chartedFleets() {
		s.views = append(s.views, newView(f, m.Step))
	}
	return s
}

type fleetSection struct {
	title string
	meta  Meta
	views []fleetView
}

func (s *fleetSection) add(step Step) {
	for i, v := range s.views {
		v.add(step.Time, &step.Fleets[i])
	}
}

func (s *fleetSection) render(sum Summary) block {
	b := block{Title: s.title}
	for _, v := range s.views {
		b.Panels = append(b.Panels, v.render(sum)...)
	}
	b.Panels = append(b.Panels, s.meta.unchartedNotice()...)
	return b
}

func (m Meta) chartedFleets() []FleetMeta {
	return m.Fleets[:min(len(m.Fleets), maxChartedFleets)]
}

// unchartedNotice says, if it is so, that some fleets have no charts.
func (m Meta) unchartedNotice() []panel {
	if len(m.Fleets) <= maxChartedFleets {
		return nil
	}
	return []panel{{Text: fmt.Sprintf("The first %d of %d fleets are shown.", maxChartedFleets, len(m.Fleets))}}
}
