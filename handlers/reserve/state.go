package reserve

import (
	"encoding/json"
	"errors"
	"time"
)

type saved struct {
	Sample  time.Duration `json:"sample"`
	Heating bool          `json:"heating"`
	state
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) {
	return json.Marshal(saved{h.reserve.Sample, h.heating, h.state})
}

// Load implements handlers.Handler. With another sample time, or cooling for heating, the
// devices are kept and the model is learned again.
func (h *Handler) Load(data json.RawMessage) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	same := s.Sample == h.reserve.Sample && s.Heating == h.heating
	if !same {
		s.Learner, s.Filter, s.Baseline = learner{}, nil, baseline{}
		s.Leak, s.Answers = leak{}, answers{}
	}
	byName := make(map[string]*member, len(s.Members))
	for _, d := range s.Members {
		if d == nil || byName[d.Name] != nil || d.RatedKW <= 0 || d.HighC <= d.LowC {
			return errors.New("a saved device is repeated, or has no rating or dead band")
		}
		byName[d.Name] = d
		if !same {
			d.Sampled, d.Room = time.Time{}, room{}
		}
	}
	h.state, h.byName = s.state, byName
	h.outlook = h.newOutlook()
	return nil
}
