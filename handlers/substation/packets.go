package substation

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/wire"
)

const (
	// maxEarly bounds the packets that wait for a reading.
	maxEarly = 10_000
	// maxSpacing is the longest interval between samples in which a device is taken to
	// have kept one mode, unless a step is longer.
	maxSpacing = 2 * time.Minute
)

// sample is a device's own report of its state.
type sample struct {
	Time  time.Time `json:"time"`
	TempC float64   `json:"temp_c"`
	On    bool      `json:"on"`
}

// takePacket takes in a packet: at once, or when the estimator reaches its time.
func (h *Handler) takePacket(m wire.DeviceStates, found *screen.Findings) error {
	m.Time = m.Time.UTC()
	clock := h.Meter.Clock(h.Now)
	switch ahead := m.Time.Sub(clock); {
	case ahead > h.staleAfter:
		return fmt.Errorf("from the future: %v ahead of the substation's clock", ahead.Round(time.Second))
	case ahead < -maxLate:
		return fmt.Errorf("late: %v behind the substation's clock", ahead.Abs().Round(time.Second))
	case !describes(m) && !slices.ContainsFunc(m.Device, func(name string) bool { return h.byName[name] != nil }):
		return errors.New("no inventory lists these devices, so low_c, high_c and rated_kw are needed")
	case len(h.Early) >= maxEarly && m.Time.Sub(h.History.Time) <= 2*h.staleAfter:
		return errors.New("too many packets are waiting for a reading")
	}
	if h.doubts {
		var err error
		m, err = h.thermostats().Packet(m, found)
		if err != nil {
			return err
		}
	}
	if h.History.Time.IsZero() {
		h.History.Time = clock
	}
	// No reading can still come for the steps up to here.
	h.coast(h.History.stepAt(clock.Add(-h.staleAfter)) - 1)
	h.Early = append(h.Early, m)
	h.openPackets()
	return nil
}

// describes reports whether a packet says enough for its devices to join.
func describes(m wire.DeviceStates) bool { return len(m.LowC) > 0 && len(m.RatedKW) > 0 }

// openPackets applies the packets whose time the estimator has reached.
func (h *Handler) openPackets() {
	waiting := len(h.Early)
	h.Early = slices.DeleteFunc(h.Early, func(m wire.DeviceStates) bool {
		due := h.History.stepAt(m.Time) <= h.History.Last
		if due {
			h.open(m)
		}
		return due
	})
	if len(h.Early) < waiting {
		h.remodel()
	}
}

func (h *Handler) open(m wire.DeviceStates) {
	n, spacing := m.Samples(), time.Duration(m.StepS*float64(time.Second))
	for i, name := range m.Device {
		if h.byName[name] == nil && !describes(m) {
			continue
		}
		d := h.join(name)
		if !m.Time.After(d.Last.Time) {
			continue
		}
		if len(m.LowC) > 0 {
			d.LowC, d.HighC = m.LowC[i], m.HighC[i]
		}
		if len(m.RatedKW) > 0 {
			d.RatedKW = m.RatedKW[i]
		}
		before := d.Last.Time
		for j := range n {
			s := sample{m.Time.Add(-time.Duration(n-1-j) * spacing), m.TempC[i*n+j], m.On[i*n+j] == 1}
			if m.On[i*n+j] != screen.Skipped && s.Time.After(d.Last.Time) && !s.Time.After(m.Time) {
				h.observe(d, s)
			}
		}
		d.Heard, d.Gone, d.changed = h.Now, false, true
		d.reported = d.reported || !h.doubts || d.Last.Time.After(before)
		if m.Time.After(h.NewestPacket) {
			h.NewestPacket = m.Time
		}
	}
}

// observe takes in a device's next sample.
func (h *Handler) observe(d *member, s sample) {
	y := &h.History
	k := y.stepAt(s.Time)
	if y.holds(k) {
		d.Ran.report(y.slot(k), s.On)
	}
	if before := d.Last; !before.Time.IsZero() {
		interval := s.Time.Sub(before.Time)
		if s.On != before.On {
			d.Switched = s.Time.Add(-max(interval/2, min(interval, y.Step)))
		}
		if interval <= max(maxSpacing, y.Step) {
			h.learnRoom(d, s, h.input(k, d.place()).OutdoorC)
		} else if d.Record != nil {
			d.Record.Skip(s.On, interval)
		}
	}
	d.Last = s
}

// learnRoom takes in how a room has moved from its last sample to s.
func (h *Handler) learnRoom(d *member, s sample, outdoorC float64) {
	interval := s.Time.Sub(d.Last.Time)
	if h.correctsRooms {
		if d.Record == nil {
			d.Record = new(d.Fit.Record()) // a snapshot from before there were records has only the fit
			d.Record.Skip(d.Last.On, 0)
		}
		d.Record.Observe(d.Last.TempC, s.TempC, outdoorC, s.On, interval)
	}
	d.Fit.Observe(d.Last.TempC, s.TempC, outdoorC, s.On, interval)
}
