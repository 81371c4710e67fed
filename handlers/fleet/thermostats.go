package fleet

import (
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/estimation/fourstate"
	"github.com/gridloop/gridloop/wire"
)

// leastFree is the share of the devices in a mode that is always assumed to
// respond. An estimate near zero would turn any small error into u = ±1.
const leastFree = 0.15

// thermostats estimates the power that a command can switch, by either method of
// Ross, Ozay and Mathieu.
type thermostats struct {
	// Filter is nil for the benchmark, and before the first reading.
	Filter *fourstate.Filter `json:"filter,omitempty"`
	// Blocked and Detail are the utility's last disclosure.
	Blocked float64              `json:"blocked"`
	Detail  *wire.BlockingDetail `json:"detail,omitempty"`
}

// gain returns K, by default from the paper's Table III.
func gain(f config.Fleet) float64 {
	switch {
	case f.Controller.Gain > 0:
		return f.Controller.Gain
	case f.Feedback != config.Minimal:
		return 0.96
	case f.Controller.Method == config.Benchmark:
		return 1.03
	}
	return 1
}

// processNoise returns the diagonal of Q from the paper's Table III. That is for
// 1,000 devices and 2 s, and a count of random switches has a variance in
// proportion to both.
func processNoise(f config.Fleet, interval time.Duration) fourstate.State {
	q := float64(f.Count) / 1000 * interval.Seconds() / 2
	if f.Feedback == config.Minimal {
		q *= 9.3
		return fourstate.State{q, 7 * q, q, 7 * q}
	}
	q *= 2.5
	return fourstate.State{3 * q, 3 * q, q, q}
}

func (t *thermostats) read(f config.Fleet, p baseline.Profile, powerKW float64, interval time.Duration, a acted) {
	if f.Controller.Method != config.Kalman {
		t.Filter = nil
		return
	}
	devices := float64(f.Count)
	if t.Filter == nil {
		on := min(max(powerKW/p.RatedKW, 0), devices)
		t.Filter = new(fourstate.New(fourstate.State{on, devices - on}.Split(t.Blocked)))
		return
	}
	t.Filter.Predict(fourstate.Transition{
		Seconds: interval.Seconds(), StopRate: p.StopRate, StartRate: p.StartRate,
		CommandStop: a.stop, CommandStart: a.start,
	}, processNoise(f, interval))
	t.Filter.LearnDrift(powerKW/p.RatedKW, interval.Seconds())
	noise := f.Controller.MeterNoiseKW
	t.Filter.Update(powerKW, noise*noise, p.RatedKW, devices)
}

// block takes a disclosure. When the blocked share changes, it overrides the
// filter, as in the paper's section IV.C.
func (t *thermostats) block(f config.Fleet, m wire.Blocking) {
	if f.Feedback == config.Minimal {
		return
	}
	changed := m.Fraction != t.Blocked
	t.Blocked, t.Detail = m.Fraction, nil
	if f.Feedback == config.Full {
		t.Detail = m.Detail
	}
	switch d := t.Detail; {
	case t.Filter == nil || !changed:
	case d != nil:
		t.Filter.X = fourstate.State{d.On, d.Off, d.BlockedOn, d.BlockedOff}
	default:
		t.Filter.X = t.Filter.X.Split(m.Fraction)
	}
}

func (t *thermostats) headroom(f config.Fleet, p baseline.Profile, powerKW float64) broadcast.Headroom {
	onKW := max(powerKW, 0)
	offKW := max(p.RatedKW*float64(f.Count)-onKW, 0)
	switch {
	case t.Filter != nil:
		return broadcast.Headroom{
			RaiseKW: max(p.RatedKW*t.Filter.X[fourstate.Off], leastFree*offKW),
			LowerKW: max(p.RatedKW*t.Filter.X[fourstate.On], leastFree*onKW),
		}
	case t.Detail != nil:
		return broadcast.Headroom{RaiseKW: t.Detail.OffKW, LowerKW: t.Detail.OnKW}
	}
	return broadcast.Headroom{RaiseKW: (1 - t.Blocked) * offKW, LowerKW: (1 - t.Blocked) * onKW}
}

func (t *thermostats) estimate() *wire.Counts {
	if t.Filter == nil {
		return nil
	}
	x := t.Filter.X
	return &wire.Counts{
		On: x[fourstate.On], Off: x[fourstate.Off],
		BlockedOn: x[fourstate.BlockedOn], BlockedOff: x[fourstate.BlockedOff],
	}
}
