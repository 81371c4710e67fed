package device

import "time"

// holdMargin is the share of a room's pace by which its next hold may be faster than its last.
const holdMargin = 0.1

// After a switch, a minimum run or rest time holds a device in its new mode. A hold is what the
// thermostat has learned about that time: how far the room moves across the dead band during it.
// Distances are shares of the band, as in [Thermostat.Need].
//
// The mean pace of a whole run or rest can't tell that. A sensor's lag makes the first minutes
// slower than the mean, and a house's walls make the end of a long run or rest much slower.
type hold struct {
	// travel is negative if a lagging sensor is still behind its starting point when the hold ends.
	travel float64
	// pace is the travel in as long a time, at the mean pace of the last whole run or rest.
	pace  float64
	known bool
}

// learn takes the travel of the newest hold. It believes a longer one at once, and a shorter one
// by halves, since that may be chance.
func (h *hold) learn(travel float64) {
	if h.known {
		travel = max(travel, (travel+h.travel)/2)
	}
	h.travel, h.known = travel, true
}

// fits reports whether the next hold will end before the room has covered its distance to the band's edge.
func (h *hold) fits(distance float64) bool {
	return h.known && distance > h.travel+holdMargin*max(h.travel, h.pace)
}

// hasMinTimes reports whether the device judges commands by its holds.
func (t *Thermostat) hasMinTimes() bool { return t.MinRun > 0 || t.MinRest > 0 }

// presentHold returns the hold of the present mode and its length.
func (t *Thermostat) presentHold() (*hold, time.Duration) {
	if t.On {
		return &t.run, t.MinRun
	}
	return &t.rest, max(t.Lockout, t.MinRest)
}

// travelIn returns how far the need has moved in the given time, at its mean pace since the last
// switch. It is positive towards the edge at which the present mode ends.
func (t *Thermostat) travelIn(length time.Duration, now time.Time) float64 {
	travel := (t.need - t.switchNeed) * length.Seconds() / now.Sub(t.switched).Seconds()
	if t.On {
		return -travel
	}
	return travel
}

// timeHold learns from the present mode's hold, once that is over.
func (t *Thermostat) timeHold(now time.Time) {
	h, length := t.presentHold()
	if now.Sub(t.switched) >= length && now.After(t.switched) {
		h.learn(t.travelIn(length, now))
		t.timing = false
	}
}
