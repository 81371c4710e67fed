package reserve

import (
	"math"
	"time"
)

const (
	// roomMemory is the time over which a room's pace is averaged, in each mode.
	roomMemory = 4 * time.Hour
	// A room's pace is blended with the substation's mean, which counts as much as sharedWeight of the
	// room's own data.
	sharedWeight = time.Minute
	// leakMemory is for how long the evidence about the rooms' leak is kept.
	leakMemory = 12 * time.Hour
)

// alone is what a device would be doing had it never answered the frequency.
//
// The real room has the same weather and the same household as the one left alone. So the two differ only
// by the lead, which is how much longer the real device has run. The effect of that leaks away:
//
//	need alone = need + gain × lead,   d lead/dt = on - on alone - leak × lead
//
// Gain is the pace of need at rest less that while running. The device left alone switches at the
// edges of the band, as any thermostat does.
type alone struct {
	// Other is whether it would be in the opposite mode to the real device's.
	Other bool `json:"other,omitzero"`
	// LeadHours is the lead in the equation above.
	LeadHours float64 `json:"lead_hours,omitzero"`
}

// room is what has been learned of how one device moves its room.
type room struct {
	Running drift `json:"running,omitzero"`
	Idle    drift `json:"idle,omitzero"`
}

// drift holds the recent means of a room's need and of its pace, in one mode.
type drift struct {
	Hours   float64 `json:"hours"`
	Need    float64 `json:"need"`
	PerHour float64 `json:"per_hour"`
}

// leak regresses the rooms' paces on their needs. One room is too noisy for that, so the sums are
// those of the whole substation.
type leak struct {
	Products float64 `json:"products"`
	Squares  float64 `json:"squares"`
}

// perHour returns the share of a room's stored heat that it loses in an hour. The 0.1 is a weak prior for
// no leak, so that the first few samples don't decide.
func (l leak) perHour() float64 { return max(-l.Products/(l.Squares+0.1), 0) }

func (l *leak) age(by time.Duration) {
	kept := math.Exp(-float64(by) / float64(leakMemory))
	l.Products, l.Squares = kept*l.Products, kept*l.Squares
}

// learnRoom takes in a change of need that a device made in one mode.
func (h *Handler) learnRoom(d *member, change float64, in time.Duration) {
	m := &d.Room.Idle
	if d.On {
		m = &d.Room.Running
	}
	// Regress on the need halfway through the change, which is uncorrelated with the sensor's error in that
	// change.
	hours := in.Hours()
	needOff, paceOff := d.Need-change/2-m.Need, change/hours-m.PerHour
	fresh := hours / (m.Hours + hours)
	h.Leak.Products += hours * (1 - fresh) * needOff * paceOff
	h.Leak.Squares += hours * (1 - fresh) * needOff * needOff
	*m = drift{Hours: min(m.Hours+hours, roomMemory.Hours()), Need: m.Need + fresh*needOff, PerHour: m.PerHour + fresh*paceOff}
}

// pacesAt returns how fast a room's need changes at a place in its band, while its device runs and
// while it rests. They are NaN until the substation has seen both modes.
func (h *Handler) pacesAt(d *member, need float64) (running, idle float64) {
	leak := h.Leak.perHour()
	at := func(m drift, usual pace) float64 {
		own := m.PerHour - leak*(need-m.Need)
		return (m.Hours*own + sharedWeight.Hours()*usual.perHour()) / (m.Hours + sharedWeight.Hours())
	}
	return at(d.Room.Running, h.Baseline.Running), at(d.Room.Idle, h.Baseline.Idle)
}

// gain returns by how much an hour of running lowers a room's need, or 0 if that is unknown.
func (h *Handler) gain(d *member) float64 {
	running, idle := h.pacesAt(d, 0.5)
	if idle > running {
		return idle - running
	}
	return 0
}

// followAlone advances d.Alone to the device's newest sample. The one before was a gap earlier, in the mode
// wasOn. Forced is whether the reserve switched the device in between.
func (h *Handler) followAlone(d *member, wasOn, forced bool, gap time.Duration) {
	a := &d.Alone
	if *a == (alone{}) && !forced {
		return // the device is doing just what it would do alone
	}
	gain := h.gain(d)
	if gain == 0 {
		*a = alone{}
		return
	}
	on, hours := wasOn != a.Other, gap.Hours()
	ranHours := hours * (indicator(wasOn) + indicator(d.On)) / 2
	a.LeadHours = a.LeadHours*math.Exp(-h.Leak.perHour()*hours) + ranHours - hours*indicator(on)

	// If it has passed an edge, it has been in the other mode since.
	need := d.Need + gain*a.LeadHours
	running, idle := h.pacesAt(d, need)
	switch {
	case on && need <= 0:
		on, a.LeadHours = false, a.LeadHours+hoursSince(-need, -running, hours)
	case !on && need >= 1:
		on, a.LeadHours = true, a.LeadHours-hoursSince(need-1, idle, hours)
	}
	a.Other = on != d.On
}

// hoursSince returns how long a room has taken to get so far past an edge, up to mostHours.
func hoursSince(past, perHour, mostHours float64) float64 {
	if past < perHour*mostHours {
		return past / perHour
	}
	return mostHours
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
