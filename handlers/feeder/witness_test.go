package feeder

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
	"gonum.org/v1/gonum/floats"
)

func noVoltages(m *wire.Meter, _ *wire.Flexibility) { m.VoltagePU = nil }

func voltagesTimes(factor float64) spoiler {
	return func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(factor, m.VoltagePU) }
}

func powerTimes(factor float64) spoiler {
	return func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(factor, m.PKW) }
}

func TestVoltagesOfOneBatchDoNotVouchForEachOther(t *testing.T) {
	const settled, after = 20, 6
	clean := newRig(t)
	clean.run(settled)
	warm := clean.copy()
	clean.run(after)
	for name, c := range map[string]struct {
		spoil    []spoiler
		readings int
	}{
		"all a tenth low":        {[]spoiler{voltagesTimes(0.9)}, 1},
		"all a tenth high":       {[]spoiler{voltagesTimes(1.1)}, 1},
		"two at 0.8":             {[]spoiler{voltageAt(5, 0.8), voltageAt(18, 0.8)}, 1},
		"all times √3, for long": {[]spoiler{voltagesTimes(1.732)}, 4},
		"all over √3, for long":  {[]spoiler{voltagesTimes(0.577)}, 4},
		"one at 1.9, for long":   {[]spoiler{voltageAt(49, 1.9)}, 4},
	} {
		r := warm.copy()
		r.run(c.readings, c.spoil...)
		r.run(after - c.readings)
		if kw := apartKW(clean.sets, r.sets); kw > 1 || len(r.sets) != after {
			t.Errorf("%s: %d sets, %.0f kW apart", name, len(r.sets), kw)
		}
	}
}

func TestOneBatchOfPowerForcesNoMoveAndLeavesNoTrace(t *testing.T) {
	const steps = 24
	for _, always := range [][]spoiler{nil, {noVoltages}} {
		// Without voltages, the default model error alone would force a move on this feeder.
		stated := func(c *config.Config) {
			if always != nil {
				exactModel(c)
			}
		}
		clean := newRig(t, stated)
		clean.run(steps, always...)
		for _, before := range []int{0, 1, 19} {
			for _, factor := range []float64{0.6, 1.2, 2} {
				r := newRig(t, stated)
				r.run(before, always...)
				r.run(1, append(always, powerTimes(factor))...)
				r.run(steps-before-1, always...)
				name := fmt.Sprintf("times %g in step %d, with voltages %v", factor, before, always == nil)
				if i := slices.IndexFunc(r.sets, func(s wire.Constraint) bool { return s.Max < 0 || s.Min > 0 }); i >= 0 {
					t.Errorf("%s: set %d is %+v", name, i, r.sets[i].Bounds)
				}
				if kw := apartKW(clean.sets, r.sets[len(r.sets)-3:]); kw > 10 {
					t.Errorf("%s: the last sets are %.0f kW apart", name, kw)
				}
			}
		}
	}
}

func TestSuddenLoadForbidsAtOnceAndForcesAtTheNextReading(t *testing.T) {
	r := newRig(t)
	r.run(25)
	r.load = 1.2
	r.run(1)
	if set := r.lastSet(); set.Max != 0 {
		t.Errorf("the first set is %+v", set.Bounds)
	}
	r = r.copy()
	r.run(1)
	if set := r.lastSet(); set.Max >= 0 {
		t.Errorf("the second set is %+v", set.Bounds)
	}
}

func TestSagAlertsOnTimeDespiteFaults(t *testing.T) {
	rename := func(name string) spoiler {
		return func(m *wire.Meter, _ *wire.Flexibility) { m.Bus = slices.Replace(slices.Clone(m.Bus), 2, 3, name) }
	}
	frozen := newRig(t).meter().VoltagePU
	allOne := func(m *wire.Meter, _ *wire.Flexibility) { m.VoltagePU = slices.Repeat(wire.Column{1}, len(m.Bus)) }
	for name, c := range map[string]struct {
		sound int // readings before the fault
		spoil spoiler
		cause string
	}{
		"an unknown bus":  {20, rename("x2"), `no bus "x2"`},
		"a repeated bus":  {20, rename("7"), `"7" appears twice`},
		"frozen voltages": {20, func(m *wire.Meter, _ *wire.Flexibility) { m.VoltagePU = slices.Clone(frozen) }, "frozen"},
		"1.0 everywhere":  {20, allOne, "frozen"},
		"1.0 all along":   {0, allOne, "frozen"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.run(c.sound)
			r.run(4, c.spoil)
			began := r.now()
			r.load = 1.8
			r.run(10, c.spoil)
			if a := r.fired(wire.Undervoltage); !a.Since.Equal(began) || a.Time.Sub(began) != 10*time.Second {
				t.Errorf("it began at %v, and the alert is %+v", began, a)
			}
			r.reported(c.cause)
			r.fired(wire.BadData, c.cause)
		})
	}
}

func TestCoarseVoltagesAreNotFrozen(t *testing.T) {
	r := newRig(t)
	for step := range 40 {
		r.load = 0.5 + 0.015*float64(step)
		r.run(1, func(m *wire.Meter, _ *wire.Flexibility) {
			for i, pu := range m.VoltagePU {
				m.VoltagePU[i] = float64(int(100*pu+0.5)) / 100
			}
		})
	}
	if slices.ContainsFunc(r.rejected, func(m wire.Rejected) bool { return strings.Contains(m.Reason, "frozen") }) {
		t.Errorf("got %+v", r.rejected)
	}
}

func TestMisnamedRowOfADeclarationIsBridged(t *testing.T) {
	clean, r := newRig(t), newRig(t)
	clean.run(6)
	r.run(3)
	r.run(2, func(_ *wire.Meter, f *wire.Flexibility) { f.Bus = slices.Replace(slices.Clone(f.Bus), 2, 3, "x2") })
	r.run(1)
	if kw := apartKW(clean.sets, r.sets); kw > 1 || len(r.sets) != len(clean.sets) {
		t.Errorf("%d sets, %.0f kW apart", len(r.sets), kw)
	}
	r.reported(`no bus "x2"`)
}

func TestWrongMeterClockIsNamed(t *testing.T) {
	for by, words := range map[time.Duration]string{time.Hour: "1h0m0s ahead", -time.Hour: "1h0m0s behind"} {
		r := newRig(t)
		r.load = 0.5
		r.run(3)
		r.run(16, func(m *wire.Meter, _ *wire.Flexibility) { m.Time = m.Time.Add(by) })
		r.fired(wire.WrongClock, words)
		r.run(10)
		if len(r.handler.Firing) > 0 {
			t.Errorf("still firing: %+v", r.handler.Firing)
		}
	}
}
