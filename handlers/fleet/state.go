package fleet

import (
	"encoding/json"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/fleet/park"
)

// devices is what the learned part of the state depends on.
type devices struct {
	Kind      config.Kind `json:"kind"`
	Count     int         `json:"count"`
	Batteries int         `json:"batteries"`
	Heating   bool        `json:"heating"`
}

type saved struct {
	Devices devices     `json:"devices"`
	Park    *park.State `json:"park,omitempty"`
	state
}

func (h *Handler) devices() devices {
	return devices{h.fleet.Kind, h.fleet.Count, h.fleet.Batteries, h.fleet.Heating}
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) {
	s := saved{Devices: h.devices(), state: h.state}
	if h.park != nil {
		s.Park = &h.park.State
	}
	return json.Marshal(s)
}

// Load implements handlers.Handler. If the fleet has other devices now, what was
// learned about the old ones is dropped.
func (h *Handler) Load(data json.RawMessage) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if s.Devices != h.devices() {
		s.Baseline, s.Thermostats = baselines{}, thermostats{}
	}
	if !h.coordination.Constrains() {
		s.Constraint = nil
	}
	if !slices.EqualFunc(s.Estimates.Substations, h.Estimates.Substations, func(a, b substation) bool { return a.ID == b.ID }) {
		s.Estimates = h.Estimates
	}
	if h.park != nil && s.Park != nil {
		h.park.State = *s.Park
	}
	if !h.member {
		s.Member = membership{}
	}
	h.state = s.state
	return nil
}
