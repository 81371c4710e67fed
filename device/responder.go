package device

import "time"

// HysteresisHz is how far the filtered frequency must pass a trigger to have crossed it.
const HysteresisHz = 0.0005

// Responder is the local controller of Zhao et al.: it switches a Thermostat as the
// frequency crosses its triggers, and needs no message once it has its Settings.
//
// Devices with like triggers stand in two queues, the running and the idle. When the
// frequency falls through a trigger, the head of the running stops; when it rises through
// one, the head of the idle starts. That device joins the back of the other queue. Every
// device counts the crossings, and so knows its place. With Conventional settings only the
// heads respond, the running to a low frequency and the idle to a high one, and each
// undoes its own response.
//
// The thermostat comes first. A switch that it refuses is owed, and made once it allows.
// When the settings expire, what is owed is forgotten and the device keeps its mode until
// the thermostat changes it: a response under way fades room by room, and doesn't rebound.
//
// Set the exported fields, keep calling the thermostat's Sense, and call Sample with every
// frequency reading, up to 50 a second.
type Responder struct {
	Thermostat *Thermostat
	NominalHz  float64

	filter      Filter
	settings    Settings // with the queues as they stand now
	expires     time.Time
	under, over trigger
	// owed is the change that waits for the thermostat's consent.
	owed direction
	// undo is the trigger of a conventional response, until the frequency is back across it.
	undo trigger
}

// direction is that of a crossing, and of the change in consumption that answers it.
type direction int8

const (
	down direction = -1
	up   direction = 1
)

// trigger detects the crossings of a frequency. The zero value has none.
type trigger struct {
	hz   float64
	side direction // 0 until the first sample
}

// cross returns the direction in which hz has crossed the trigger, or 0.
func (t *trigger) cross(hz float64) direction {
	switch {
	case t.hz == 0 || hz == 0:
	case t.side == 0 && hz < t.hz:
		t.side = down
	case t.side == 0:
		t.side = up
	case float64(t.side)*(t.hz-hz) > HysteresisHz:
		t.side = -t.side
		return t.side
	}
	return 0
}

// Set replaces the settings. It never switches the device, and only notes which side of
// each trigger the frequency is on, so a response under way holds. What the device owes
// under earlier settings stands, unless a Trim replaces it, which the next Sample makes.
func (r *Responder) Set(s Settings) {
	r.settings, r.under, r.over = s, trigger{hz: s.UnderHz}, trigger{hz: s.OverHz}
	if !s.Expires.IsZero() {
		r.expires = s.Expires
	}
	if s.Trim {
		r.owed = modeOf(s.On)
	}
	r.under.cross(r.filter.Hz())
	r.over.cross(r.filter.Hz())
}

// Sample takes a frequency reading, and reports whether it switched the device. An
// implausible reading is ignored.
func (r *Responder) Sample(now time.Time, hz float64) bool {
	if !PlausibleHz(hz, r.NominalHz) {
		return false
	}
	hz = r.filter.Add(now, hz)
	if !now.Before(r.expires) {
		r.under, r.over, r.undo, r.owed = trigger{}, trigger{}, trigger{}, 0
		return false
	}
	under, over := r.under.cross(hz), r.over.cross(hz)
	switch {
	case r.undo.hz != 0:
		r.awaitRecovery(hz)
	case r.settings.Conventional:
		r.respondAlone(under, over)
	default:
		r.rotate(under)
		r.rotate(over)
	}
	return r.owed != 0 && r.settle(now)
}

// Owes reports whether a switch is waiting for the thermostat's consent.
func (r *Responder) Owes() bool { return r.owed != 0 }

// rotate moves the queues on by a crossing.
func (r *Responder) rotate(crossing direction) {
	s := &r.settings
	from, to := &s.OffGroups, &s.OnGroups
	if crossing == down {
		from, to = to, from
	}
	if crossing == 0 || *from == 0 {
		return
	}
	*from, *to = *from-1, *to+1
	if s.On != (crossing == down) {
		return
	}
	s.Group--
	if s.Group == 0 {
		s.On, s.Group, r.owed = !s.On, *to, crossing
	}
}

func (r *Responder) respondAlone(under, over direction) {
	switch s := &r.settings; {
	case s.Group != 1:
	case s.On && under == down && r.mode() == up:
		r.owed, r.undo = down, r.under
	case !s.On && over == up && r.mode() == down:
		r.owed, r.undo = up, r.over
	}
}

func (r *Responder) awaitRecovery(hz float64) {
	if r.owed == 0 && r.mode() != r.undo.side {
		r.undo = trigger{} // the thermostat has undone it
	} else if back := r.undo.cross(hz); back != 0 {
		r.owed, r.undo = back, trigger{}
	}
}

// settle makes the switch that is owed, if it still has to be made and can be.
func (r *Responder) settle(now time.Time) bool {
	switched := r.Thermostat.Obey(now, float64(r.owed), 0)
	if r.mode() == r.owed {
		r.owed = 0
	}
	return switched
}

func (r *Responder) mode() direction { return modeOf(r.Thermostat.On) }

func modeOf(on bool) direction {
	if on {
		return up
	}
	return down
}
