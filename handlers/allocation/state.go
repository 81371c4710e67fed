package allocation

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/gridloop/gridloop/wire"
)

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) { return json.Marshal(h.state) }

// Load implements handlers.Handler. With other substations, those that remain keep their
// reports, and the next round splits the award anew.
func (h *Handler) Load(data json.RawMessage) error {
	var s state
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if !slices.EqualFunc(s.Substations, h.Substations, func(a, b substation) bool { return a.ID == b.ID }) {
		configured := make([]substation, len(h.Substations))
		for i, sub := range h.Substations {
			configured[i].ID = sub.ID
		}
		for _, sub := range s.Substations {
			if i, ok := h.index[sub.ID]; ok {
				configured[i] = sub
			}
		}
		s.Substations, s.Offer = configured, wire.Offer{}
	}
	if s.Firing == nil {
		s.Firing = map[wire.AlertKind]time.Time{}
	}
	h.state = s
	return nil
}
