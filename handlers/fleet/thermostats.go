package fleet

import (
	"cmp"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/control/broadcast"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/internal/estimation/fourstate"
	"github.com/gridloop/gridloop/wire"
)

// thermostatFleet is thermostats that obey a broadcast by chance, and any batteries beside them.
type thermostatFleet struct{ plain }

func (k thermostatFleet) learn(r reading) {
	h := k.h
	h.Baseline.learn(h.fleet, h.thermostatKW(), r, h.outdoorC())
	if p, ok := k.profile(); ok {
		h.Thermostats.read(h.fleet, p, h.thermostatKW(), cmp.Or(r.interval, h.step), r.acted)
	}
}

func (k thermostatFleet) profile() (baseline.Profile, bool) { return k.h.Baseline.profile(k.h.fleet) }

// baselineKW follows the weather.
func (k thermostatFleet) baselineKW() float64 {
	p, f, outdoorC := k.h.profile(), k.h.fleet, k.h.outdoorC()
	if p.Degrees > 0 && outdoorC != nil {
		return min(p.PowerKW*demand(f).Degrees(*outdoorC)/p.Degrees, p.RatedKW*float64(f.Count))
	}
	return p.PowerKW
}

func (k thermostatFleet) headroom() (free, all broadcast.Headroom) {
	h := k.h
	free, all = h.Thermostats.headroom(h.fleet, h.profile(), h.thermostatKW(), h.Blocking)
	return free.Plus(batteryHeadroom(h.Battery, h.Blocking.Fraction)), all.Plus(batteryHeadroom(h.Battery, 0))
}

func (k thermostatFleet) describe(s *wire.Status) {
	if _, ok := k.h.kind.profile(); ok {
		s.Estimate = k.h.Thermostats.estimate()
	}
}

// thermostats estimates the power that a command can switch, by either method of
// Ross, Ozay and Mathieu.
type thermostats struct {
	// Filter is nil for the benchmark, and before the first reading.
	Filter *fourstate.Filter `json:"filter,omitempty"`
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
		t.Filter = new(fourstate.New(fourstate.State{on, devices - on}))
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

// override replaces the filter's estimate with a disclosure, as in the paper's
// section IV.C.
func (t *thermostats) override(b wire.Blocking) {
	switch d := b.Detail; {
	case t.Filter == nil:
	case d != nil:
		t.Filter.X = fourstate.State{d.On, d.Off, d.BlockedOn, d.BlockedOff}
	default:
		t.Filter.X = t.Filter.X.Split(b.Fraction)
	}
}

func (t *thermostats) headroom(f config.Fleet, p baseline.Profile, powerKW float64, b wire.Blocking) (free, all broadcast.Headroom) {
	onKW := max(powerKW, 0)
	all = broadcast.Headroom{RaiseKW: max(p.RatedKW*float64(f.Count)-onKW, 0), LowerKW: onKW}
	switch {
	case t.Filter != nil:
		free.RaiseKW = max(p.RatedKW*t.Filter.X[fourstate.Off], leastFree*all.RaiseKW)
		free.LowerKW = max(p.RatedKW*t.Filter.X[fourstate.On], leastFree*all.LowerKW)
	case b.Detail != nil:
		free = broadcast.Headroom{RaiseKW: b.Detail.OffKW, LowerKW: b.Detail.OnKW}
	default:
		free = broadcast.Headroom{RaiseKW: (1 - b.Fraction) * all.RaiseKW, LowerKW: (1 - b.Fraction) * all.LowerKW}
	}
	return free, all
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
