package thermostats

import (
	"cmp"
	"math"

	"github.com/gridloop/gridloop/handlers/internal/resource"
	"github.com/gridloop/gridloop/handlers/internal/resource/batteries"
	"github.com/gridloop/gridloop/internal/doubt"
	"github.com/gridloop/gridloop/wire"
)

// judge judges the parts of a reading beside its power.
type judge struct {
	Battery batteries.Judge `json:"battery,omitzero"`
	On      doubt.Series    `json:"on"`
	Starts  doubt.Check     `json:"starts"`
	Stops   doubt.Check     `json:"stops"`
	Charge  doubt.Series    `json:"charge,omitzero"`
}

// Vet implements resource.Vetter.
func (t *thermostats) Vet(m wire.FleetPower, v resource.Vetting) (wire.FleetPower, []error) {
	var doubts []error
	if t.fleet.Batteries > 0 && (m.Battery != nil || t.Judge.Battery.Power.Seen) {
		const typicalBatteryKW = 3
		state := t.Battery // the best guess for a reading that has lost it
		if m.Battery != nil {
			state, doubts = t.Judge.Battery.Vet(*m.Battery, typicalBatteryKW*float64(t.fleet.Batteries), v)
		}
		m.Battery = &state
	}
	if m.Cycling == nil {
		return m, doubts
	}
	if why := t.vetCycling(*m.Cycling, v); why != nil {
		m.Cycling, doubts = nil, append(doubts, why)
	}
	return m, doubts
}

// vetCycling returns why the counts are doubted, or nil. The power has been believed, so they may
// change by as many devices as it has.
func (t *thermostats) vetCycling(c wire.Cycling, v resource.Vetting) error {
	const deviations = 7
	profile, _ := t.profile()
	devices, eachKW := float64(t.fleet.Count), cmp.Or(profile.RatedKW, typicalKW)
	mostDevices := 1.5*devices + 5 // the configured count may be a little out of date
	// Devices switch by themselves about once in ten minutes.
	switches := devices * max(v.Elapsed.Seconds(), 1) / 600
	tolerance := 5 + 2*(math.Abs(v.ChangeKW)+v.MovedKW)/eachKW + switches + deviations*math.Sqrt(switches)

	on := doubt.Expectation{Value: float64(c.On), Tolerance: tolerance, Max: mostDevices}
	if _, d := t.Judge.On.Next(float64(c.On), on); d != nil {
		return d.Of("cycling.on")
	}
	own := doubt.Expectation{Value: switches / 2, Tolerance: tolerance, Max: mostDevices * max(v.Elapsed.Minutes(), 1), Corroborated: v.Elapsed == 0}
	if d := t.Judge.Starts.Judge(float64(c.Starts), own); d != nil {
		return d.Of("cycling.starts")
	}
	if d := t.Judge.Stops.Judge(float64(c.Stops), own); d != nil {
		return d.Of("cycling.stops")
	}
	if c.Charge == nil {
		return nil
	}
	// No room crosses its band in under two minutes, but any one may come, go or have its band moved.
	charge := doubt.Expectation{Value: *c.Charge, Tolerance: 0.05 + 2/devices + v.Elapsed.Minutes()/2, Max: 1}
	if _, d := t.Judge.Charge.Next(*c.Charge, charge); d != nil {
		return d.Of("cycling.charge")
	}
	return nil
}
