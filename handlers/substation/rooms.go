package substation

import (
	"math"
	"slices"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/devices/thermal"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/roomfit"
)

// driftHours is the usual time between packets. Over it, a fit's error in the drift is
// matched by noise of the same variance.
const driftHours = 0.25

// neighbours is what the substation's rooms say about any one of them.
type neighbours struct {
	prior      roomfit.Room
	shared     roomfit.Shared
	prevalence roomfit.Support
}

// surveyRooms weighs the samples of the members that have changed, and pools all the members' rooms.
func (h *Handler) surveyRooms() neighbours {
	n := neighbours{prior: h.roomPrior()}
	if !h.correctsRooms {
		return n
	}
	recorded := slices.DeleteFunc(slices.Clone(h.Members), func(d *member) bool { return d.Record == nil || d.Gone })
	var street roomfit.Street
	for _, d := range recorded {
		street.Add(d.Record, h.firstGuess(d, n))
	}
	n.shared = street.Shared(h.settings.NoiseC, h.modelsLag())

	supports := make([]roomfit.Support, 0, len(recorded))
	for _, d := range recorded {
		if d.changed {
			d.Support = d.Record.Support(h.firstGuess(d, n), h.settings.NoiseC)
		}
		supports = append(supports, d.Support)
	}
	n.prevalence = roomfit.Prevalence(supports)
	return n
}

// roomPrior returns the prior for a room of which nothing is known, from the members' fitted rooms.
func (h *Handler) roomPrior() roomfit.Room {
	typical := roomfit.Typical(h.settings.Heating)
	peers := make([]roomfit.Room, 0, len(h.Members))
	for _, d := range h.Members {
		if room, ok := d.Fit.Usable(typical, h.settings.NoiseC, h.OutdoorC-d.setpointC()); ok {
			peers = append(peers, room)
		}
	}
	return roomfit.Among(peers, typical)
}

// listedRoom returns a member's room by the inventory. That is of no use without the weather.
func (h *Handler) listedRoom(d *member) (thermal.Room, bool) {
	room, described := d.room(h.settings.Heating)
	return room, described && h.Weather.Seen()
}

// modelsLag reports whether the estimator can model a lag.
func (h *Handler) modelsLag() bool { return h.settings.Estimator != config.Horizon }

// firstGuess returns a member's room by the inventory, or else by its neighbours.
func (h *Handler) firstGuess(d *member, n neighbours) roomfit.Guess {
	guess := roomfit.Guess{Room: n.prior}
	if room, ok := h.listedRoom(d); ok {
		guess = roomfit.Listed(room)
	}
	guess.NoLag, guess.Shared = !h.modelsLag(), n.shared
	return guess
}

// model returns a device's model, or nil if its state or its room is unknown.
func (h *Handler) model(d *member, n neighbours) *individual.Device {
	if d.Gone || d.Last.Time.IsZero() {
		return nil
	}
	room, known := h.firstRoom(d, n.prior)
	if !known {
		return nil
	}
	s := h.settings
	if h.correctsRooms && d.Record != nil {
		now := roomfit.Conditions{Step: s.Step, NoiseC: s.NoiseC, GapC: h.OutdoorC - d.setpointC()}
		corrected, ok := d.Record.Likeliest(h.firstGuess(d, n), d.Support, n.prevalence, now)
		if ok && !corrected.Exact {
			room = corrected
		}
	}
	noiseC := math.Hypot(s.NoiseC, room.DriftError*math.Sqrt(driftHours))
	return &individual.Device{
		Room: room.Model, NoiseC: noiseC * math.Sqrt(s.Step.Hours()),
		RatedKW: d.RatedKW, LowC: d.LowC, HighC: d.HighC, Lockout: s.steps(s.Lockout),
		Lag: s.steps(2 * room.Lag), // an even ramp of this length has that mean delay
	}
}

// firstRoom returns the inventory's room, or else the room fitted without corrections. It reports false if there is
// neither.
func (h *Handler) firstRoom(d *member, prior roomfit.Room) (roomfit.Fitted, bool) {
	if room, ok := h.listedRoom(d); ok {
		return roomfit.Fitted{Model: room.Discretise(h.settings.Step)}, true
	}
	gapC := h.OutdoorC - d.setpointC()
	room, usable := d.Fit.Usable(prior, h.settings.NoiseC, gapC)
	return roomfit.Fitted{Model: room.Discretise(h.settings.Step), DriftError: room.DriftError(gapC)}, usable
}
