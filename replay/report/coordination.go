package report

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/format"
	"github.com/gridloop/gridloop/replay/report/page"
)

// stepsAroundWorst is the number of steps that the close-up shows on each side of the feeder's worst.
const stepsAroundWorst = 90

// coordination shows how the utility restrained one fleet.
type coordination struct {
	fleet  string
	step   time.Duration
	feeder *feederTotals

	commands         commandTraces
	onBound, blocked chart.Trace
	closeUp          window[moment]
}

// A moment is one step of a close-up.
type moment struct {
	time            time.Time
	command         command
	lowest, highest float64 // voltage
}

// A command is u and its bounds, which are NaN without a constraint set.
type command struct{ u, lower, upper float64 }

func (f *FleetStep) command() command {
	if f.Bounds == nil {
		return command{f.U, math.NaN(), math.NaN()}
	}
	return command{f.U, f.Bounds.Min, f.Bounds.Max}
}

type commandTraces struct{ u, lower, upper chart.Trace }

func (t *commandTraces) add(at time.Time, c command) {
	t.u.Add(at, c.u)
	t.lower.Add(at, c.lower)
	t.upper.Add(at, c.upper)
}

// series draws the command over its bounds. Only the command sets the vertical scale, because the bounds
// may be a hundred times as wide.
func (t *commandTraces) series() []chart.Series {
	allowed := chart.Between("Allowed", chart.Green, &t.lower, &t.upper)
	upper, lower := t.upper.Line("Bounds", chart.Bold, chart.Green), t.lower.Line("", chart.Bold, chart.Green)
	allowed.Backdrop, upper.Backdrop, lower.Backdrop = true, true, true
	return []chart.Series{allowed, t.u.Envelope("Command, lowest to highest", chart.Blue), upper, lower, t.u.Line("Command", chart.Line, chart.Blue)}
}

func newCoordination(m Meta, s *safety) section {
	coordinated := func(f FleetMeta) bool {
		feeder := s.feeder(f.Feeder)
		return feeder != nil && (feeder.constrains() || feeder.gates())
	}
	return perFleet(m, "Coordination", coordinated, func(f FleetMeta, step time.Duration) fleetView {
		t := chart.NewTrace(chart.CoarsePoints, step)
		return &coordination{
			fleet: f.ID, step: step, feeder: s.feeder(f.Feeder),
			commands: commandTraces{t, t, t}, onBound: t, blocked: t, closeUp: window[moment]{eachSide: stepsAroundWorst},
		}
	})
}

func (c *coordination) add(at time.Time, f *FleetStep) {
	if c.feeder.gates() {
		c.blocked.Add(at, 100*f.BlockedShare)
	}
	if !c.feeder.constrains() {
		return
	}
	held := 0.0
	if f.onBound() {
		held = 100
	}
	c.onBound.Add(at, held)
	c.commands.add(at, f.command())
	c.closeUp.add(moment{at, f.command(), c.feeder.lowestNow, c.feeder.highestNow}, at.Equal(c.feeder.worst.time))
}

func (c *coordination) render(sum Summary) []page.Panel {
	var panels []page.Panel
	if c.feeder.constrains() {
		caption := "The green area is what the utility allowed. A bound that is far from every command is off the chart. " + c.commands.u.ResolutionWithBands()
		if c.commands.u.Merged() {
			caption += " So a command may seem to cross a bound, though it kept to that of its own step."
		}
		panels = append(panels, page.Panel{Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", command within its bounds", Unit: "command",
			From: sum.Start, To: sum.End, Tall: true, Include: []float64{0}, Series: c.commands.series(),
			Caption: caption,
		}})
		panels = append(panels, c.aroundWorstStep()...)
		panels = append(panels, page.Panel{Half: c.feeder.gates(), Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", held on a bound", Unit: "% of steps",
			From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: "How often the command went as far as the utility allowed. " + c.onBound.Resolution(),
			Series:  []chart.Series{c.onBound.Line("", chart.Line, chart.Green)},
		}})
	}
	if c.feeder.gates() {
		panels = append(panels, page.Panel{Half: c.feeder.constrains(), Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", blocked by the gate", Unit: "% of devices",
			From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: "The share of the devices that the gate kept the command from. " + c.blocked.ResolutionWithBands(),
			Series:  []chart.Series{c.blocked.Envelope("", chart.Rust), c.blocked.Line("", chart.Line, chart.Rust)},
		}})
	}
	return panels
}

// aroundWorstStep charts the command and the voltage side by side, around the feeder's worst step.
func (c *coordination) aroundWorstStep() []page.Panel {
	f, moments := c.feeder, c.closeUp.kept
	worstPU := f.worst.voltagePU[f.worst.bus]
	over := f.MaxVoltagePU-worstPU < worstPU-f.MinVoltagePU

	voltage := chart.NewTrace(len(moments), c.step)
	commands := commandTraces{voltage, voltage, voltage}
	for _, m := range moments {
		commands.add(m.time, m.command)
		if over {
			voltage.Add(m.time, m.highest)
		} else {
			voltage.Add(m.time, m.lowest)
		}
	}
	name, level := "Lowest bus", f.MinVoltagePU
	if over {
		name, level = "Highest bus", f.MaxVoltagePU
	}
	from, to := moments[0].time, moments[len(moments)-1].time.Add(c.step)
	return []page.Panel{
		{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", around the worst step", Unit: "command", From: from, To: to, Include: []float64{0},
			Caption: "Every step is drawn. Voltage was at its worst on " + f.worst.time.Format(format.Moment) + ".",
			Series:  commands.series(),
		}},
		{Half: true, Chart: &chart.Chart{
			Title: "Feeder " + f.ID + ", around the worst step", Unit: "p.u.", From: from, To: to,
			Caption: "The voltage after each of those commands.",
			Series:  []chart.Series{voltage.Line(name, chart.Line, chart.Blue), chart.Limit("Limit", level, from, to)},
		}},
	}
}
