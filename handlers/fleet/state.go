package fleet

import (
	"encoding/json"
	"fmt"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/resource"
)

// layout is the version of a fleet's saved state. The first had no number, and kept the keys of the
// resource and the law beside the handler's own.
const layout = 2

type saved struct {
	Layout   int             `json:"layout"`
	Devices  devices         `json:"devices"`
	Resource json.RawMessage `json:"resource"`
	Method   config.Method   `json:"method"` // names the law
	Law      json.RawMessage `json:"law"`
	state
}

// devices is what the learned part of the state depends on.
type devices struct {
	Kind      config.Kind `json:"kind"`
	Count     int         `json:"count"`
	Batteries int         `json:"batteries"`
	Heating   bool        `json:"heating"`
}

func (h *Handler) devices() devices {
	return devices{h.fleet.Kind, h.fleet.Count, h.fleet.Batteries, h.fleet.Heating}
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) {
	ofResource, err := json.Marshal(h.resource)
	if err != nil {
		return nil, err
	}
	ofLaw, err := json.Marshal(h.law)
	if err != nil {
		return nil, err
	}
	return json.Marshal(saved{layout, h.devices(), ofResource, h.fleet.Law(), ofLaw, h.state})
}

// Load implements handlers.Handler. If the fleet has other devices now, what was
// learned about the old ones is dropped.
func (h *Handler) Load(data json.RawMessage) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	switch {
	case s.Layout > layout:
		return fmt.Errorf("the fleet's state has layout %d, and this gridloop reads up to %d", s.Layout, layout)
	case s.Layout < layout:
		s.Resource, s.Method, s.Law = data, h.fleet.Law(), data
		if s.Method == config.Adaptive {
			s.Method = config.Kalman // the first release's default; it had no adaptive law
		}
	}

	sameDevices := s.Devices == h.devices()
	newResource, newLaw := newParts(h.config, h.fleet)
	if err := json.Unmarshal(s.Resource, newResource); err != nil {
		return err
	}
	if restorer, ok := newResource.(resource.Restorer); ok {
		restorer.Restored(sameDevices)
	}
	if sameDevices && s.Method == h.fleet.Law() {
		if err := json.Unmarshal(s.Law, newLaw); err != nil {
			return err
		}
	}
	if !h.coordination.Constrains() {
		s.Constraint = nil
	}
	if !h.member {
		s.Member = membership{}
	}
	h.resource, h.law, h.state = newResource, newLaw, s.state
	h.showReleased()
	return nil
}
