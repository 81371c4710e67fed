package reserve

import (
	"time"

	"github.com/gridloop/gridloop/handlers/internal/screen"
	"github.com/gridloop/gridloop/wire"
)

// doubts is what is remembered to judge the next input by.
type doubts struct {
	Devices screen.Memory `json:"devices,omitzero"`
	// AnsweredKW is the cut in consumption that the devices have been seen to make since the central
	// meter last had the frequency in the dead band or on its other side.
	AnsweredKW float64 `json:"answered_kw,omitempty"`
	// Fault is why states were last set aside, until it is reported or a packet is taken whole.
	// FaultReported is the party's clock at the last such report.
	Fault         string    `json:"fault,omitempty"`
	FaultReported time.Time `json:"fault_reported,omitzero"`
}

// answer notes that a device has just been switched by force.
func (s *doubts) answer(d *member) {
	if d.On {
		s.AnsweredKW -= d.RatedKW
	} else {
		s.AnsweredKW += d.RatedKW
	}
}

func (h *Handler) thermostats() screen.Thermostats {
	return screen.Thermostats{Fleet: h.fleetConfig, Memory: &h.Doubts.Devices, Lookup: func(name string) screen.Known {
		d := h.byName[name]
		if d == nil {
			return screen.Known{}
		}
		return screen.Known{RatedKW: d.RatedKW, LowC: d.LowC, HighC: d.HighC, Sampled: d.Sampled, TempC: h.tempC(d), On: d.On}
	}}
}

// tempC returns the temperature of a device's last sample.
func (h *Handler) tempC(d *member) float64 {
	place := d.Need
	if h.heating {
		place = 1 - place
	}
	return d.LowC + place*(d.HighC-d.LowC)
}

// Notice implements handlers.Noticer.
func (h *Handler) Notice(subject string, why error) {
	if h.screensValues && subject == (wire.DeviceStates{Substation: h.id}).Subject() {
		h.Doubts.Fault = why.Error()
	}
}

// reportFault tells the allocator, twice in a period, why a substation that is sent states has nothing to report.
func (h *Handler) reportFault() []wire.Message {
	s := &h.Doubts
	reporting := h.clock().Sub(h.Reported) <= h.reserve.Period && h.Filter != nil
	if s.Fault == "" || reporting || h.Now.Sub(s.FaultReported) < h.reserve.Period/2 {
		return nil
	}
	a := wire.Availability{Substation: h.id, Time: h.Now, Fault: s.Fault}
	s.Fault, s.FaultReported = "", h.Now
	return []wire.Message{a}
}

// hear takes in the central meter's frequency.
func (h *Handler) hear(hz float64) {
	if h.curve.Activation(hz)*h.curve.Activation(h.Hz) <= 0 {
		h.Doubts.AnsweredKW = 0
	}
	h.Hz, h.HzHeard = hz, h.Now
}

// dueKW returns the cut in consumption that the frequency calls for, and that steering must not undo. The
// devices measure the frequency themselves, so the central meter is believed only as far as their own
// switches confirm it.
func (h *Handler) dueKW() float64 {
	kw := h.curve.RequiredKW(h.Hz, h.Armed.ShedKW, h.Armed.AbsorbKW)
	if !h.screensValues {
		return kw
	}
	answeredKW := h.Doubts.AnsweredKW
	return min(max(kw, min(answeredKW, 0)), max(answeredKW, 0))
}
