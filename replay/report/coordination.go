package report

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
)

// closeUpReach is the number of steps shown on each side of the worst.
const closeUpReach = 90

// coordination shows how the utility restrained one fleet.
type coordination struct {
	fleet  string
	step   time.Duration
	feeder *feederTotals

	commands         commandTraces
	onBound, blocked trace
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

type commandTraces struct{ u, lower, upper trace }

func (t *commandTraces) add(at time.Time, c command) {
	t.u.add(at, c.u)
	t.lower.add(at, c.lower)
	t.upper.add(at, c.upper)
}

// series draws u at its own scale, which may be a hundredth of the bounds'.
func (t *commandTraces) series() []chart.Series {
	allowed := between("Allowed", chart.Green, &t.lower, &t.upper)
	upper, lower := t.upper.line("Bounds", chart.Bold, chart.Green), t.lower.line("", chart.Bold, chart.Green)
	allowed.Backdrop, upper.Backdrop, lower.Backdrop = true, true, true
	return []chart.Series{allowed, t.u.envelope("Command, lowest to highest", chart.Blue), upper, lower, t.u.line("Command", chart.Line, chart.Blue)}
}

func newCoordination(m Meta, s *safety) section {
	coordinated := func(f FleetMeta) bool {
		feeder := s.feeder(f.Feeder)
		return feeder != nil && (feeder.constrains() || feeder.gates())
	}
	return perFleet(m, "Coordination", coordinated, func(f FleetMeta, step time.Duration) fleetView {
		t := newTrace(coarsePoints, step)
		return &coordination{
			fleet: f.ID, step: step, feeder: s.feeder(f.Feeder),
			commands: commandTraces{t, t, t}, onBound: t, blocked: t, closeUp: window[moment]{reach: closeUpReach},
		}
	})
}

func (c *coordination) add(at time.Time, f *FleetStep) {
	if c.feeder.gates() {
		c.blocked.add(at, 100*f.BlockedShare)
	}
	if !c.feeder.constrains() {
		return
	}
	held := 0.0
	if f.onBound() {
		held = 100
	}
	c.onBound.add(at, held)
	c.commands.add(at, f.command())
	c.closeUp.add(moment{at, f.command(), c.feeder.lowestNow, c.feeder.highestNow}, at.Equal(c.feeder.worst.time))
}

func (c *coordination) render(sum Summary) []panel {
	var panels []panel
	if c.feeder.constrains() {
		caption := "Positive raises consumption. A bound far from every command is off the chart. " + c.commands.u.resolutionWithBands()
		if c.commands.u.merged() {
			caption += " A command can pass the mean bound without passing its own."
		}
		panels = append(panels, panel{Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", command within its bounds", Unit: "u",
			From: sum.Start, To: sum.End, Tall: true, Include: []float64{0}, Series: c.commands.series(),
			Caption: caption,
		}})
		panels = append(panels, c.aroundWorstStep()...)
		panels = append(panels, panel{Half: c.feeder.gates(), Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", held on a bound", Unit: "% of steps",
			From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: "How often the command was all that the utility allowed. " + c.onBound.resolution(),
			Series:  []chart.Series{c.onBound.line("", chart.Line, chart.Green)},
		}})
	}
	if c.feeder.gates() {
		panels = append(panels, panel{Half: c.feeder.constrains(), Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", blocked by the gate", Unit: "% of devices",
			From: sum.Start, To: sum.End, Include: []float64{0, 5},
			Caption: "Devices that the command was kept from. " + c.blocked.resolutionWithBands(),
			Series:  []chart.Series{c.blocked.envelope("", chart.Rust), c.blocked.line("", chart.Line, chart.Rust)},
		}})
	}
	return panels
}

// aroundWorstStep sets the command beside the voltage that it was bounded for.
func (c *coordination) aroundWorstStep() []panel {
	f, moments := c.feeder, c.closeUp.kept
	worstPU := f.worst.voltagePU[f.worst.bus]
	over := f.MaxVoltagePU-worstPU < worstPU-f.MinVoltagePU

	voltage := newTrace(len(moments), c.step)
	commands := commandTraces{voltage, voltage, voltage}
	for _, m := range moments {
		commands.add(m.time, m.command)
		if over {
			voltage.add(m.time, m.highest)
		} else {
			voltage.add(m.time, m.lowest)
		}
	}
	name, level := "Lowest bus", f.MinVoltagePU
	if over {
		name, level = "Highest bus", f.MaxVoltagePU
	}
	from, to := moments[0].time, moments[len(moments)-1].time.Add(c.step)
	return []panel{
		{Half: true, Chart: &chart.Chart{
			Title: "Fleet " + c.fleet + ", around the worst step", Unit: "u", From: from, To: to, Include: []float64{0},
			Caption: "Every step is drawn; the worst is at " + f.worst.time.Format(momentLayout) + ".",
			Series:  commands.series(),
		}},
		{Half: true, Chart: &chart.Chart{
			Title: "Feeder " + f.ID + ", around the worst step", Unit: "p.u.", From: from, To: to,
			Caption: "The voltage after each of those commands.",
			Series:  []chart.Series{voltage.line(name, chart.Line, chart.Blue), limit("Limit", level, from, to)},
		}},
	}
}
