package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
	"github.com/gridloop/gridloop/wire"
)

// states compares the estimator's device counts with the simulator's.
type states struct {
	fleet            string
	counted          bool // whether the fleet's devices have these states at all
	truth, estimated countTraces
}

type countTraces struct{ on, off, blockedOn, blockedOff chart.Trace }

func (t *countTraces) add(at time.Time, c wire.Counts) {
	t.on.Add(at, c.On)
	t.off.Add(at, c.Off)
	t.blockedOn.Add(at, c.BlockedOn)
	t.blockedOff.Add(at, c.BlockedOff)
}

func newStates(f FleetMeta, step time.Duration) fleetView {
	t := chart.NewTrace(chart.CoarsePoints, step)
	return &states{fleet: f.ID, truth: countTraces{t, t, t, t}, estimated: countTraces{t, t, t, t}}
}

func (s *states) add(at time.Time, f *FleetStep) {
	s.counted = s.counted || f.True != wire.Counts{}
	s.truth.add(at, f.True)
	if f.Estimated != nil {
		s.estimated.add(at, *f.Estimated)
	}
}

func (s *states) render(sum Summary) []page.Panel {
	if !s.counted {
		return nil
	}
	draw := func(title, caption string, on, off, estimatedOn, estimatedOff *chart.Trace) page.Panel {
		if !estimatedOn.Empty() {
			caption += " A good estimate lies on its true line."
		}
		return page.Panel{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + s.fleet + ", " + title, Unit: "devices",
			From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: caption + " " + on.Resolution(),
			Series: []chart.Series{
				on.Line("On", chart.Bold, chart.Amber),
				off.Line("Off", chart.Bold, chart.Sky),
				estimatedOn.Line("On, estimated", chart.Dashed, chart.Rust),
				estimatedOff.Line("Off, estimated", chart.Dashed, chart.Blue),
			},
		}}
	}
	t, e := &s.truth, &s.estimated
	return []page.Panel{
		draw("free", "Devices that are free to obey a command.", &t.on, &t.off, &e.on, &e.off),
		draw("blocked", "Devices that can't obey: the utility blocks them, they are in a lockout, or their room is at the edge of its dead band.", &t.blockedOn, &t.blockedOff, &e.blockedOn, &e.blockedOff),
	}
}
