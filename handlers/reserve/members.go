package reserve

import (
	"errors"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/internal/estimation/bins"
	"github.com/gridloop/gridloop/wire"
)

// largestDrift is the most that a room's need can change between two samples. More shows a new set point,
// or a faulty sensor.
const largestDrift = 0.5

// member is a device that is known to be at the substation.
type member struct {
	Name     string  `json:"name"`
	RatedKW  float64 `json:"rated_kw"`
	LowC     float64 `json:"low_c"`
	HighC    float64 `json:"high_c"`
	Enrolled bool    `json:"enrolled,omitzero"`

	// Sampled dates Need, its place in the dead band as bins.Of takes it, and On.
	Sampled time.Time `json:"sampled,omitzero"`
	Need    float64   `json:"need"`
	On      bool      `json:"on,omitzero"`
	// Switched is the latest time at which it can have last switched.
	Switched time.Time `json:"switched,omitzero"`
	// Unreached is whether its newest packet said that it had missed its settings.
	Unreached bool `json:"unreached,omitzero"`
	// Untimed is whether its dead band has moved towards more running since it last stopped. A
	// device.Thermostat then can't tell whether its next rest would outlast its lockout, and refuses to
	// stop on request.
	Untimed bool `json:"untimed,omitzero"`

	Room  room  `json:"room,omitzero"`
	Alone alone `json:"alone,omitzero"`
	// Trimmed is whether its newest settings told it to switch at once.
	Trimmed bool `json:"trimmed,omitzero"`
}

func (d *member) bin() bins.Bin { return bins.Of(d.Need, d.On) }

// inBand reports whether the thermostat leaves the device any freedom.
func (d *member) inBand() bool { return d.Need > 0 && d.Need < 1 }

// willing reports whether the device hears its settings, and would switch once out of its lockout.
func (d *member) willing() bool {
	refusesToStop := d.On && d.Untimed
	return d.inBand() && !d.Unreached && !refusesToStop
}

// setBand gives a device its dead band, which may have moved.
func (h *Handler) setBand(d *member, lowC, highC float64) {
	needsMore := lowC > d.LowC
	if !h.heating {
		needsMore = highC < d.HighC
	}
	if h.tracksUntimedRests && needsMore && !d.Sampled.IsZero() {
		d.Untimed = true
	}
	d.LowC, d.HighC = lowC, highC
}

func (h *Handler) fresh(d *member, now time.Time) bool { return now.Sub(d.Sampled) <= h.freshFor }

// locked returns what is left of a device's lockout.
func (h *Handler) locked(d *member, now time.Time) time.Duration {
	return min(max(d.Switched.Add(h.lockout).Sub(now), 0), h.lockout)
}

// join returns the member of that name, who is new if there was none.
func (h *Handler) join(name string) *member {
	d := h.byName[name]
	if d == nil {
		d = &member{Name: name}
		h.byName[name], h.Members = d, append(h.Members, d)
	}
	return d
}

// prune removes the members that are no longer in byName, or that leave.
func (h *Handler) prune(leaves func(*member) bool) {
	h.Members = slices.DeleteFunc(h.Members, func(d *member) bool {
		if leaves(d) {
			delete(h.byName, d.Name)
		}
		return h.byName[d.Name] == nil
	})
}

// enrol takes in an inventory.
func (h *Handler) enrol(m wire.Inventory) {
	if m.Replace {
		for _, d := range h.Members {
			d.Enrolled = false
		}
	}
	for i, name := range m.Device {
		d := h.join(name)
		d.RatedKW, d.Enrolled = m.RatedKW[i], true
		h.setBand(d, m.LowC[i], m.HighC[i])
	}
	for _, name := range m.Leave {
		delete(h.byName, name)
	}
	h.prune(func(d *member) bool { return m.Replace && !d.Enrolled })
}

// read takes in a packet. It passes over devices whose band and rating it doesn't know.
func (h *Handler) read(m wire.DeviceStates, found *screen.Findings) error {
	described := len(m.LowC) > 0 && len(m.RatedKW) > 0
	known := func(name string) bool { return described || h.byName[name] != nil }
	if !slices.ContainsFunc(m.Device, known) {
		return errors.New("no inventory lists these devices, and low_c, high_c or rated_kw is missing")
	}
	if err := h.admit(m.Time); err != nil {
		return err
	}
	if h.screensValues {
		var err error
		m, err = h.thermostats().Packet(m, found)
		if err != nil {
			return err
		}
		h.Doubts.Fault = ""
		if why := found.Err(); why != nil {
			h.Doubts.Fault = why.Error()
		}
	}
	missed := h.missedSettings(m)
	n, step := m.Samples(), time.Duration(m.StepS*float64(time.Second))
	for i, name := range m.Device {
		if !known(name) {
			continue
		}
		d := h.join(name)
		if !m.Time.After(d.Sampled) {
			continue
		}
		d.Unreached = missed[name]
		if len(m.LowC) > 0 {
			h.setBand(d, m.LowC[i], m.HighC[i])
		}
		if len(m.RatedKW) > 0 {
			d.RatedKW = m.RatedKW[i]
		}
		for k := range n {
			if m.On[i*n+k] == screen.Skipped {
				continue
			}
			h.sample(d, m.Time.UTC().Add(-time.Duration(n-1-k)*step), m.TempC[i*n+k], m.On[i*n+k] == 1)
		}
	}
	return nil
}

// missedSettings returns the set of a packet's devices that settings don't reach.
func (h *Handler) missedSettings(m wire.DeviceStates) map[string]bool {
	if !h.skipsUnreached || len(m.MissedSettings) == 0 {
		return nil
	}
	missed := make(map[string]bool, len(m.MissedSettings))
	for _, name := range m.MissedSettings {
		missed[name] = true
	}
	return missed
}

// admit judges a packet's time. One a little behind the newest is in order, because each
// may hold different devices. If the packets' clock is set back, the samples start afresh.
func (h *Handler) admit(t time.Time) error {
	newest := h.Packets.Last
	if behind := newest.Sub(t); behind >= 0 && behind <= h.freshFor {
		return nil
	}
	if err := h.Packets.Admit(t, h.Now, h.freshFor); err != nil {
		return err
	}
	if t.Before(newest) {
		for _, d := range h.Members {
			d.Sampled = time.Time{}
		}
		h.Reported, h.Filter = time.Time{}, nil
	}
	return nil
}

// sample advances a device to a newer state. The bin model learns from it only if it follows the last by
// about the configured sample time. A device that is new, or back from a silence, is taken to have just
// switched, and so to be in its lockout.
func (h *Handler) sample(d *member, t time.Time, tempC float64, on bool) {
	gap, from, need := t.Sub(d.Sampled), d.bin(), d.Need
	if gap <= 0 {
		return
	}
	if on != d.On || gap > h.freshFor {
		d.Switched = t
	}
	stopped := d.On && !on
	mayHaveStopped := stopped || gap > h.freshFor
	d.Untimed = d.Untimed && !mayHaveStopped
	d.Sampled, d.Need, d.On = t, (tempC-d.LowC)/(d.HighC-d.LowC), on
	if h.heating {
		d.Need = 1 - d.Need
	}
	if gap > h.freshFor {
		d.Alone = alone{}
		return
	}
	change := d.Need - need
	drifted := on == from.On() && math.Abs(change) < largestDrift
	if drifted {
		h.Baseline.move(d, change, gap)
	}
	if (gap - h.reserve.Sample).Abs() <= h.reserve.Sample/4 {
		h.Learner.count(from, d.bin())
	}
	forced := h.Learner.Model != nil && h.Learner.Model.Forced(from, d.bin())
	if forced {
		h.ForcedKW[from] += d.RatedKW
		h.Baseline.ChurnKW += d.RatedKW
		h.Doubts.answer(d)
	}
	if !h.followsAlone {
		return
	}
	if drifted {
		h.learnRoom(d, change, gap)
	}
	// A switch far from the band's edge may also be from a new set point, or the household's doing. It
	// counts as a response only if the need has not jumped, and the device had settings.
	answered := forced && math.Abs(change) < largestDrift && t.Add(-gap).Before(h.Expires)
	if answered {
		h.Answers.add(d)
	}
	h.followAlone(d, from.On(), answered, gap)
}
