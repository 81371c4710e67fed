package pipelines

import (
	"time"

	"github.com/gridloop/gridloop/handlers"
	"github.com/gridloop/gridloop/wire"
)

// pace judges how old a unit's input is, and decides when the unit must skip to the present.
//
// A backlog that an outage left drains at once and is read whole, so no alert is lost to it.
// A unit skips only once it has been over a step behind for a further step.
type pace struct {
	step time.Duration
	// skew is how far the workers' clock is ahead of the server's.
	skew      time.Duration
	lateSince time.Time
	skipped   wire.Skipped // From is 0 unless it is skipping
}

// late reports whether an entry that was logged then is over a step old.
func (p *pace) late(logged, now time.Time) bool { return p.age(logged, now) > p.step }

func (p *pace) age(logged, now time.Time) time.Duration { return now.Sub(logged) - p.skew }

// admit reports whether the unit should read e. If that ends a stretch of skipping, it also
// returns what was left out.
func (p *pace) admit(e handlers.Entry, now time.Time) (read bool, ended *wire.Skipped) {
	switch skipping := p.skipped.From != 0; {
	case skipping && p.age(e.Logged, now) < p.step/2:
		ended = new(p.skipped)
		p.skipped, p.lateSince = wire.Skipped{}, time.Time{}
		return true, ended
	case skipping:
	case !p.late(e.Logged, now):
		p.lateSince = time.Time{}
		return true, nil
	case p.lateSince.IsZero():
		p.lateSince = now
		return true, nil
	case now.Sub(p.lateSince) < p.step:
		return true, nil
	}
	if !wire.Superseded(e.Subject) {
		return true, nil
	}
	if p.skipped.From == 0 {
		p.skipped.From = e.Sequence
	}
	p.skipped.To = e.Sequence
	p.skipped.Count++
	return false, nil
}

// isSkipping reports whether e is among the entries that the unit has left out, and not yet reported.
func (p *pace) isSkipping(e handlers.Entry) bool {
	return p.skipped.From != 0 && e.Sequence >= p.skipped.From && e.Sequence <= p.skipped.To && wire.Superseded(e.Subject)
}
