package sim

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/handlers/frequency"
	"github.com/gridloop/gridloop/internal/control/droop"
	"github.com/gridloop/gridloop/internal/grid/swing"
	"github.com/gridloop/gridloop/wire"
)

const (
	// subStep is the spacing of the frequency's samples.
	subStep = 20 * time.Millisecond
	// resolutionHz is how far the filtered frequency moves before the devices are shown it.
	resolutionHz = 0.0001
	// The default sizes of the area, without and with a recorded trace.
	islandMW, mainlandMW = 50, 30_000
)

// Trace returns a recorded frequency in Hz, at a time counted from the world's origin.
type Trace func(elapsed time.Duration) float64

// Grid simulates the frequency of the synchronous area that the reserve fleets serve. The frequency follows
// the simulated events or the recorded trace, and is also moved by the fleets' response: the difference
// between each fleet and its twin, which is the same fleet left alone.
type Grid struct {
	// Truth is the frequency during the last step. It is for reports; handlers see only the meter.
	Truth GridTruth

	fleets []*Fleet
	curve  droop.Curve
	trace  Trace
	events []config.GridEvent
	// with is the area with the fleets' response, and without the same area without it.
	with, without swing.Area
	spacing       time.Duration

	filter device.Filter
	// quietHz is the deviation from nominal within which no device can trigger, whatever its meter's error.
	quietHz float64
	// shownHz is the filtered frequency when the devices were last sampled, at shownAt.
	shownHz float64
	shownAt time.Time
}

// GridTruth holds a step's evenly spaced samples, the last at its end. The next step
// overwrites them.
type GridTruth struct {
	// Hz is the frequency, and HzWithout what it would be had the fleets never responded.
	Hz, HzWithout []float64
	// Activation is the share of the reserve that the droop curve asks for, at the frequency
	// as an exact meter would filter it. It is positive for less consumption.
	Activation []float64
	// ResponseKW is how much less the fleets draw than their twins.
	ResponseKW []float64
}

func newGrid(c config.Config, trace Trace, fleets []*Fleet) *Grid {
	f, step := c.FrequencyOrDefault(), c.StepOrDefault()
	s, n := f.Simulation, step/subStep
	g := &Grid{
		Truth:  GridTruth{make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)},
		fleets: fleets, curve: frequency.Curve(c), trace: trace, spacing: step / n,
		quietHz: f.Droop[0].DeviationHz - s.AccuracyHz - device.HysteresisHz,
	}
	sizeMW := cmp.Or(s.SizeMW, mainlandMW)
	if trace == nil {
		sizeMW, g.events = cmp.Or(s.SizeMW, islandMW), s.Events
		g.trace = func(time.Duration) float64 { return f.NominalHz }
	}
	g.with = swing.Area{
		NominalHz: f.NominalHz, SizeKW: 1000 * sizeMW, InertiaS: s.InertiaS, Damping: s.Damping,
		Droop: s.GovernorDroop, GovernorLag: s.GovernorLag, Restore: s.Restore,
	}
	g.without = g.with
	return g
}

// advance runs the step that begins at now, once the fleets' thermostats have acted.
func (g *Grid) advance(now time.Time, elapsed time.Duration) {
	t, n := &g.Truth, len(g.Truth.Hz)
	responseKW := g.responseKW()
	for i := range n {
		lossKW := g.lossKW(elapsed)
		now, elapsed = now.Add(g.spacing), elapsed+g.spacing
		recorded := g.trace(elapsed)
		t.Hz[i] = recorded + g.with.Advance(g.spacing, responseKW-lossKW)
		t.HzWithout[i] = recorded + g.without.Advance(g.spacing, -lossKW)
		filtered := g.filter.Add(now, t.Hz[i])
		owesSwitch := i == 0 && slices.ContainsFunc(g.fleets, func(f *Fleet) bool { return f.reserve.switchPending })
		if g.moved(filtered) || owesSwitch {
			g.show(now, filtered, float64(n-1-i)/float64(n))
			responseKW = g.responseKW()
		}
		t.Activation[i], t.ResponseKW[i] = g.curve.Activation(filtered), responseKW
	}
}

func (g *Grid) responseKW() (kw float64) {
	for _, f := range g.fleets {
		kw += f.reserve.twin.steadyKW() - f.reserve.powerKW
	}
	return kw
}

// lossKW sums the generation that the events have taken away so far.
func (g *Grid) lossKW(elapsed time.Duration) (kw float64) {
	for _, e := range g.events {
		if elapsed < e.At {
			continue
		}
		kw += 1000 * e.LossMW
		if e.Every > 0 {
			kw += 1000 * e.LossMW * float64((elapsed-e.At)/e.Every)
		}
	}
	return kw
}

// moved reports whether the devices need a new reading: whether the filtered frequency has changed enough
// since their last, and is or was far enough from nominal, to cross a trigger.
func (g *Grid) moved(filteredHz float64) bool {
	nominal := g.curve.NominalHz
	return math.Abs(filteredHz-g.shownHz) >= resolutionHz && max(math.Abs(filteredHz-nominal), math.Abs(g.shownHz-nominal)) > g.quietHz
}

// show gives the devices a reading of the frequency, when the share left of the step remains. To save time
// they have not been given the samples since shownAt. Their filters are linear, so one reading can replace
// those: the value that brings a filter from shownHz to filteredHz.
func (g *Grid) show(now time.Time, filteredHz, left float64) {
	gain := -math.Expm1(-float64(now.Sub(g.shownAt)) / float64(device.FilterLag))
	hz := g.shownHz + (filteredHz-g.shownHz)/gain
	g.shownHz, g.shownAt = filteredHz, now
	for _, f := range g.fleets {
		f.sampleFrequency(now, hz, left)
	}
}

// report returns the frequency meter's message for the step that ends at now. If the frequency stayed within
// the droop curve's dead band, it has only the newest sample.
func (g *Grid) report(now time.Time) wire.Frequency {
	m, samples, nominal := wire.Frequency{Time: now}, g.Truth.Hz, g.curve.NominalHz
	if slices.ContainsFunc(samples, func(hz float64) bool { return math.Abs(hz-nominal) > g.curve.Points[0].DeviationHz }) {
		m.StepS = g.spacing.Seconds()
	} else {
		samples = samples[len(samples)-1:]
	}
	for _, hz := range samples {
		m.Hz = append(m.Hz, math.Round(hz*1e4)/1e4)
	}
	return m
}
