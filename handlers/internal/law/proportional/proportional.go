// Package proportional is the simplest law: each command asks for a fixed share of the error, and
// assumes that every device responds unless the utility says that it is blocked.
//
// For thermostats this is the benchmark of Ross, Ozay and Mathieu, and for batteries the
// controller of Jang, Ozay and Mathieu.
package proportional

import (
	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/internal/control/broadcast"
)

func init() {
	law.Register("proportional", func(_ config.Config, f config.Fleet) law.Law { return &proportional{Gain(f, 1)} })
	law.Register("benchmark", func(_ config.Config, f config.Fleet) law.Law { return &proportional{Gain(f, benchmarkGain)} })
}

// The gains K in Table III of Ross, Ozay and Mathieu: of the benchmark when the utility discloses
// nothing, and of either controller when it discloses its blocking.
const (
	benchmarkGain = 1.03
	disclosedGain = 0.96
)

// cautiousGain keeps the loop stable, as any gain under 2/3 does, if commands are counted
// both in a reading and as under way.
const cautiousGain = 0.5

type proportional struct{ gain float64 }

// Headroom implements law.Law.
func (*proportional) Headroom(s law.Situation) broadcast.Headroom { return s.DisclosedHeadroom() }

// Decide implements law.Law.
func (p *proportional) Decide(s law.Situation, g law.Goal) law.Decision {
	return Decide(s, g, p.Headroom(s), p.gain)
}

// Gain returns the fleet's configured gain, or else the published one. Undisclosed is the law's
// own for a utility that discloses nothing.
func Gain(f config.Fleet, undisclosed float64) float64 {
	switch {
	case f.Controller.Gain > 0:
		return f.Controller.Gain
	case f.Feedback != config.Minimal:
		return disclosedGain
	}
	return undisclosed
}

// Decide returns the command that removes the share gain of the error, for a fleet with the given
// headroom.
func Decide(s law.Situation, g law.Goal, room broadcast.Headroom, gain float64) law.Decision {
	if s.Unsure {
		gain = min(gain, cautiousGain)
	}
	u := g.Allowed(room.Command(gain * (g.TargetKW - s.HeadingKW())))
	return law.Decision{U: u, EffectKW: room.Effect(u)}
}
