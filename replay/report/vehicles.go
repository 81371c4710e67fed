package report

import (
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// Deadlines counts the visits that ended without their energy.
type Deadlines struct {
	// MissedDeadlines counts the visits that ended short of their energy, though charging at full power would have
	// delivered it.
	MissedDeadlines int `json:"missed_deadlines"`
	// InfeasibleVisits counts the visits that even full power could not have served in time. They don't count as
	// missed.
	InfeasibleVisits int `json:"infeasible_visits"`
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
	flexible, urgent, percent chart.Trace
	deadlines                 Deadlines
	interruptions             int
}

func (m Meta) newCharging(f FleetMeta, step time.Duration) fleetView {
	t := chart.NewTrace(chart.CoarsePoints, step)
	return &charging{fleet: f.ID, simulated: !m.TelemetryOnly, flexible: t, urgent: t, percent: t}
}

func (c *charging) add(at time.Time, f *FleetStep) {
	s := f.Charging
	if s == nil {
		return
	}
	c.flexible.Add(at, float64(s.Flexible))
	c.urgent.Add(at, float64(s.Urgent))
	if s.Flexible > 0 {
		c.percent.Add(at, 100*s.Level)
	}
	c.deadlines.add(s)
	c.interruptions += s.Interruptions
}

func (c *charging) render(sum Summary) []page.Panel {
	if c.flexible.Empty() {
		return nil
	}
	panels := []page.Panel{
		{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", charging", Unit: "vehicles", From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: "Flexible vehicles have time to spare, so their charging can be slowed. Urgent ones have none, and charge at full power. " + c.flexible.Resolution(),
			Series:  []chart.Series{c.flexible.Line("Flexible", chart.Line, chart.Blue), c.urgent.Line("Urgent", chart.Line, chart.Rust)},
		}},
		{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", service level", Unit: "% of rating", From: sum.Start, To: sum.End, Include: []float64{0, 100},
			Caption: "The share of its charger's full power that each flexible vehicle may draw. " + c.percent.ResolutionWithBands(),
			Series:  []chart.Series{c.percent.Envelope("Lowest to highest", chart.Green), c.percent.Line("Level", chart.Line, chart.Green)},
		}},
	}
	if c.simulated {
		panels = append(panels, page.Panel{Text: format.Sprintf(
			"Vehicles that control left short: %d. Visits that even full power could not have served in time: %d. Times that charging was paused: %d.",
			c.deadlines.MissedDeadlines, c.deadlines.InfeasibleVisits, c.interruptions)})
	}
	return panels
}
