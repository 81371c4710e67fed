// Package deferral is the law of Bliman, Paganini and Ferragut for vehicles. It broadcasts a
// service level: the share of its rating at which each vehicle with time to spare charges.
//
// The level comes from park.Park.Level, whose H2 design is renewed from the visits that the park
// has seen. This package makes a command of it.
package deferral

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

func init() {
	law.Register("deferral", func(c config.Config, f config.Fleet) law.Law { return &deferral{gated: c.CoordinationOf(f).Gates()} })
}

type deferral struct{ gated bool }

// Headroom implements law.Law.
func (*deferral) Headroom(s law.Situation) broadcast.Headroom { return s.DisclosedHeadroom() }

// Decide implements law.Law. U is the step from the present power to the power at the level, so
// that the utility's bounds apply, and chargers that are only on or off can follow.
func (d *deferral) Decide(s law.Situation, g law.Goal) law.Decision {
	census := s.Outlook.Park.Vehicles()
	level := s.Outlook.Park.Level(g.Time, g.TargetKW)
	room, fromKW := d.Headroom(s), s.HeadingKW()
	wanted := room.Command(census.UrgentKW + level*census.FlexibleKW - fromKW)
	if census.FlexibleKW == 0 {
		wanted = 0 // with no headroom, the meter's least error would be a full command to whoever comes next
	}
	u := g.Allowed(wanted)
	if u != wanted && census.FlexibleKW > 0 {
		level = min(max((fromKW+room.Effect(u)-census.UrgentKW)/census.FlexibleKW, 0), 1)
	}
	decision := law.Decision{U: u, EffectKW: room.Effect(u)}
	// Behind a gate the blocked chargers fall behind, and one level for all would make them jump.
	if !d.gated {
		decision.Level = &level
	}
	return decision
}
