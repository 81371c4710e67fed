package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// states compares the estimator's device counts with the simulator's.
type states struct {
	fleet            string
	counted          bool // whether the fleet's devices have these states at all
	truth, estimated countTraces
}

type countTraces struct{ on, off, blockedOn, blockedOff trace }

func (t *countTraces) add(at time.Time, c Counts) {
	t.on.add(at, c.On)
	t.off.add(at, c.Off)
	t.blockedOn.add(at, c.BlockedOn)
	t.blockedOff.add(at, c.BlockedOff)
}

func newStates(f FleetMeta, step time.Duration) fleetView {
	t := newTrace(coarsePoints, step)
	return &states{fleet: f.ID, truth: countTraces{t, t, t, t}, estimated: countTraces{t, t, t, t}}
}

func (s *states) add(at time.Time, f *FleetStep) {
	s.counted = s.counted || f.True != Counts{}
	s.truth.add(at, f.True)
	if f.Estimated != nil {
		s.estimated.add(at, *f.Estimated)
	}
}

func (s *states) render(sum Summary) []panel {
	if !s.counted {
		return nil
	}
	draw := func(title, caption string, on, off, estimatedOn, estimatedOff *trace) panel {
		if !estimatedOn.empty() {
			caption += " A good estimate lies on its true line."
		}
		return panel{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + s.fleet + ", " + title, Unit: "devices",
			From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: caption + " " + on.resolution(),
			Series: []chart.Series{
				on.line("On", chart.Bold, chart.Amber),
				off.line("Off", chart.Bold, chart.Sky),
				estimatedOn.line("On, estimated", chart.Dashed, chart.Rust),
				estimatedOff.line("Off, estimated", chart.Dashed, chart.Blue),
			},
		}}
	}
	t, e := &s.truth, &s.estimated
	return []panel{
		draw("free", "Devices that can obey a command.", &t.on, &t.off, &e.on, &e.off),
		draw("blocked", "Devices held by the operator, lockout or dead band.", &t.blockedOn, &t.blockedOff, &e.blockedOn, &e.blockedOff),
	}
}
