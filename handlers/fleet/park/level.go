package park

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/internal/control/deferral"
	"github.com/gridloop/gridloop/internal/finite"
)

// The target's slope is computed only from two commands whose distance in time is within this range.
const minSlopeSpan, maxSlopeSpan = time.Second, time.Minute

// command is the latest level, and what it answered.
type command struct {
	Time        time.Time `json:"time,omitzero"`
	ReferenceKW float64   `json:"reference_kw"`
	Level       float64   `json:"level"`
}

// level returns the level in force. Before any command, chargers run at their rating.
func (c command) level() float64 {
	if c.Time.IsZero() {
		return 1
	}
	return c.Level
}

// Level returns the service level, in [0, 1], with which to follow a target for the fleet's
// power. A target that is not finite stands for the baseline.
//
// The H2 law gives the power p to draw, and the level solves p = p0 (nu + m). Near the
// equilibrium that is u = u* − Fx; away from it, the level allows for the vehicles that are
// really there to follow it. With none, it is the nominal level, for whichever comes next.
func (p *Park) Level(t time.Time, targetKW float64) float64 {
	s, v := &p.State, p.Vehicles()
	o := s.Offer
	if !o.suits(v) {
		o = p.offer(v)
	}
	if !finite.All(targetKW) {
		targetKW = o.BaselineKW
	}
	x := deferral.Deviation{
		FlexibleKW: v.FlexibleKW - o.FlexibleKW, UrgentKW: v.UrgentKW - o.UrgentKW, ReferenceKW: targetKW - o.BaselineKW,
	}
	if span := t.Sub(s.Command.Time); span >= minSlopeSpan && span <= maxSlopeSpan {
		x.SlopeKWPerS = (x.ReferenceKW - s.Command.ReferenceKW) / span.Seconds()
	}
	level := (targetKW + s.Law.ExcessKW(x) - v.UrgentKW) / v.FlexibleKW
	if v.FlexibleKW == 0 || math.IsNaN(level) {
		level = deferral.NominalLevel
	}
	s.Command = command{Time: t.UTC(), ReferenceKW: x.ReferenceKW, Level: min(max(level, 0), 1)}
	return s.Command.Level
}
