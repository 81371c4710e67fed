package feeder

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/wire"
	"gonum.org/v1/gonum/floats"
)

// quarterAwardKW is a quarter of the usual award, a fifth of the rig's fleet's power.
const quarterAwardKW = 33

func TestOneZeroVoltageMovesNoSet(t *testing.T) {
	for _, before := range []int{0, 1, 30} {
		clean, r := newRig(t), newRig(t)
		clean.run(before + 6)
		r.run(before)
		r.run(1, voltageAt(49, 0))
		r.run(5)
		if kw := apartKW(clean.sets, r.sets); kw > 1 || len(r.sets) != len(clean.sets) || len(r.alerts) > 0 {
			t.Errorf("after %d steps: %d of %d sets, %.0f kW apart, and alerts %+v", before, len(r.sets), len(clean.sets), kw, r.alerts)
		}
		r.reported("voltage_pu of bus 49 is 0")
	}
}

func TestSteadyFeederIsNeverMadeToMove(t *testing.T) {
	old := newRig(t, func(c *config.Config) { *c = c.With() })
	old.run(1)
	if set := old.lastSet(); set.Max > -0.5 {
		t.Fatalf("the prior alone used to force a large move, but the set is %+v", set)
	}

	for name, interrupt := range map[string]func(*rig){
		"nothing": func(*rig) {},
		"a gap":   func(r *rig) { r.steps += 300; r.load -= 0.2; r.run(3); r.steps += 300; r.load += 0.2 },
		"a silent fleet": func(r *rig) {
			r.run(8, func(_ *wire.Meter, f *wire.Flexibility) { f.Bus = nil })
		},
		"a restart": func(r *rig) { sets := r.sets; *r = *r.copy(); r.sets = sets },
	} {
		r := newRig(t)
		r.run(2)
		interrupt(r)
		r.run(25)
		for _, set := range r.sets {
			if set.Max < 0 || set.Min > 0 || !set.Safe {
				t.Errorf("with %s, the set at %v is %+v", name, set.Time.Sub(noon), set.Bounds)
				break
			}
		}
		if first, last := r.sets[0], r.lastSet(); first.Max > 0 || last.Max <= 0 {
			t.Errorf("with %s, u_max goes from %g to %g; want a rise forbidden at first, and allowed later", name, first.Max, last.Max)
		}
	}
}

func TestRealViolationsAreActedOnAndAlertOnTime(t *testing.T) {
	for name, c := range map[string]struct {
		load     float64
		always   []spoiler
		during   []spoiler
		readings int // until the set sheds, or 0 if shedding can't help
	}{
		"a step of the load":  {load: 1.6, readings: 2},
		"that, by power only": {load: 2.2, always: []spoiler{noVoltages}, readings: 2},
		"a sag upstream":      {during: []spoiler{func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(0.95, m.VoltagePU) }}, readings: 2},
		"a sag at one meter":  {during: []spoiler{voltageAt(49, 0.9)}, readings: 2},
		"an outage":           {during: []spoiler{voltageAt(49, 0)}},
		"a blackout":          {during: []spoiler{func(m *wire.Meter, _ *wire.Flexibility) { clear(m.VoltagePU); clear(m.PKW); clear(m.QKVAr) }}},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.run(25, c.always...)
			began := r.now()
			if c.load > 0 {
				r.load = c.load
			}
			spoilers := slices.Concat(c.during, c.always)
			r.run(c.readings, spoilers...)
			if set := r.lastSet(); c.readings > 0 && set.Max > -0.9 {
				t.Errorf("after %d readings the set is %+v", c.readings, set.Bounds)
			}
			r.run(8, spoilers...)
			if a := r.fired(wire.Undervoltage); !a.Since.Equal(began) || a.Time.Sub(began) != 10*time.Second {
				t.Errorf("it began at %v, and the alert is %+v", began, a)
			}
		})
	}
}

func TestNullCostsOnlyItsCell(t *testing.T) {
	r := newRig(t)
	r.run(10, func(m *wire.Meter, _ *wire.Flexibility) {
		*m = wire.Meter{Feeder: m.Feeder, Time: m.Time, Bus: wire.Names{"16", "17", "18"}, VoltagePU: wire.Column{math.NaN(), 0.98, 0.90}}
	})
	if a := r.fired(wire.Undervoltage); a.Bus != "18" || a.Time.Sub(noon) != 10*time.Second {
		t.Errorf("got %+v", a)
	}
	r.fired(wire.BadData, "voltage_pu[0] of bus 16 is missing")
}

func TestVolts(t *testing.T) {
	inVolts := func(base float64) spoiler {
		return func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(base, m.VoltagePU) }
	}
	clean := newRig(t)
	clean.run(20)
	for _, base := range []float64{12470, 12470 / math.Sqrt(3)} {
		r := newRig(t)
		r.run(20, inVolts(base))
		if kw := apartKW(clean.sets, r.sets); kw > 1 || len(r.rejected) > 0 {
			t.Errorf("on %.0f V the sets are %.0f kW apart, with %+v", base, kw, r.rejected)
		}
		// Between lines, this many volts would be a healthy voltage to neutral.
		r.run(7, voltageAt(49, 0.57), inVolts(base))
		if a := r.fired(wire.Undervoltage); math.Abs(a.VoltagePU-0.57) > 1e-9 {
			t.Errorf("got %+v", a)
		}
	}
	for base, cause := range map[float64]string{12.47: "in kV", 240: "fits neither the bus's 12470 V", 100: "percentage"} {
		r := newRig(t)
		r.run(8, inVolts(base))
		r.fired(wire.BadData, cause)
	}
}

func TestLastingFaultsAreNamed(t *testing.T) {
	for name, c := range map[string]struct {
		spoil spoiler
		cause string
	}{
		"all in W":       {func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(1000, m.PKW); m.QKVAr, m.VoltagePU = nil, nil }, "1,000 times too large"},
		"all in MW":      {func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(0.001, m.PKW) }, "1,000 times too small"},
		"all reversed":   {func(m *wire.Meter, _ *wire.Flexibility) { floats.Scale(-1, m.PKW); floats.Scale(-1, m.QKVAr) }, "reversed"},
		"one bus in W":   {func(m *wire.Meter, _ *wire.Flexibility) { m.PKW[20] *= 1000 }, "p_kw of bus 21"},
		"a marker":       {func(m *wire.Meter, _ *wire.Flexibility) { m.QKVAr[20] = -999 }, "marker"},
		"an unknown bus": {func(m *wire.Meter, _ *wire.Flexibility) { m.Bus = append(wire.Names{"x"}, m.Bus[1:]...) }, `no bus "x"`},
		"a fleet in W":   {func(_ *wire.Meter, f *wire.Flexibility) { floats.Scale(1000, f.OffKW) }, "off_kw of bus 2"},
	} {
		for _, before := range []int{0, 5} {
			t.Run(fmt.Sprint(name, " after ", before), func(t *testing.T) {
				r := newRig(t)
				r.load = 0.5
				r.run(before)
				r.run(9, c.spoil)
				r.fired(wire.BadData, c.cause, "for 14s", "limit of 10s")
				r.run(3)
				if len(r.handler.Firing) > 0 {
					t.Errorf("still firing: %+v", r.handler.Firing)
				}
			})
		}
	}

	r := newRig(t)
	r.run(9, func(m *wire.Meter, _ *wire.Flexibility) {
		floats.Scale(1000, m.PKW)
		m.Bus, m.PKW, m.QKVAr, m.VoltagePU = m.Bus[1:], m.PKW[1:], nil, nil
	})
	r.fired(wire.NoData, "1,000 times too large", "That is 11.8s", "limit of 10s")
}

func TestOneFrozenMeterIsNamed(t *testing.T) {
	r := newRig(t)
	r.load = 0.5
	r.run(20)
	frozen := r.handler.picture.State.Buses[48].VoltagePU
	r.run(160, voltageAt(49, frozen))
	// The source's voltage has been constant all along, and is not among them.
	if a := r.fired(wire.BadData, "frozen", "5m0s"); a.Bus != "49" || len(r.rejected) > 10 {
		t.Errorf("got %+v after %d rejections", a, len(r.rejected))
	}
}

func TestRepeatDoesNotConfirmItself(t *testing.T) {
	r := newRig(t)
	r.run(20)
	m := r.meter()
	m.VoltagePU[48] = 0.9
	for range 3 {
		r.send(m)
	}
	if pu := r.handler.picture.State.Buses[48].VoltagePU; pu == 0.9 {
		t.Error("the voltage was believed")
	}
}

func TestOldFirstBatchGivesNoSet(t *testing.T) {
	r := newRig(t)
	r.run(1, func(m *wire.Meter, _ *wire.Flexibility) { m.Time = m.Time.Add(-24 * time.Hour) })
	if len(r.sets) > 0 {
		t.Errorf("got %+v", r.sets)
	}
	r.run(1)
	r.lastSet()
}

func TestOldRequestDisplacesNoNewerOne(t *testing.T) {
	r := newRig(t, func(c *config.Config) { c.Feeders[0].Coordination = config.Gate })
	request := func(seq uint64, at time.Time) {
		r.send(wire.Request{Command: wire.Command{Fleet: "ac", Time: at, Expires: at.Add(2 * rigStep), Epoch: 1, Seq: seq, U: -0.1}})
	}
	r.run(1)
	request(1, noon)
	r.run(1)
	request(1, noon)
	request(2, r.now())
	if len(r.commands) != 2 || r.commands[1].Seq != 2 {
		t.Errorf("got %+v", r.commands)
	}
	r.reported("request 1 is no newer than 1")
}

// Any one cell or column of any one message may be spoiled in any way, and the sets hardly differ.
func TestOneSpoiledFieldMovesNoSet(t *testing.T) {
	ways := []struct {
		name  string
		spoil func(float64) float64
	}{
		{"zero", func(float64) float64 { return 0 }},
		{"null", func(float64) float64 { return math.NaN() }},
		{"times 1,000", func(v float64) float64 { return v * 1000 }},
		{"over 1,000", func(v float64) float64 { return v / 1000 }},
		{"reversed", func(v float64) float64 { return -v }},
		{"extreme", func(float64) float64 { return 1e7 }},
		{"marker", func(float64) float64 { return 9999 }},
	}
	fields := []string{
		"PKW", "QKVAr", "VoltagePU", "Devices", "PowerKW", "On", "Off", "OnKW", "OffKW", "StartingKW", "StoppingKW",
		"BatteryKW", "BatteryMinKW", "BatteryHoldKW", "BatteryMaxKW",
	}
	withBatteries := func(c *config.Config) { c.Fleets[0].Batteries = 98 }
	const settled, after = 20, 3
	clean := newRig(t, withBatteries)
	clean.run(settled)
	warm := clean.copy(withBatteries)
	clean.run(after)
	if len(clean.rejected) > 0 {
		t.Fatalf("true telemetry is doubted: %+v", clean.rejected)
	}

	rng := rand.New(rand.NewPCG(3, 4))
	for _, field := range fields {
		for _, way := range ways {
			before, row, whole := []int{0, 1, settled}[rng.IntN(3)], rng.IntN(49), rng.IntN(2) == 0
			r := newRig(t, withBatteries)
			if before == settled {
				r = warm.copy(withBatteries)
			}
			r.run(before - r.steps)
			r.run(1, func(m *wire.Meter, f *wire.Flexibility) {
				value := reflect.ValueOf(*m).FieldByName(field)
				if !value.IsValid() {
					value = reflect.ValueOf(*f).FieldByName(field)
				}
				column, _ := value.Interface().(wire.Column)
				for i := range column {
					if whole || i == row {
						column[i] = way.spoil(column[i])
					}
				}
			})
			r.run(after - 1)
			if kw := apartKW(clean.sets, r.sets); kw > quarterAwardKW || len(r.alerts) > 0 || len(r.sets) < after-1 {
				t.Errorf("%s %s in step %d (row %d, whole column %v): %d sets, %.0f kW apart, alerts %+v", field, way.name, before, row, whole, len(r.sets), kw, r.alerts)
			}
		}
	}
}
