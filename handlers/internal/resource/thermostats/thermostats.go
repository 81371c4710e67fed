// Package thermostats is the resource of a fleet of thermostats behind one meter, with any
// batteries that hear the same commands.
package thermostats

import (
	"cmp"
	"errors"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/internal/released"
	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/handlers/internal/resource/batteries"
	"github.com/gridloop/gridloop/internal/estimation/baseline"
	"github.com/gridloop/gridloop/wire"
)

func init() {
	resource.Register("thermostats", func(c config.Config, f config.Fleet) resource.Resource {
		return &thermostats{fleet: f, follows: c.Has(config.DeclaredBaseline) && f.BaselineKW == 0}
	})
}

type thermostats struct {
	fleet   config.Fleet
	follows bool // whether the baseline goes on being learned after the warm-up

	WarmUp    warmUp    `json:"baseline"`
	Following following `json:"following,omitzero"`
	Judge     judge     `json:"judge,omitzero"`
	// Battery is zero for a fleet without batteries.
	Battery wire.BatteryState `json:"battery"`
	Gauge   batteries.Gauge   `json:"gauge,omitzero"`
}

// Subjects implements resource.Listener. The weather is all that it listens to.
func (*thermostats) Subjects() []string { return nil }

// Take implements resource.Listener.
func (t *thermostats) Take(m wire.Message, _ time.Time) error {
	if weather, ok := m.(wire.Weather); ok {
		t.WarmUp.anchor(t.fleet, weather.OutdoorC)
	}
	return nil
}

// Restored implements resource.Restorer.
func (t *thermostats) Restored(sameDevices bool) {
	if !sameDevices {
		t.WarmUp, t.Judge, t.Gauge = warmUp{}, judge{}, batteries.Gauge{}
	}
	if !sameDevices || !t.follows {
		t.Following = following{}
	}
}

// StorageKW implements resource.Storer.
func (t *thermostats) StorageKW(m wire.FleetPower) (float64, error) {
	switch {
	case t.fleet.Batteries == 0:
		return 0, nil
	case m.Battery == nil && t.Judge.Battery.Power.Seen:
		return t.Battery.PowerKW, nil
	case m.Battery == nil:
		return 0, errors.New("battery is missing, and the fleet has both thermostats and batteries")
	}
	return m.Battery.PowerKW, nil
}

// Read implements resource.Resource.
func (t *thermostats) Read(r resource.Reading) {
	beforeKW := r.BeforeKW - t.Battery.PowerKW
	before := t.Battery
	t.Battery = wire.BatteryState{}
	if t.fleet.Batteries > 0 {
		t.Battery = batteries.KeepingCharge(before, *r.Battery)
		t.Gauge.Add(before, t.Battery, r.Interval)
	}
	if r.Trusted {
		t.WarmUp.learn(t.fleet, r, beforeKW, r.PowerKW-t.Battery.PowerKW, t.follows)
	}
}

// Learn implements resource.Learner.
func (t *thermostats) Learn(r resource.Reading, response resource.Response) {
	if !t.follows || r.Interval == 0 {
		return
	}
	powerKW := r.PowerKW - t.Battery.PowerKW
	t.Following.count(r, t.fleet.Count, powerKW)
	t.Following.measure(r.Interval, powerKW, response.Headroom)
	profile, _ := t.profile()
	if r.Cycling == nil && profile.RatedKW > 0 {
		raiseKW := max(response.RaiseKW-batteries.Headroom(t.Battery).RaiseKW, 0)
		t.Following.probe(r, t.fleet.Count, powerKW, raiseKW, profile.RatedKW*float64(t.fleet.Count))
	}
	if profile.RatedKW == 0 {
		return
	}
	o, w := Outlook(t.fleet, profile, powerKW, r.OutdoorC), weather(t.fleet, profile.RatedKW, r.OutdoorC)
	if t.Following.Need == nil {
		// A fleet that is already under control, or whose baseline an earlier release learned, starts from that.
		if profile.Degrees > 0 || r.Commanded {
			powerKW = o.BaselineKW
		}
		t.Following.Need, t.Following.NeedKW = baseline.NewFollower(r.Time, powerKW, w), powerKW
		return
	}
	t.Following.follow(r, response.CommandedKW, o.Switched, w)
}

// profile returns how the thermostats behave when left alone, and reports false until that is known.
func (t *thermostats) profile() (baseline.Profile, bool) {
	p, known := t.WarmUp.profile(t.fleet)
	if t.follows {
		p.RatedKW = t.Following.ratedKW(t.fleet, p.RatedKW)
		stop, start := t.Following.rates()
		p.StopRate, p.StartRate = cmp.Or(t.fleet.StopsPerHour/3600, stop), cmp.Or(t.fleet.StartsPerHour/3600, start)
	}
	return p, known
}

// Plan implements resource.Planner.
func (t *thermostats) Plan(p resource.Present, from, to time.Time) resource.Plan {
	o := t.Outlook(p)
	baselineKW := o.BaselineKW
	if need := t.Following.Need; need != nil {
		baselineKW = need.Forecast(from, to, weather(t.fleet, o.Switched.RatedKW, p.OutdoorC))
	}
	plan := Plan(t.fleet, o, baselineKW)
	if !statesOffer(t.fleet) {
		plan.CapacityKW = t.Following.withinHeadroom(plan.CapacityKW)
	}
	return plan
}

// Outlook implements resource.Resource.
func (t *thermostats) Outlook(p resource.Present) resource.Outlook {
	profile, known := t.profile()
	if t.Following.Need != nil {
		profile.PowerKW, profile.Degrees = t.Following.NeedKW, 0
	}
	o := Outlook(t.fleet, profile, p.PowerKW-t.Battery.PowerKW, p.OutdoorC)
	o.MinKW, o.MaxKW = t.Battery.MinKW, o.MaxKW+t.Battery.MaxKW
	o.Known, o.Adjustable = known, batteries.Headroom(t.Battery)
	return o
}

// Show implements released.Shower.
func (t *thermostats) Show(f *released.Fields) {
	f.Battery, f.Learner, f.Learned = t.Battery, t.WarmUp.Learner, t.WarmUp.Learned
}
