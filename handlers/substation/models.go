package substation

import (
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/internal/estimation/individual/filter"
	"github.com/gridloop/gridloop/internal/estimation/individual/horizon"
)

// settings is what the models and the estimator depend on.
type settings struct {
	Estimator config.Method `json:"estimator"`
	Step      time.Duration `json:"step"`
	Lockout   time.Duration `json:"lockout"`
	NoiseC    float64       `json:"noise_c"`
	Heating   bool          `json:"heating"`
}

// steps returns the number of steps that begin within d.
func (s settings) steps(d time.Duration) int { return int((max(d, 0) + s.Step - 1) / s.Step) }

// newEstimator returns an estimator of members that all have a model, or nil for none.
func (s settings) newEstimator(members []*member) individual.Estimator {
	devices := make([]individual.Device, len(members))
	for i, d := range members {
		devices[i] = *d.Model
	}
	switch {
	case len(devices) == 0:
		return nil
	case s.Estimator == config.Horizon:
		return horizon.New(devices)
	case s.Estimator == config.Prediction:
		return individual.NewPredictor(devices)
	}
	return filter.New(devices)
}

func modelled(members []*member) []*member {
	return slices.DeleteFunc(slices.Clone(members), func(d *member) bool { return d.Model == nil })
}

// remodel brings the models and the estimator up to date with the members.
func (h *Handler) remodel() {
	states := h.likeliest()
	rooms := h.surveyRooms()
	var renewed []*member
	for _, d := range h.Members {
		if !d.changed {
			continue
		}
		if model := h.model(d, rooms); model == nil || d.Model == nil || *model != *d.Model {
			d.Model, renewed = model, append(renewed, d)
		}
	}
	old, tracked := h.estimator, modelled(h.Members)
	sameDevices := slices.Equal(tracked, h.tracked)
	carried := sameDevices // whether the estimator has kept its beliefs
	if !sameDevices || slices.ContainsFunc(renewed, func(d *member) bool { return d.Model != nil }) {
		h.tracked, h.estimator = tracked, h.settings.newEstimator(tracked)
		worthCarrying := sameDevices && slices.ContainsFunc(tracked, func(d *member) bool { return !d.reported })
		carried = worthCarrying && carry(old, h.estimator)
	}
	for i, d := range tracked {
		switch s, followed := states[d]; {
		case !followed:
			h.estimator.Set(i, h.reportedState(d), h.inputsSince(d.Last.Time, d.place()))
		case !carried || slices.Contains(renewed, d):
			h.estimator.Set(i, s, nil)
		}
	}
	for _, d := range h.Members {
		d.changed, d.reported = false, false
	}
	h.Uncontrolled.Learned = false
}

// carry copies the state of an estimator into one of the same devices, some of whose
// models differ, and reports whether that worked.
func carry(from, to individual.Estimator) bool {
	data, err := from.MarshalJSON()
	return err == nil && to.UnmarshalJSON(data) == nil
}

// likeliest returns the likeliest state of each tracked device that has not just reported its own.
func (h *Handler) likeliest() map[*member]individual.State {
	states := map[*member]individual.State{}
	for i, b := range h.beliefs() {
		d := h.tracked[i]
		if d.reported {
			continue
		}
		s, guess := individual.State{On: b.On >= 0.5}, b.IfOff
		if s.On {
			guess = b.IfOn
		}
		s.TempC = d.Model.TempC(guess.Need)
		if guess.Free < 0.5 {
			s.Locked = max(d.Model.Lockout-d.Ran.streak(&h.History), 1)
		}
		if d.Model.Lag > 0 {
			s.Lagging = max(d.Model.Lag-d.Ran.streak(&h.History), 0)
		}
		states[d] = s
	}
	return states
}

func (h *Handler) beliefs() []individual.Belief {
	if h.estimator == nil {
		return nil
	}
	return h.estimator.Beliefs()
}

func (h *Handler) reportedState(d *member) individual.State {
	locked := h.settings.steps(d.Switched.Add(h.settings.Lockout).Sub(d.Last.Time))
	lag := time.Duration(d.Model.Lag) * h.settings.Step
	lagging := h.settings.steps(d.Switched.Add(lag).Sub(d.Last.Time))
	return individual.State{TempC: d.Last.TempC, On: d.Last.On, Locked: locked, Lagging: lagging}
}
