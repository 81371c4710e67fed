package scoring

import (
	"time"

	"github.com/gridloop/gridloop/handlers/schedule"
	"github.com/gridloop/gridloop/internal/score"
	"github.com/gridloop/gridloop/wire"
)

// Dark time is awarded time in which a fleet gave no response that can be scored: it was paused, its
// meter or the signal was silent, or the service was down. The market pays nothing for it, so it scores 0.

// longestOutage bounds how much of one silence is scored, so that a clock that leaps by years
// costs little work.
const longestOutage = 7 * 24 * time.Hour

// duty is what the scorer needs to tell when a response was owed, even while no status comes.
type duty struct {
	Awards schedule.Awards `json:"awards,omitempty"`
	// Offering is whether the fleet had a capacity at its last status outside the awards.
	Offering bool `json:"offering,omitempty"`
	// LastStatus is the time of the newest status. It is zero until one has had a signal.
	LastStatus time.Time `json:"last_status,omitzero"`
	// LastTracking is the time of the newest status in which the fleet was commanded.
	LastTracking time.Time `json:"last_tracking,omitzero"`
	// Replay is whether the signal is a file's. A gap in it is then left unscored.
	Replay bool `json:"replay,omitempty"`
}

// takeAward keeps the same schedule as the award's holder.
func (h *Handler) takeAward(m wire.Award) error {
	if err := schedule.WithinRating(m, h.holder, h.ratingKW); err != nil {
		return err
	}
	return h.Awards.Enter(m, h.LastStatus, h.LastStatus)
}

// owed reports whether a response was owed at t, going by the awards and else by the last offer.
func (d *duty) owed(t time.Time) bool {
	if kw, awarded := d.Awards.At(t); awarded {
		return kw > 0
	}
	return d.Offering
}

// note takes in a status that the scorers have been fed.
func (d *duty) note(m wire.Status) {
	if _, awarded := d.Awards.At(m.Time); !awarded {
		d.Offering = m.CapacityKW > 0
	}
	begun := m.HasSignal || !d.LastStatus.IsZero()
	if begun && m.Time.After(d.LastStatus) {
		d.LastStatus = m.Time
	}
	if m.State == wire.Tracking {
		d.LastTracking = m.Time
	}
}

// feed scores a status as the market would: the signal against the meter at the same instant,
// which is before the step's command has acted. A fleet that is not being commanded gives no
// response, and the time since the last status earns nothing if it had no signal.
func (h *Handler) feed(s *score.Scorer, m wire.Status) []score.Period {
	var final []score.Period
	if !h.Replay && !h.LastStatus.IsZero() {
		from := h.LastStatus
		if m.Time.Sub(from) > longestOutage {
			from = m.Time.Add(-longestOutage)
		}
		final = s.Miss(from, m.Time, h.owed)
	}
	// A fleet that is still learning its devices shows no capacity, even if it has an award.
	awardedKW, _ := h.Awards.At(m.Time)
	switch {
	case !m.HasSignal || m.CapacityKW <= 0 && awardedKW <= 0:
		return append(final, s.Advance(m.Time)...)
	case m.CapacityKW > 0 && h.commanded(m):
		return append(final, s.Add(m.Time, m.Signal, response(m))...)
	default:
		return append(final, s.Add(m.Time, m.Signal, 0)...)
	}
}

// commanded reports whether the devices are under control. They still are just after a constraint
// set has been lost, since they stay where the last command left them.
func (h *Handler) commanded(m wire.Status) bool {
	return m.State == wire.Tracking || m.State == wire.NoConstraint && m.Time.Sub(h.LastTracking) <= h.hold
}

// feedIfMetered is feed without [config.DarkTime]: it leaves out the time without a good reading.
func feedIfMetered(s *score.Scorer, m wire.Status) []score.Period {
	unmetered := m.State == wire.Stale || m.State == wire.MeterFault || m.State == wire.Waiting
	if !m.HasSignal || m.CapacityKW <= 0 || unmetered {
		return s.Advance(m.Time)
	}
	return s.Add(m.Time, m.Signal, response(m))
}

func response(m wire.Status) float64 { return (m.BaselineKW - m.PowerKW) / m.CapacityKW }
