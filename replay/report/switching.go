package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
)

// switching shows how often devices switch, and at whose asking.
type switching struct {
	fleet                 string
	by                    string  // what switches a device besides its thermostat
	deviceHours           float64 // in one step
	switched              bool
	thermostat, commanded chart.Trace
}

func newSwitching(f FleetMeta, step time.Duration) fleetView {
	// The rate in any one step is mostly noise, so buckets widen early.
	t := chart.NewTrace(chart.CoarsePoints/2, step)
	by := "command"
	if f.Reserve {
		by = "frequency trigger"
	}
	return &switching{fleet: f.ID, by: by, deviceHours: float64(f.Thermostats) * step.Hours(), thermostat: t, commanded: t}
}

func (s *switching) add(at time.Time, f *FleetStep) {
	s.switched = s.switched || f.ThermostatSwitches+f.CommandedSwitches > 0
	s.thermostat.Add(at, float64(f.ThermostatSwitches)/s.deviceHours)
	s.commanded.Add(at, float64(f.CommandedSwitches)/s.deviceHours)
}

func (s *switching) render(sum Summary) []page.Panel {
	if !s.switched || s.thermostat.Empty() {
		return nil
	}
	return []page.Panel{{Chart: &chart.Chart{
		Title: "Fleet " + s.fleet + ", switching", Unit: "switches per thermostat-hour",
		From: sum.Start, To: sum.End, Include: []float64{0},
		Caption: "A thermostat switches its device by itself at the edge of the dead band, and a " + s.by + " switches it sooner. " + s.thermostat.Resolution(),
		Series: []chart.Series{
			s.thermostat.Line("By thermostat", chart.Line, chart.Blue),
			s.commanded.Line("By "+s.by, chart.Line, chart.Rust),
		},
	}}}
}
