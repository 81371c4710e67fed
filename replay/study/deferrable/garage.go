package deferrable

import (
	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/replay"
	"github.com/gridloop/gridloop/replay/report"
)

// garage measures one replay of a fleet of vehicles, and passes it on.
type garage struct {
	replay.Observer

	summary               report.Summary
	levelSquares          float64 // of the distance from the nominal level, summed over the steps
	missed, interruptions int
}

// Add implements replay.Observer.
func (g *garage) Add(s report.Step) error {
	c := s.Fleets[0].Charging
	moved := c.Level - deferral.NominalLevel
	g.levelSquares += moved * moved
	g.missed += c.MissedDeadlines
	g.interruptions += c.Interruptions
	return g.Observer.Add(s)
}

// cost returns the measured J2, the paper's equation 18.
func (g *garage) cost(k1 float64) float64 {
	e := k1 * g.summary.RMSEKW
	return e*e + g.levelSquares/float64(g.summary.Steps)
}
