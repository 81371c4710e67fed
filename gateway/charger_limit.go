package gateway

import (
	"math"
	"time"
)

// unlimited is the limit of a vehicle that may draw all that it can.
const unlimited = math.MaxFloat64

// A vehicle ignores its limit if it draws more than that by this share of its rating.
const ignoredShare = 0.1

// limit follows the power limits that the gateway gives a dispatched charger, and their effect on the
// vehicle.
type limit struct {
	// kw is the newest limit. It was written at the time written, and the charger drops it at until.
	kw             float64
	written, until time.Time
	// nextKW is the limit that the present Act has chosen so far.
	nextKW float64
	pauses int // in this visit

	// followed is the limit that the vehicle should be following by now, and underway are the later
	// ones, oldest first.
	followed change
	underway []change
	// ignored is whether the meter last showed the vehicle above its limit.
	ignored bool
}

// A change is a limit, and the time from which the vehicle should follow it.
type change struct {
	kw   float64
	from time.Time
	// isStart marks the start of a visit, which no write has caused.
	isStart bool
}

// beginDispatch starts the limits of a new visit. The vehicle is taken to start at full power, as
// it does at a charger that has been told nothing.
func (c *Charger) beginDispatch(now time.Time, step time.Duration, pauses int) {
	start := change{kw: unlimited, from: now.Add(c.Delay), isStart: true}
	l := &limit{kw: unlimited, pauses: pauses, followed: change{kw: unlimited}, underway: []change{start}}
	if c.limit != nil {
		l.written = c.limit.written // the budget of writes is the charger's, and outlasts a visit
	}
	c.limit = l
	// A vehicle counts as urgent while there is still time to wait for a write, and for its effect.
	c.Policy.Step = 2*step + c.WriteEvery + c.Delay
}

// estimatePower returns the vehicle's power at now. That is the meter's value, unless a limit has
// taken effect since it was measured.
func (c *Charger) estimatePower(now time.Time) float64 {
	l := c.limit
	if l.kw != unlimited && !now.Before(l.until) {
		l.kw = unlimited // it was not renewed, and the charger has dropped it
		l.underway = append(l.underway, change{kw: unlimited, from: l.until.Add(c.Delay)})
	}
	if len(l.underway) > 0 && l.underway[0].isStart && c.reading.PowerKW > 0 {
		l.underway = l.underway[1:] // the meter shows the start already
	}
	for len(l.underway) > 0 && now.After(l.underway[0].from) {
		l.followed, l.underway = l.underway[0], l.underway[1:]
	}

	expectedKW := c.allowedKW(l.followed.kw)
	meterIsCurrent := c.reading.Measured.IsZero() || c.reading.Measured.After(l.followed.from)
	if meterIsCurrent {
		mostKW := max(expectedKW, c.allowedKW(l.kw)) // a quick vehicle follows the newest limit already
		l.ignored = c.reading.PowerKW > mostKW+ignoredShare*c.Policy.RatedKW
	}
	if meterIsCurrent || l.ignored {
		return c.reading.PowerKW
	}
	return expectedKW
}

// allowedKW returns the power that a limit allows the vehicle.
func (c *Charger) allowedKW(limitKW float64) float64 { return min(limitKW, c.Policy.RatedKW) }

// headingKW returns the vehicle's power once it follows the limit that has been chosen for it.
func (c *Charger) headingKW(limitKW float64) float64 {
	l := c.limit
	settled := limitKW == l.kw && len(l.underway) == 0
	if settled || l.ignored {
		return c.reading.PowerKW
	}
	return c.allowedKW(limitKW)
}

func (c *Charger) writable(now time.Time) bool { return now.Sub(c.limit.written) >= c.WriteEvery }

// floorKW returns the least power at which the vehicle charges.
func (c *Charger) floorKW() float64 { return c.Policy.MinShare * c.Policy.RatedKW }

func (c *Charger) mayPause() bool { return c.Interruptions == nil || c.limit.pauses < *c.Interruptions }

// lease returns how long a limit lasts on the charger. Each renewal costs a write, and a longer
// lease would hold a vehicle back for longer after its gateway has died.
func (c *Charger) lease(step time.Duration) time.Duration {
	const writesSaved, longestExtra = 4, 10 * time.Minute
	return c.WriteEvery + max(min(writesSaved*c.WriteEvery, longestExtra), setpointSteps*step)
}

// commit makes the chosen limit the charger's, or renews one that is about to end, and returns
// the setpoint to send.
func (c *Charger) commit(now time.Time, step time.Duration) Setpoint {
	l, lease := c.limit, c.lease(step)
	changed := l.nextKW != l.kw
	ending := l.kw != unlimited && l.until.Sub(now) <= max(lease/5, 2*step)
	if changed {
		if l.nextKW == 0 {
			l.pauses++
		}
		l.kw = l.nextKW
		l.underway = append(l.underway, change{kw: l.kw, from: now.Add(c.Delay)})
	}
	renews := ending && c.writable(now)
	if changed || renews {
		// The limit ends before the laxity does, so the deadline is met even if nothing more is written.
		l.written, l.until = now, now.Add(min(lease, c.Policy.Laxity(now)-step-c.Delay))
	}
	if l.kw == unlimited {
		return Setpoint{PowerKW: c.Policy.RatedKW, Until: now.Add(lease)}
	}
	return Setpoint{PowerKW: c.allowedKW(l.kw), Until: l.until}
}
