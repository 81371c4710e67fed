package substation

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/roomfit"
	"github.com/gridloop/gridloop/wire"
)

// member is a device that is known to be at the substation.
type member struct {
	Name string `json:"name"`
	description
	Enrolled bool `json:"enrolled,omitzero"`
	// Heard is the party's clock at its enrolment or its last packet.
	Heard time.Time `json:"heard"`
	// Gone marks an enrolled device that has been silent for too long. Its description is
	// kept for its next packet.
	Gone bool `json:"gone,omitzero"`

	Last     sample      `json:"last,omitzero"`
	Switched time.Time   `json:"switched,omitzero"`
	Fit      roomfit.Fit `json:"fit,omitzero"`
	// Record is nil until two samples have come close together. Support is what it said at the last packet.
	Record  *roomfit.Record `json:"record,omitempty"`
	Support roomfit.Support `json:"support,omitzero"`
	// Ran has its mode in each step of the history.
	Ran modes `json:"ran"`
	// Model is what the estimator was made with, or nil if it doesn't follow the device.
	Model *individual.Device `json:"model,omitempty"`

	// These hold until the next remodel, which is within the same message.
	changed  bool // whether Model may be out of date
	reported bool // whether the estimator has yet to be told of Last
}

// description is what an inventory says of a device.
type description struct {
	RatedKW            float64 `json:"rated_kw"`
	LowC               float64 `json:"low_c"`
	HighC              float64 `json:"high_c"`
	ResistanceCPerKW   float64 `json:"resistance_c_per_kw,omitzero"`
	CapacitanceKWhPerC float64 `json:"capacitance_kwh_per_c,omitzero"`
	COP                float64 `json:"cop,omitzero"`
	Bus                string  `json:"bus,omitzero"`
	Phase              string  `json:"phase,omitzero"`
}

// place returns the device's key in [shares].
func (d description) place() string {
	if d.Phase == "" {
		return d.Bus
	}
	return d.Bus + "." + d.Phase
}

func (d description) setpointC() float64 { return (d.LowC + d.HighC) / 2 }

// room returns the described room, if there is one.
func (d description) room(heating bool) (thermal.Room, bool) {
	r := thermal.Room{ResistanceCPerKW: d.ResistanceCPerKW, CapacitanceKWhPerC: d.CapacitanceKWhPerC, HeatKW: d.COP * d.RatedKW}
	if !heating {
		r.HeatKW = -r.HeatKW
	}
	return r, d.ResistanceCPerKW*d.CapacitanceKWhPerC > 0 && d.ResistanceCPerKW*d.COP*d.RatedKW > 0
}

func (d *member) forgetRoom() { d.Fit, d.Record, d.changed = roomfit.Fit{}, nil, true }

// join returns the member of that name, and adds it if there is none.
func (h *Handler) join(name string) *member {
	d := h.byName[name]
	if d == nil {
		d = &member{Name: name, Heard: h.Now, Ran: unknownModes(len(h.History.Records))}
		h.byName[name], h.Members = d, append(h.Members, d)
	}
	return d
}

func (h *Handler) remove(leaves func(*member) bool) {
	h.Members = slices.DeleteFunc(h.Members, func(d *member) bool {
		if !leaves(d) {
			return false
		}
		delete(h.byName, d.Name)
		return true
	})
}

// enrol takes in an inventory. Members stand in the order of their enrolment, before
// those who only appeared in a packet.
func (h *Handler) enrol(m wire.Inventory) {
	if m.Replace {
		for _, d := range h.Members {
			d.Enrolled = false
		}
	}
	var order []*member
	for _, d := range h.Members {
		if d.Enrolled {
			order = append(order, d)
		}
	}
	for i, name := range m.Device {
		d := h.join(name)
		if !d.Enrolled {
			order = append(order, d)
		}
		was := d.description
		d.description = description{
			RatedKW: m.RatedKW[i], LowC: m.LowC[i], HighC: m.HighC[i],
			ResistanceCPerKW: m.ResistanceCPerKW.At(i), CapacitanceKWhPerC: m.CapacitanceKWhPerC.At(i), COP: m.COP.At(i),
		}
		if len(m.Bus) > 0 {
			d.Bus, d.Phase = m.Bus[i], m.Phase.At(i)
		}
		d.Enrolled, d.changed = true, d.changed || d.description != was
	}
	for _, d := range h.Members {
		if !d.Enrolled {
			order = append(order, d)
		}
	}
	h.Members = order
	h.remove(func(d *member) bool { return m.Replace && !d.Enrolled || slices.Contains(m.Leave, d.Name) })
	h.remodel()
}

// forgetSilent lets go of the devices that have sent no packet for too long.
func (h *Handler) forgetSilent() {
	found := false
	for _, d := range h.Members {
		if !d.Gone && h.Now.Sub(d.Heard) > h.forgetAfter {
			d.Gone, d.changed, found = true, true, true
		}
	}
	if found {
		h.remove(func(d *member) bool { return d.Gone && !d.Enrolled })
		h.remodel()
	}
}
