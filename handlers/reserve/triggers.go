package reserve

import (
	"math"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/merit"
	"github.com/gridloop/gridloop/wire"
)

// triggers returns the settings that carry out an allocation.
func (h *Handler) triggers(a wire.Allocation) wire.Triggers {
	h.Seq++
	t := wire.Triggers{
		Substation: h.id, Time: a.Time.UTC(), Seq: h.Seq, Epoch: h.Epoch, Expires: a.Time.UTC().Add(h.reserve.Valid), Shadow: h.shadow,
		NominalHz: h.curve.NominalHz, Conventional: h.reserve.Controller == config.Conventional,
	}
	layout := merit.Layout{Curve: h.curve, ShedKW: a.ShedKW, AbsorbKW: a.AbsorbKW, Activation: h.activation()}
	running, idle := h.candidates(h.clock())
	if !t.Conventional {
		running, idle = h.steer(&t, a.Reserve, running, idle)
		merit.Pair(running, idle)
		if h.equalizesQueues {
			running, idle = layout.Even(running, idle)
		}
	}
	on, off := layout.Queues(running, idle)
	t.OnGroups, t.OffGroups = list(&t, running, on, 1), list(&t, idle, off, 0)
	if !h.shadow {
		h.Armed, h.Expires = a.Reserve, t.Expires
	}
	return t
}

// candidates returns the reachable devices in the feasible bins, in merit order. Those in their
// lockout come last: they may be free by their turn, which an empty place never is. So do
// those that have switched within a period, to spread the wear of devices with no lockout.
func (h *Handler) candidates(now time.Time) (running, idle []merit.Device) {
	for _, d := range h.Members {
		if !h.fresh(d, now) || !d.willing() || !h.outlook.feasible[d.bin()] {
			continue
		}
		locked := max(h.locked(d, now), d.Switched.Add(h.reserve.Period).Sub(now))
		c := merit.Device{Name: d.Name, RatedKW: d.RatedKW, Locked: locked, Fade: h.outlook.fade[d.bin()], Need: d.Need}
		if d.On {
			running = append(running, c)
		} else {
			idle = append(idle, c)
		}
	}
	merit.Sort(running, true)
	merit.Sort(idle, false)
	return running, idle
}

// steer adds the devices that must switch at once to the settings, and returns the others.
func (h *Handler) steer(t *wire.Triggers, a wire.Reserve, running, idle []merit.Device) (on, off []merit.Device) {
	if !h.followsAlone {
		startKW := h.steerKW(a, h.clock())
		return trim(t, running, -startKW, 0), trim(t, idle, startKW, 1)
	}
	startKW := h.correctionKW(a, h.clock())
	on, off = trim(t, running, nearestKW(running, -startKW), 0), trim(t, idle, nearestKW(idle, startKW), 1)
	for _, d := range h.Members {
		d.Trimmed = false
	}
	for _, name := range t.Device {
		h.byName[name].Trimmed = true
	}
	return on, off
}

// nearestKW adds half a device to a power, so that trim rounds it to the nearest.
func nearestKW(devices []merit.Device, kW float64) float64 {
	if len(devices) == 0 {
		return 0
	}
	return kW + devices[0].RatedKW/2
}

// trim orders the first devices, up to kW in all, to switch at once, and returns the others. On is the mode
// that they are to take, 1 or 0. They get no trigger frequencies, since they will be in their lockout.
func trim(t *wire.Triggers, devices []merit.Device, kW, on float64) []merit.Device {
	for len(devices) > 0 && devices[0].Locked == 0 && devices[0].RatedKW <= kW {
		list(t, devices, []merit.Place{{Group: 1}}, on)
		t.Trim, kW, devices = t.Trim+1, kW-devices[0].RatedKW, devices[1:]
	}
	return devices
}

// list adds a queue to the settings, and returns its length in groups.
func list(t *wire.Triggers, devices []merit.Device, places []merit.Place, on float64) (groups int) {
	short := func(hz float64) float64 { return math.Round(hz*1e5) / 1e5 } // far finer than any meter
	for i, p := range places {
		t.Device, t.On, t.Group = append(t.Device, devices[i].Name), append(t.On, on), append(t.Group, float64(p.Group))
		t.UnderHz, t.OverHz = append(t.UnderHz, short(p.UnderHz)), append(t.OverHz, short(p.OverHz))
		groups = p.Group
	}
	return groups
}
