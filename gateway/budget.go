package gateway

import (
	"slices"
	"time"
)

// pausesWindow is the time over which Thermostat.PausesPerDay counts.
const pausesWindow = 24 * time.Hour

// usage is what a thermostat has used of its budget. One without any limit has none, which
// keeps large simulated fleets fast.
type usage struct {
	// changed is when its mode last changed, and sent when it was last given its mode.
	changed, sent time.Time
	// pauses are the times of its latest stops by command, the oldest first.
	pauses []time.Time
}

func (t *Thermostat) hasLimits() bool {
	return t.WriteEvery > 0 || t.PausesPerDay != nil || t.Renew > 0
}

// withinBudget reports whether a command may switch the thermostat at now.
func (t *Thermostat) withinBudget(now time.Time) bool {
	return t.usage == nil || t.usage.allowsSwitch(t, now)
}

func (u *usage) allowsSwitch(t *Thermostat, now time.Time) bool {
	if now.Sub(u.changed) < t.WriteEvery {
		return false
	}
	if !t.Policy.On || t.PausesPerDay == nil {
		return true
	}
	u.pauses = slices.DeleteFunc(u.pauses, func(at time.Time) bool { return now.Sub(at) >= pausesWindow })
	return len(u.pauses) < *t.PausesPerDay
}

// noteSwitch takes note that the thermostat's policy has just changed its mode.
func (t *Thermostat) noteSwitch(now time.Time, commanded bool) {
	t.commanded = commanded
	if t.usage == nil {
		return
	}
	t.usage.changed = now
	if commanded && !t.Policy.On && t.PausesPerDay != nil {
		t.usage.pauses = append(t.usage.pauses, now)
	}
}

// renewalDue reports whether the device must be given its mode again, so that the mode doesn't expire.
func (t *Thermostat) renewalDue(now time.Time) bool {
	return t.usage != nil && t.Renew > 0 && now.Sub(t.usage.sent) >= t.Renew
}

// withinBudget reports whether a command may change the battery's power at now.
func (b *Battery) withinBudget(now time.Time) bool {
	return b.WriteEvery == 0 || !now.Before(b.nextChange)
}
