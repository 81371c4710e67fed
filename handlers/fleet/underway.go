package fleet

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// maxUnderway bounds the list when no reading ever settles it.
const maxUnderway = 256

// underway lists the commands that the newest reading doesn't include yet. Their
// expected effect is added to that reading. Without this, a link with one step of
// delay would have every error corrected twice, and the fleet would oscillate.
type underway []sent

type sent struct {
	Seq      uint64    `json:"seq"`
	Time     time.Time `json:"time"`
	Expires  time.Time `json:"expires"`
	U        float64   `json:"u"`
	EffectKW float64   `json:"effect_kw"`
	// ToKW is the power that a command with a level leads to, wherever the fleet was before.
	ToKW *float64 `json:"to_kw,omitempty"`
	// Listed is when the command was put on this list, by the party's clock.
	Listed time.Time `json:"listed"`
	// Heard is whether the command has come back through the log.
	Heard bool `json:"heard"`
}

// acted sums the commands that a reading includes: their switching probabilities, and
// their expected effect.
type acted struct{ start, stop, effectKW float64 }

func (w *underway) issue(c wire.Command, effectKW float64, toKW *float64, now time.Time) {
	if len(*w) == maxUnderway {
		*w = slices.Delete(*w, 0, 1)
	}
	*w = append(*w, sent{Seq: c.Seq, Time: c.Time.UTC(), Expires: c.Expires.UTC(), U: c.U, EffectKW: effectKW, ToKW: toKW, Listed: now})
}

// hear records a command as the devices got it. EffectKW is asked only if it isn't the one that
// was issued, as when another worker sent it.
func (w *underway) hear(c wire.Command, now time.Time, effectKW func() float64) {
	i := slices.IndexFunc(*w, func(s sent) bool { return s.Seq == c.Seq })
	if i < 0 {
		w.issue(c, effectKW(), nil, now)
		i = len(*w) - 1
	}
	s := &(*w)[i]
	s.Heard = true
	if s.U != c.U {
		s.U, s.EffectKW = c.U, effectKW()
	}
}

// forget removes the commands listed before the given time, whatever dates they
// carry.
func (w *underway) forget(before time.Time) {
	*w = slices.DeleteFunc(*w, func(s sent) bool { return s.Listed.Before(before) })
}

// settle removes the commands that the reading includes, or that can no longer
// act. A gateway that reports no sequence number is taken to obey at once.
func (w *underway) settle(m wire.FleetPower) (a acted) {
	*w = slices.DeleteFunc(*w, func(s sent) bool {
		included := s.Time.Before(m.Time)
		if m.CommandSeq != nil {
			included = s.Seq <= *m.CommandSeq
		}
		if included && s.Heard {
			a.effectKW += s.EffectKW
			a.start += (1 - a.start) * max(s.U, 0)
			a.stop += (1 - a.stop) * max(-s.U, 0)
		}
		return included || !m.Time.Before(s.Expires)
	})
	return a
}

// mayBeIn reports whether a reading may already include commands that are still listed. Call it after
// settle. It is so if the reading has no sequence number, and arrived after a command but is dated no
// later: a slow link then looks the same as a slow clock.
func (w *underway) mayBeIn(m wire.FleetPower) bool {
	return m.CommandSeq == nil && slices.ContainsFunc(*w, func(s sent) bool { return s.Heard })
}

// effectKW returns what the commands under way will add to a reading of powerKW.
//
// Adjustable chargers take a command's level, and those that are on or off its increment.
// A fleet may have either, and the mean of both predictions is stable for both: the
// increments alone would never lose an error, and the levels alone would ignore the meter.
func (w *underway) effectKW(powerKW float64) (kw float64) {
	for i := range *w {
		s := &(*w)[i]
		kw += s.EffectKW
		if s.ToKW != nil {
			kw = (kw + *s.ToKW - powerKW) / 2
		}
	}
	return kw
}
