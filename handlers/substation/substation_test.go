package substation_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/estimation/individual"
	"github.com/gridloop/gridloop/wire"
)

func TestAPacketEveryStepMakesTheEstimateExact(t *testing.T) {
	for _, estimator := range estimators {
		t.Run(string(estimator), func(t *testing.T) {
			s := enrolled(t, estimator, 6)
			s.noiseC, s.noiseKW = 0.005, 4
			for range 200 {
				s.force()
				s.pass()
				s.send(s.packet(1, s.houses[:2]...))
				s.send(s.packet(1, s.houses[2:]...))
				s.wantExact(s.read(), s.houses...)
			}
		})
	}
}

func TestCommandsActInTheirOwnStepAcrossGaps(t *testing.T) {
	s := enrolled(t, config.Prediction, 10)
	for range 200 {
		s.force()
		if s.k%20 >= 10 { // the reading arrives after a command that it doesn't include
			s.wantExact(s.read(), s.houses...)
		}
		s.pass()
	}
}

func TestCommandsThatDoNotAct(t *testing.T) {
	for name, spoil := range map[string]func(*street, *wire.Command){
		"expired":      func(s *street, c *wire.Command) { c.Expires = at(s.k) },
		"old epoch":    func(_ *street, c *wire.Command) { c.Epoch-- },
		"repeated":     func(_ *street, c *wire.Command) { c.Seq-- },
		"no threshold": func(_ *street, c *wire.Command) { c.Threshold = nil },
	} {
		t.Run(name, func(t *testing.T) {
			s := enrolled(t, config.Prediction, 10)
			s.run(3)
			c := s.command(1, 0)
			spoil(s, &c)
			s.send(c)
			s.pass()
			s.wantExact(s.read(), s.houses...)
		})
	}
}

func TestALatePacketIsRolledForwardPastABlockedCommand(t *testing.T) {
	s := newStreet(t, config.Prediction, 4, 1)
	s.weather()
	s.send(s.inventory(s.houses...))
	s.send(s.packet(1, s.houses[1]))
	s.read()
	late := s.packet(1, s.houses...)

	c := s.command(1, 0)
	c.Blocked = &wire.Blocked{Bus: []string{"h1", "h3"}, Share: wire.Column{1, 1}}
	s.send(c)
	s.input = individual.Input{Direction: 1, Blocked: []float64{0, 1, 0, 1}}
	s.pass()
	e := s.read()
	if e.Unmodelled != 3 {
		t.Errorf("%d are unmodelled", e.Unmodelled)
	}
	s.wantExact(e, s.houses[1])

	s.run(350)
	s.send(late)
	s.wantExact(s.run(1), s.houses...)
}

func TestAnOlderPacketIsIgnored(t *testing.T) {
	s := enrolled(t, config.Prediction, 4)
	s.run(10)
	old := s.packet(1, s.houses...)
	old.TempC[0] += 3
	s.run(10)
	s.send(s.packet(quarter, s.houses...))
	s.send(old)
	e := s.run(1)
	s.wantExact(e, s.houses...)
	if e.PacketAgeS != 10 {
		t.Errorf("the packet's age is %g", e.PacketAgeS)
	}
}

func TestALongSilenceIsSurvived(t *testing.T) {
	s := enrolled(t, config.Filter, 4)
	for range 12 * quarter {
		s.pass()
	}
	if e := s.read(); len(e.Device)+e.Unmodelled != 0 {
		t.Errorf("after 3h without packets: %+v", e)
	}
	s.pass()
	bare := s.packet(quarter, s.houses...)
	bare.LowC, bare.HighC, bare.RatedKW = nil, nil, nil
	s.send(bare)
	s.wantExact(s.read(), s.houses...)
}

func TestDevicesComeAndGoWithoutDisturbingTheOthers(t *testing.T) {
	s := newStreet(t, config.Prediction, 5, 1)
	h := s.houses
	s.weather()
	s.send(s.inventory(h[:4]...))
	s.send(s.packet(1, h[3], h[2], h[1], h[0]))
	s.read()
	s.wantExact(s.run(40), h[:4]...)

	s.send(wire.Inventory{Substation: "s", Time: at(s.k), Leave: []string{"h1"}})
	s.wantExact(s.run(40), h[0], h[2], h[3])

	s.send(s.inventory(h[4]))
	s.send(s.packet(quarter, h[4]))
	s.wantExact(s.run(40), h[0], h[2], h[3], h[4])

	h[2].LowC, h[2].HighC = h[2].LowC+1, h[2].HighC+1
	s.send(s.packet(quarter, h[2]))
	s.wantExact(s.run(40), h[0], h[2], h[3], h[4])

	replace := s.inventory(h[4], h[0])
	replace.Replace = true
	s.send(replace)
	s.wantExact(s.run(40), h[4], h[0])
}

func TestANewSetpointLeavesTheOthersBeliefsAlone(t *testing.T) {
	var spreads [2]wire.Column
	for i, byC := range []float64{0, 1} {
		s := enrolled(t, config.Filter, 5)
		s.run(40)
		s.pass()
		s.houses[0].HighC += byC
		s.send(s.packet(1, s.houses[0]))
		spreads[i] = s.read().IfOn.Spread[1:]
	}
	if !slices.Equal(spreads[0], spreads[1]) {
		t.Errorf("got %v, want %v", spreads[1], spreads[0])
	}
}

func TestBadInputIsRefusedAndChangesNothing(t *testing.T) {
	s := enrolled(t, config.Prediction, 4)
	s.run(5)
	watts, future := s.reading(), s.reading()
	watts.Time, watts.PowerKW = at(6), 1000*watts.PowerKW
	future.Time = future.Time.AddDate(10, 0, 0)
	early, late := s.packet(1, s.houses...), s.packet(1, s.houses...)
	early.Time, late.Time = future.Time, at(-400)
	stranger := wire.DeviceStates{Substation: "s", Time: at(5), Device: []string{"x"}, TempC: wire.Column{20}, On: wire.Column{1}}
	for _, c := range []struct {
		m   wire.Message
		why string
	}{
		{watts, "as W"}, {future, "future"}, {s.reading(), "repeated"},
		{early, "future"}, {late, "late"}, {stranger, "no inventory"},
	} {
		if _, err := s.try(c.m); err == nil || !strings.Contains(err.Error(), c.why) {
			t.Errorf("%T: got %v, want %q", c.m, err, c.why)
		}
	}
	s.wantExact(s.run(20), s.houses...)
}

// miss runs four hours with a packet every quarter, and returns the root mean square error
// of the devices' estimated power after the first.
func (s *street) miss(missing float64) float64 {
	s.noiseC, s.noiseKW = 0.005, 5
	var squares float64
	for s.k < 16*quarter {
		s.force()
		s.pass()
		if s.k%quarter == 0 {
			s.send(s.packet(quarter, slices.DeleteFunc(slices.Clone(s.houses), func(*house) bool { return s.rng.Float64() < missing })...))
		}
		if e := s.read(); s.k > 4*quarter {
			kw := e.PowerKW - s.devicesKW()
			squares += kw * kw
		}
	}
	return math.Sqrt(squares / (12 * quarter))
}

func TestTheFilterBeatsPredictionWithLessToGoOn(t *testing.T) {
	type knowledge struct {
		fitted, unforecast, noWeather bool
		missing                       float64
	}
	miss := func(estimator config.Method, k knowledge) (kw float64) {
		const seeds = 3
		for seed := range uint64(seeds) {
			s := newStreet(t, estimator, 20, seed)
			if s.unforecast = k.unforecast; k.unforecast {
				s.wanderKW = 0.6
			}
			if !k.noWeather {
				s.weather()
			}
			if !k.fitted {
				s.send(s.inventory(s.houses...))
			}
			kw += s.miss(k.missing) / seeds
		}
		return kw
	}
	limit := 0.75 * miss(config.Prediction, knowledge{})
	for _, k := range []knowledge{
		{}, {fitted: true}, {noWeather: true}, {missing: 0.2}, {unforecast: true}, {fitted: true, unforecast: true, missing: 0.2},
	} {
		got := miss(config.Filter, k)
		if t.Logf("%+v: %.2f kW", k, got); got > limit {
			t.Errorf("that is above %.2f kW", limit)
		}
	}
	t.Logf("prediction: %.2f kW", limit/0.75)
}

func TestAnUnmodelledDeviceBelongsToTheUncontrolledLoad(t *testing.T) {
	s := newStreet(t, config.Prediction, 4, 1)
	s.weather()
	s.send(s.inventory(s.houses[1:]...))
	s.send(s.packet(1, s.houses...))
	e := s.read()
	if want := s.loadKW + s.houses[0].RatedKW; e.Unmodelled != 1 || math.Abs(e.UncontrolledKW-want) > 0.1 {
		t.Errorf("%d unmodelled and %g kW, want 1 and %g", e.Unmodelled, e.UncontrolledKW, want)
	}
	s.run(quarter)
	s.send(s.packet(quarter, s.houses...))
	if e = s.run(1); e.Unmodelled != 0 || e.UncontrolledKW != s.loadKW {
		t.Errorf("after a packet: %d unmodelled and %g kW", e.Unmodelled, e.UncontrolledKW)
	}
}

func BenchmarkFourHours(b *testing.B) {
	for _, estimator := range estimators[:2] {
		b.Run(string(estimator), func(b *testing.B) {
			s := enrolled(b, estimator, 20)
			s.miss(0)
			for b.Loop() {
				h := s.newHandler()
				for _, m := range s.log {
					_, _ = h.Handle(m)
				}
			}
			state, _ := s.handler.Save()
			b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(b.N*s.k), "µs/step")
			b.ReportMetric(float64(len(state)), "B/save")
		})
	}
}
