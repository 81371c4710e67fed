// Package priority is the law of Vrettos, Mathieu and Andersson. It broadcasts a threshold of
// need, so that the thermostats nearest to switching by themselves are the ones that switch. It
// takes an estimate of each device's state.
package priority

import (
	"cmp"
	"math"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

func init() {
	law.Register("priority", func(_ config.Config, f config.Fleet) law.Law { return &priority{f.Controller} })
}

type priority struct{ settings config.Controller }

// Headroom implements law.Law. It is that of a command without a threshold.
func (*priority) Headroom(s law.Situation) broadcast.Headroom { return s.DisclosedHeadroom() }

// Reach implements law.Reacher.
func (*priority) Reach(s law.Situation) broadcast.Headroom {
	return s.Outlook.Ranker.Rank(s.Now).List.Headroom()
}

// Decide implements law.Law, by the paper's equation 8. U is the share of the switchable power
// that the threshold selects, so the utility's bounds apply to it as to any other command.
func (p *priority) Decide(s law.Situation, g law.Goal) law.Decision {
	r := s.Outlook.Ranker.Rank(s.Now)
	presentKW := r.EstimatedKW
	if p.settings.Power == config.Measured {
		presentKW = r.MeasuredKW
	}
	ownChangeKW := r.List.Alone() - r.ListedKW // that the thermostats are about to make by themselves
	changeKW := g.TargetKW - presentKW - ownChangeKW
	if b := s.Blocking; float64(b.Direction)*changeKW >= 0 {
		changeKW /= max(1-b.Fraction, law.LeastFree)
	}
	room := r.List.Headroom()
	wanted := room.Command(cmp.Or(p.settings.Gain, 1) * changeKW)
	u := g.Allowed(wanted)
	// Against a bound, the threshold must not round the response up past it.
	bounded := u*wanted > 0 && math.Abs(u) < math.Abs(wanted)
	threshold, ok := r.List.Threshold(room.Effect(u), bounded)
	if !ok {
		return law.Decision{}
	}
	return law.Decision{U: u, Threshold: &threshold, EffectKW: room.Effect(u)}
}
