// Package halving is a toy law, which only a test imports. It shows the least that a new law needs.
package halving

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

func init() {
	law.Register("halving", func(config.Config, config.Fleet) law.Law { return &halving{} })
}

type halving struct{}

// Headroom implements law.Law.
func (*halving) Headroom(s law.Situation) broadcast.Headroom { return s.DisclosedHeadroom() }

// Decide implements law.Law. It asks for half of the error, and leaves the bounds to the handler.
func (h *halving) Decide(s law.Situation, g law.Goal) law.Decision {
	room := h.Headroom(s)
	u := room.Command((g.TargetKW - s.HeadingKW()) / 2)
	return law.Decision{U: u, EffectKW: room.Effect(u)}
}
