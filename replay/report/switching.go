package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// switching shows how often devices switch, and at whose asking.
type switching struct {
	fleet                 string
	by                    string  // what switches a device besides its thermostat
	deviceHours           float64 // in one step
	switched              bool
	thermostat, commanded trace
}

func newSwitching(f FleetMeta, step time.Duration) fleetView {
	// The rate in any one step is mostly noise, so buckets widen early.
	t := newTrace(coarsePoints/2, step)
	by := "command"
	if f.Reserve {
		by = "trigger"
	}
	return &switching{fleet: f.ID, by: by, deviceHours: float64(f.Thermostats) * step.Hours(), thermostat: t, commanded: t}
}

func (s *switching) add(at time.Time, f *FleetStep) {
	s.switched = s.switched || f.ThermostatSwitches+f.CommandedSwitches > 0
	s.thermostat.add(at, float64(f.ThermostatSwitches)/s.deviceHours)
	s.commanded.add(at, float64(f.CommandedSwitches)/s.deviceHours)
}

func (s *switching) render(sum Summary) []panel {
	if !s.switched || s.thermostat.empty() {
		return nil
	}
	return []panel{{Chart: &chart.Chart{
		Title: "Fleet " + s.fleet + ", switching", Unit: "switches per thermostat-hour",
		From: sum.Start, To: sum.End, Include: []float64{0},
		Caption: "Thermostats switch at the edge of the dead band, and " + s.by + "s within it. " + s.thermostat.resolution(),
		Series: []chart.Series{
			s.thermostat.line("By thermostat", chart.Line, chart.Blue),
			s.commanded.line("By "+s.by, chart.Line, chart.Rust),
		},
	}}}
}
