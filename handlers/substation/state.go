package substation

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/gridloop/gridloop/internal/estimation/individual"
)

type saved struct {
	Settings  settings        `json:"settings"`
	Estimator json.RawMessage `json:"estimator,omitempty"`
	state
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) {
	s := saved{Settings: h.settings, state: h.state}
	if h.estimator != nil {
		var err error
		s.Estimator, err = h.estimator.MarshalJSON()
		if err != nil {
			return nil, err
		}
	}
	return json.Marshal(s)
}

// Load implements handlers.Handler. Under other settings the devices and their fitted
// rooms are kept, and the estimator starts again from their last packets. Another step
// also empties the history.
func (h *Handler) Load(data json.RawMessage) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if slices.Contains(s.Members, nil) {
		return errors.New("a saved device is null")
	}
	if y := newHistory(h.settings.Step); s.History.Step != y.Step || len(s.History.Records) != len(y.Records) {
		y.Time = s.History.Time
		s.History, s.Uncontrolled = y, uncontrolled{}
	}
	same := s.Settings == h.settings
	byName := make(map[string]*member, len(s.Members))
	for _, d := range s.Members {
		byName[d.Name] = d
		if slots := len(s.History.Records); len(d.Ran) != slots {
			d.Ran = unknownModes(slots)
		}
		if !same {
			d.Model, d.changed = nil, true
		}
	}
	tracked := modelled(s.Members)
	var estimator individual.Estimator
	if len(tracked) > 0 {
		estimator = h.settings.newEstimator(tracked)
		if err := estimator.UnmarshalJSON(s.Estimator); err != nil {
			return fmt.Errorf("the saved estimator: %w", err)
		}
	}
	h.state, h.byName, h.tracked, h.estimator = s.state, byName, tracked, estimator
	if !same {
		h.remodel()
	}
	return nil
}
