package report

import (
	"fmt"
	"math"
	"time"

	"github.com/gridloop/gridloop/replay/report/chart"
	"github.com/gridloop/gridloop/replay/report/page"
)

// closeUps shows the clock hours with the least and the greatest RMSE, step by
// step. An hour competes only if capacity was offered for half of it, so that
// neither an idle hour nor the stub at the end of a run wins.
type closeUps struct {
	step                 time.Duration
	current, best, worst hour
}

// An hour is the tracking in one hour of the clock.
type hour struct {
	start         time.Time
	steps         int
	offered       time.Duration // for how long there was capacity
	squaredError  float64
	target, power chart.Trace
}

func (h hour) rmseKW() float64 { return math.Sqrt(ratio(h.squaredError, float64(h.steps))) }

func (h hour) clone() hour {
	h.target, h.power = h.target.Clone(), h.power.Clone()
	return h
}

func newCloseUps(m Meta) *closeUps {
	t := chart.NewTrace(int(time.Hour/time.Second), m.Step)
	return &closeUps{step: m.Step, current: hour{target: t, power: t}}
}

func (c *closeUps) add(s Step) {
	h := &c.current
	if h.steps == 0 || !s.Time.Before(h.start.Add(time.Hour)) {
		c.rank()
		h.target.Reset()
		h.power.Reset()
		*h = hour{start: s.Time.Truncate(time.Hour), target: h.target, power: h.power}
	}
	h.steps++
	if s.CapacityKW != 0 {
		h.offered += c.step
	}
	h.squaredError += s.errorKW() * s.errorKW()
	h.target.Add(s.Time, s.TargetKW)
	h.power.Add(s.Time, s.PowerKW)
}

// rank keeps the current hour if it is the best or the worst so far.
func (c *closeUps) rank() {
	h := c.current
	if h.offered < time.Hour/2 {
		return
	}
	if c.best.steps == 0 || h.rmseKW() < c.best.rmseKW() {
		c.best = h.clone()
	}
	if c.worst.steps == 0 || h.rmseKW() > c.worst.rmseKW() {
		c.worst = h.clone()
	}
}

func (c *closeUps) render(sum Summary) page.Block {
	c.rank()
	b := page.Block{Title: "Close up"}
	switch {
	case c.best.steps == 0:
	case c.best.start.Equal(c.worst.start):
		b.Panels = []page.Panel{c.best.panel("One hour", sum)}
	default:
		b.Lead = "The hours in which power was closest to its target and furthest from it, among those with an offer for at least half of the time."
		b.Panels = []page.Panel{c.best.panel("Best hour", sum), c.worst.panel("Worst hour", sum)}
	}
	return b
}

func (h hour) panel(title string, sum Summary) page.Panel {
	return page.Panel{Chart: &chart.Chart{
		Title: title + ": " + h.start.Format("2 Jan, 15:04"), Unit: "kW",
		From: h.start, To: h.start.Add(time.Hour), Tall: true,
		Caption: fmt.Sprintf("RMSE %.1f kW, against %.1f kW over the run. The target's line shows only where the power misses it. %s",
			h.rmseKW(), sum.RMSEKW, h.power.Resolution()),
		Series: []chart.Series{
			h.target.Line("Target", chart.Line, chart.Orange),
			h.power.Line("Power", chart.Line, chart.Blue),
		},
	}}
}
