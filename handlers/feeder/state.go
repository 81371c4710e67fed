package feeder

import (
	"encoding/json"
	"errors"
	"slices"

	"github.com/gridloop/gridloop/handlers/feeder/alerts"
	"github.com/gridloop/gridloop/handlers/feeder/meters"
	"github.com/gridloop/gridloop/internal/grid"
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
	sameFleets := sameNetwork && slices.Equal(s.FleetIDs, own.FleetIDs) && len(s.Fleets) == len(own.Fleets)
	if sameFleets && len(s.Fleets) > 0 && !h.fits(s.state) {
		return errors.New("the declarations or the learned load don't fit the buses")
	}
	if !sameFleets || len(s.Picture.SwingKW) != len(own.Buses) {
		s.Picture.SwingKW = nil
	}
	if sameNetwork {
		h.picture.Restore(s.Picture)
		h.monitor.State = s.Alerts
	} else {
		s.Orphans, s.Firing = slices.Concat(s.Orphans, s.Firing), nil
	}
	if !sameFleets {
		s.Fleets, s.Demand, s.Round = own.Fleets, own.Demand, round{Count: s.Round.Count}
		s.Requests.End()
	}
	if !h.screensValues {
		s.Demand.Change = suddenChange{}
	}
	h.state = s.state
	return nil
}

// fits reports whether the rows and vectors of a decoded state are those of the network. It
// also finds the spots of the declarations, which are not saved.
func (h *Handler) fits(s state) bool {
	n := len(h.model.Buses())
	whole := func(l grid.Load) bool { return len(l.PKW) == n && len(l.QKVAr) == n }
	for i, d := range s.Fleets {
		d.Last.Fleet = h.feeder.ID // JSON keeps no ID, and any will do
		if len(d.Last.Phase) > 0 && len(d.Last.Phase) != len(d.Last.Bus) {
			return false
		}
		buses, spots, err := h.locate(&d.Last)
		invalid := d.Source.Seen() && d.Last.Validate() != nil
		if err != nil || len(buses) != len(d.Buses) || invalid {
			return false
		}
		s.Fleets[i].Buses, s.Fleets[i].spots = buses, spots
	}
	demand := s.Demand
	loadsFit := whole(demand.Newest) || len(demand.Newest.PKW)+len(demand.Newest.QKVAr) == 0
	if demand.Change.holding() {
		loadsFit = whole(demand.Newest) && whole(demand.Change.Held)
	}
	historyFits := !slices.ContainsFunc(demand.History, func(p fleetPower) bool { return !whole(p.Load) })
	return demand.Learner != nil && demand.Learner.Fits(n) && demand.Change.Fits(n) && loadsFit && historyFits
}
