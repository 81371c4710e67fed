package feeder

import (
	"encoding/json"
	"slices"

	"github.com/gridloop/gridloop/handlers/feeder/alerts"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
)

// saved is the whole state, with the names that its indices stand for.
type saved struct {
	Buses    []string     `json:"bus_ids"`
	Lines    []string     `json:"line_ids"`
	FleetIDs []string     `json:"fleet_ids"`
	Picture  meters.State `json:"picture"`
	Alerts   alerts.State `json:"alerts"`
	state
}

func (h *Handler) saved() saved {
	s := saved{Buses: h.model.Buses(), Picture: h.picture.State, Alerts: h.monitor.State, state: h.state}
	for _, l := range h.model.Lines() {
		s.Lines = append(s.Lines, l.ID)
	}
	for _, f := range h.fleets {
		s.FleetIDs = append(s.FleetIDs, f.ID)
	}
	return s
}

// Save implements handlers.Handler.
func (h *Handler) Save() (json.RawMessage, error) { return json.Marshal(h.saved()) }

// Load implements handlers.Handler. With other fleets the load is learned anew. With
// other buses or lines everything is, and the open incidents are resolved at the next
// tick.
func (h *Handler) Load(data json.RawMessage) error {
	var s saved
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	own := h.saved()
	sameNetwork := slices.Equal(s.Buses, own.Buses) && slices.Equal(s.Lines, own.Lines) && len(s.Picture.Buses) == len(own.Buses)
	if sameNetwork {
		h.picture.State, h.monitor.State = s.Picture, s.Alerts
	} else {
		s.Orphans, s.Firing = slices.Concat(s.Orphans, s.Firing), nil
	}
	if !sameNetwork || !slices.Equal(s.FleetIDs, own.FleetIDs) || len(s.Fleets) != len(own.Fleets) {
		s.Fleets, s.Demand, s.Round = own.Fleets, own.Demand, round{Count: s.Round.Count}
	}
	h.state = s.state
	return nil
}
