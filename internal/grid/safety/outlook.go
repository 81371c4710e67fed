package safety

import (
	"math"

	"github.com/gridloop/gridloop/internal/grid"
	"github.com/gridloop/gridloop/internal/grid/forecast"
)

// Beyond these counts, devices are modelled as fewer and larger ones. That keeps
// the mean, overstates the variance and bounds the size of a [table].
const (
	maxCommanded   = 100_000
	maxOwnSwitches = 1000
)

// An Outlook is what the utility knows about a feeder's next step.
type Outlook struct {
	// Load is the load if no device changes: the uncontrolled load plus the fleets'
	// present power. Its Std may be empty.
	Load   forecast.Distribution
	Groups []Group
	// Positions are those of the model's controls, or nil if they are at rest.
	Positions []int
	// Gain, OffsetPU and MarginPU allow for the model's error. Each is empty, or has a value for every
	// bus. The voltage is taken to be Gain × computed + OffsetPU, and must stay MarginPU within its
	// limits. A gain is positive, and 1 by default.
	Gain, OffsetPU, MarginPU []float64
}

// A Group is one fleet's devices at one place. A place may have several. No field but
// KVArPerKW is negative.
type Group struct {
	// Connection spreads the group's power over buses.
	Connection grid.Connection
	// Fleet numbers the fleets from 0. The groups of one fleet get the same command.
	Fleet   int
	Devices float64

	// Under u > 0 each of Off thermostats starts with probability u, and under u < 0
	// each of On stops with probability -u. OnKW and OffKW sum their ratings.
	On, Off, OnKW, OffKW float64
	// StartingKW and StoppingKW are the ratings that are expected to switch by
	// themselves. They do so in Poisson numbers of the mean rating.
	StartingKW, StoppingKW float64
	// KVArPerKW is the thermostats' reactive power.
	KVArPerKW float64

	// RaiseKW and LowerKW are how far u = 1 and u = -1 move the batteries, which
	// respond in exact proportion and draw no reactive power.
	RaiseKW, LowerKW float64
}

// commanded returns how many thermostats u may switch, and the change that each makes.
func (g *Group) commanded(u float64) (count, eachKW float64) {
	count, kw := g.Off, g.OffKW
	if u < 0 {
		count, kw = g.On, -g.OnKW
	}
	if kw == 0 {
		return 0, 0
	}
	count = min(max(math.Round(count), 1), maxCommanded)
	return count, kw / count
}

// commandedKW returns the expected change of the thermostats' power due to u.
func (g *Group) commandedKW(u float64) float64 {
	if u < 0 {
		return u * g.OnKW
	}
	return u * g.OffKW
}

// thermostatKW returns the expected change of the thermostats' power, with their own switches.
func (g *Group) thermostatKW(u float64) float64 {
	return g.commandedKW(u) + g.StartingKW - g.StoppingKW
}

// commandedVariance returns the variance of the change due to u, in kW².
func (g *Group) commandedVariance(u float64) float64 {
	count, each := g.commanded(u)
	p := math.Abs(u)
	return count * p * (1 - p) * each * each
}

// batteryKW returns the change of the batteries' power due to u.
func (g *Group) batteryKW(u float64) float64 {
	if u < 0 {
		return u * g.LowerKW
	}
	return u * g.RaiseKW
}

// switchKW returns the size of a switch that a thermostat makes by itself, or 0 if
// none is expected. A group with every thermostat locked shows no rating, and has
// that of the feeder's other groups, typicalKW.
func (g *Group) switchKW(typicalKW float64) float64 {
	most := max(g.StartingKW, g.StoppingKW)
	switch {
	case !(most > 0):
		return 0
	case g.On+g.Off > 0 && g.OnKW+g.OffKW > 0:
		typicalKW = (g.OnKW + g.OffKW) / (g.On + g.Off)
	case typicalKW == 0:
		return most
	}
	return max(typicalKW, most/maxOwnSwitches)
}

// typicalKW returns the mean rating of all free thermostats, or 0 if there are none.
func (o *Outlook) typicalKW() float64 {
	var count, kw float64
	for i := range o.Groups {
		g := &o.Groups[i]
		count += g.On + g.Off
		kw += g.OnKW + g.OffKW
	}
	if count == 0 {
		return 0
	}
	return kw / count
}

// at returns an element of an optional column, or 0 if the column is empty.
func at(column []float64, i int) float64 {
	if len(column) == 0 {
		return 0
	}
	return column[i]
}
