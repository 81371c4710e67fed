package frequency_test

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/frequency"
	"github.com/gridloop/gridloop/wire"
)

func at(s float64) time.Time {
	return time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC).Add(time.Duration(s * float64(time.Second)))
}

func handler(nominalHz float64) *frequency.Handler {
	c := config.Default()
	c.Frequency = new(c.FrequencyOrDefault())
	c.Frequency.NominalHz = nominalHz
	return frequency.New(c, config.NewReserveFleet("hp"))
}

// dip falls by 0.3 Hz from 10 s to 11 s, stays until 46 s, and is back at 47 s.
func dip(s float64) float64 { return -0.3 * min(max(min(s-10, 47-s), 0), 1) }

// minute is a minute of samples in batches of a second, with a fleet that delivers 90%.
func minute(nominalHz, side float64, perSecond int) []wire.Message {
	in := []wire.Message{wire.Offer{Fleet: "hp", Time: at(0), Awarded: wire.Reserve{ShedKW: 1000, AbsorbKW: 500}}}
	for s := 1.0; s <= 60; s++ {
		m := wire.Frequency{Time: at(s), StepS: 1 / float64(perSecond)}
		for i := range perSecond {
			m.Hz = append(m.Hz, nominalHz+side*dip(s-1+float64(i+1)*m.StepS))
		}
		cutKW := 0.9 * min(-dip(s-0.5)/0.2, 1) * (750*side + 250)
		in = append(in, wire.Tick{Party: wire.Aggregator, Time: at(s)}, m, wire.FleetPower{Fleet: "hp", Time: at(s), PowerKW: 2000 - cutKW})
	}
	return in
}

func play[M wire.Message](t *testing.T, h *frequency.Handler, in ...wire.Message) (kept []M) {
	t.Helper()
	for _, m := range in {
		out, err := h.Handle(m)
		if err != nil {
			t.Fatal(err)
		}
		for _, o := range out {
			_, setAside := o.(wire.Rejected) // its unit would fill in the rest
			if err := o.Validate(); err != nil && !setAside {
				t.Fatal(err)
			}
			if o, ok := o.(M); ok {
				kept = append(kept, o)
			}
		}
	}
	return kept
}

func TestEventIsMeasured(t *testing.T) {
	for _, tc := range []struct {
		nominalHz, side, awardKW float64
		perSecond                int
		kind                     wire.EventKind
	}{{50, 1, 1000, 50, wire.UnderFrequency}, {60, -1, 500, 50, wire.OverFrequency}, {50, 1, 1000, 1, wire.UnderFrequency}} {
		events := play[wire.Event](t, handler(tc.nominalHz), minute(tc.nominalHz, tc.side, tc.perSecond)...)
		if len(events) != 2 || events[0].Final || !events[1].Final || events[1].Cut || !events[0].Time.Equal(events[1].Time) {
			t.Fatalf("%+v: %+v", tc, events)
		}
		e := events[1]
		near := func(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance }
		if e.Kind != tc.kind || !near(e.NadirHz, tc.nominalHz-0.3*tc.side, 1e-9) || !near(e.RoCoFHzPerS, -0.3*tc.side, 1e-6) ||
			e.PeakRequiredKW != tc.awardKW || !near(e.RequiredKWh/tc.awardKW*3600, 36.27, 0.8) ||
			!near(*e.DeliveredKWh/e.RequiredKWh, 0.9, 0.03) || !near(*e.PeakDeliveredKW, 0.9*tc.awardKW, 1) {
			t.Errorf("%+v: %+v, delivering %g kWh", tc, e, *e.DeliveredKWh)
		}
	}
}

func TestAReadingMayComeBeforeItsFrequency(t *testing.T) {
	in := minute(50, 1, 50)
	want := play[wire.Event](t, handler(50), in...)[1]
	for i := 2; i < len(in); i += 3 {
		in[i], in[i+1] = in[i+1], in[i]
	}
	if got := play[wire.Event](t, handler(50), in...)[1]; !reflect.DeepEqual(got, want) {
		t.Errorf("delivered %g kWh, and %g kWh with the frequency first", *got.DeliveredKWh, *want.DeliveredKWh)
	}
}

func TestASlowEventIsNotTakenAsDelivered(t *testing.T) {
	in := minute(50, 1, 1)[:1]
	for s := 1.0; s <= 600; s++ {
		hz := 50 - min(s/4000, (590-s)/10)
		in = append(in, wire.Tick{Party: wire.Aggregator, Time: at(s)}, wire.FleetPower{Fleet: "hp", Time: at(s), PowerKW: 2000},
			wire.Frequency{Time: at(s), Hz: wire.Column{min(hz, 50)}})
	}
	if e := play[wire.Event](t, handler(50), in...)[1]; e.RequiredKWh < 40 || math.Abs(*e.DeliveredKWh) > 0.01 {
		t.Errorf("a fleet that did nothing delivered %g kWh of %g", *e.DeliveredKWh, e.RequiredKWh)
	}
}

func TestImplausibleReadingsTriggerNothing(t *testing.T) {
	for want, m := range map[string]wire.Frequency{
		"lost its voltage": {Time: at(1.1), Hz: wire.Column{49.9, 0, 0}, StepS: 0.02},
		"nominal_hz":       {Time: at(1.1), Hz: wire.Column{60}},
		"faster than":      {Time: at(1.1), Hz: wire.Column{50, 49, 49}, StepS: 0.02},
		"lost its supply":  {Time: at(2), Hz: wire.Column{49.5, 49.5}, StepS: 0.02, VoltagePU: new(0.1)},
	} {
		h := handler(50)
		play[wire.Event](t, h, minute(50, 1, 50)[:4]...)
		before, _ := h.Save()
		out, err := h.Handle(m)
		if after, _ := h.Save(); err == nil || !strings.Contains(err.Error(), want) || len(out) > 0 || string(after) != string(before) {
			t.Errorf("got %v and %v, want %q and no change", out, err, want)
		}
	}
}

func TestOneStraySampleIsNoEvent(t *testing.T) {
	m := wire.Frequency{Time: at(3), Hz: wire.Column{50, 49.5, 50}, StepS: 1}
	if events := play[wire.Event](t, handler(50), wire.Tick{Party: wire.Aggregator, Time: at(3)}, m); len(events) > 0 {
		t.Errorf("%+v", events)
	}
}

func TestSilenceCutsAnEventShortAndAlerts(t *testing.T) {
	in := minute(50, 1, 50)[:61]
	in = append(in, wire.Tick{Party: wire.Aggregator, Time: at(40)})
	if e := play[wire.Event](t, handler(50), in...); len(e) != 2 || !e[1].Cut {
		t.Errorf("%+v", e)
	}
	in = append(in, wire.Frequency{Time: at(41), Hz: wire.Column{50}}, wire.Tick{Party: wire.Aggregator, Time: at(41)})
	if a := play[wire.Alert](t, handler(50), in...); len(a) != 2 || a[0].State != wire.Firing || a[1].State != wire.Resolved {
		t.Errorf("%+v", a)
	}
}

func TestSnapshotAtAnyPointChangesNothing(t *testing.T) {
	in := minute(50, 1, 10)
	want := play[wire.Message](t, handler(50), in...)
	for i := 0; i < len(in); i += 7 {
		first, second := handler(50), handler(50)
		got := play[wire.Message](t, first, in[:i]...)
		if saved, err := first.Save(); err != nil || second.Load(saved) != nil {
			t.Fatal(err)
		}
		if got = append(got, play[wire.Message](t, second, in[i:]...)...); !reflect.DeepEqual(got, want) {
			t.Fatalf("the output differs after a snapshot at %d", i)
		}
	}
}
