// Package kalman is the blocking-aware law of Ross, Ozay and Mathieu. A Kalman filter estimates how
// many thermostats are on and off, and how many of each are blocked, so that a command is sized
// for those that can respond.
package kalman

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/law"
	"github.com/gridloop/gridloop/handlers/internal/law/proportional"
	"github.com/gridloop/gridloop/handlers/internal/released"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/fourstate"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	law.Register("kalman", func(_ config.Config, f config.Fleet) law.Law { return &kalman{fleet: f} })
}

type kalman struct {
	fleet config.Fleet

	State state `json:"thermostats"`
}

type state struct {
	// Filter is nil before the first reading.
	Filter *fourstate.Filter `json:"filter,omitempty"`
}

// Observe implements law.Observer.
func (k *kalman) Observe(s law.Situation, o law.Observation) {
	t, filter := s.Outlook.Switched, k.State.Filter
	devices, running := float64(t.Count), t.PowerKW/t.RatedKW
	if filter == nil {
		on := min(max(running, 0), devices)
		k.State.Filter = new(fourstate.New(fourstate.State{on, devices - on}))
		return
	}
	filter.Predict(fourstate.Transition{
		Seconds: o.Interval.Seconds(), StopRate: t.StopRate, StartRate: t.StartRate, CommandStop: o.Stopped, CommandStart: o.Started,
	}, k.processNoise(o.Interval))
	filter.LearnDrift(running, o.Interval.Seconds())
	noiseKW := k.fleet.Controller.MeterNoiseKW
	filter.Update(t.PowerKW, noiseKW*noiseKW, t.RatedKW, devices)
}

// processNoise returns the diagonal of Q from the paper's Table III. That is for
// 1,000 devices and 2 s, and a count of random switches has a variance in
// proportion to both.
func (k *kalman) processNoise(interval time.Duration) fourstate.State {
	q := float64(k.fleet.Count) / 1000 * interval.Seconds() / 2
	if k.fleet.Feedback == config.Minimal {
		q *= 9.3
		return fourstate.State{q, 7 * q, q, 7 * q}
	}
	q *= 2.5
	return fourstate.State{3 * q, 3 * q, q, q}
}

// Disclose implements law.Listener. The disclosure replaces the filter's estimate, as in the
// paper's section IV.C.
func (k *kalman) Disclose(b wire.Blocking) {
	filter := k.State.Filter
	if filter == nil {
		return
	}
	if d := b.Detail; d != nil {
		filter.X = fourstate.State{d.On, d.Off, d.BlockedOn, d.BlockedOff}
		return
	}
	filter.X = filter.X.Split(b.Fraction)
}

// Headroom implements law.Law.
func (k *kalman) Headroom(s law.Situation) broadcast.Headroom {
	filter, t := k.State.Filter, s.Outlook.Switched
	if filter == nil {
		return s.DisclosedHeadroom()
	}
	least := t.Headroom().Times(law.LeastFree)
	return s.HeadroomWith(broadcast.Headroom{
		RaiseKW: max(t.RatedKW*filter.X[fourstate.Off], least.RaiseKW),
		LowerKW: max(t.RatedKW*filter.X[fourstate.On], least.LowerKW),
	})
}

// Decide implements law.Law.
func (k *kalman) Decide(s law.Situation, g law.Goal) law.Decision {
	return proportional.Decide(s, g, k.Headroom(s), proportional.Gain(k.fleet, 1))
}

// Describe implements law.Describer.
func (k *kalman) Describe(s *wire.Status) {
	if k.State.Filter == nil {
		return
	}
	x := k.State.Filter.X
	s.Estimate = &wire.Counts{
		On: x[fourstate.On], Off: x[fourstate.Off], BlockedOn: x[fourstate.BlockedOn], BlockedOff: x[fourstate.BlockedOff],
	}
}

// Show implements released.Shower.
func (k *kalman) Show(f *released.Fields) { f.Filter = k.State.Filter }
