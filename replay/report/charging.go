package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// Deadlines counts the visits that ended without their energy.
type Deadlines struct {
	MissedDeadlines  int `json:"missed_deadlines"`  // that charging at full power would have met
	InfeasibleVisits int `json:"infeasible_visits"` // that nothing could have served in time
}

func (d *Deadlines) add(c *ChargingStep) {
	if c != nil {
		d.MissedDeadlines += c.MissedDeadlines
		d.InfeasibleVisits += c.InfeasibleVisits
	}
}

// charging shows a fleet's vehicles and the service level that they were given.
type charging struct {
	fleet                     string
	simulated                 bool // whether deadlines and interruptions are known
	flexible, urgent, percent trace
	deadlines                 Deadlines
	interruptions             int
}

func (m Meta) newCharging(f FleetMeta, step time.Duration) fleetView {
	t := newTrace(coarsePoints, step)
	return &charging{fleet: f.ID, simulated: !m.TelemetryOnly, flexible: t, urgent: t, percent: t}
}

func (c *charging) add(at time.Time, f *FleetStep) {
	s := f.Charging
	if s == nil {
		return
	}
	c.flexible.add(at, float64(s.Flexible))
	c.urgent.add(at, float64(s.Urgent))
	if s.Flexible > 0 {
		c.percent.add(at, 100*s.Level)
	}
	c.deadlines.add(s)
	c.interruptions += s.Interruptions
}

func (c *charging) render(sum Summary) []panel {
	if c.flexible.empty() {
		return nil
	}
	panels := []panel{
		{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", charging", Unit: "vehicles", From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: "Urgent vehicles have no time to spare, and charge at full power. " + c.flexible.resolution(),
			Series:  []chart.Series{c.flexible.line("Flexible", chart.Line, chart.Blue), c.urgent.line("Urgent", chart.Line, chart.Rust)},
		}},
		{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", service level", Unit: "% of rating", From: sum.Start, To: sum.End, Include: []float64{0, 100},
			Caption: "What flexible vehicles may draw, while there are any. " + c.percent.resolutionWithBands(),
			Series:  []chart.Series{c.percent.envelope("Lowest to highest", chart.Green), c.percent.line("Level", chart.Line, chart.Green)},
		}},
	}
	if c.simulated {
		panels = append(panels, panel{Text: english.Sprintf(
			"Feasible deadlines missed: %d. Visits that full power could not have served in time: %d. Interruptions of charging: %d.",
			c.deadlines.MissedDeadlines, c.deadlines.InfeasibleVisits, c.interruptions)})
	}
	return panels
}
