package dnp3

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

var noon = time.Date(2026, 7, 1, 12, 10, 0, 0, time.UTC)

func configured(t testing.TB, dnp3 string) config.Config {
	t.Helper()
	text := "mode: active\nfleets: [{id: b, kind: battery, count: 1000}]\ngateway:\n  dnp3: {" + dnp3 + "}"
	return must.Get(config.Parse("test.yaml", []byte(text)))(t)
}

// A bench is a market with the messages that it has published.
type bench struct {
	*market
	signals []float64
	awards  []wire.Award
}

func newBench(t testing.TB, points string) *bench {
	b := &bench{market: newMarket(configured(t, "listen: '127.0.0.1:0', "+points))}
	b.publish = func(m wire.Message) error {
		if err := m.Validate(); err != nil {
			t.Errorf("published %+v: %v", m, err)
		}
		switch m := m.(type) {
		case wire.Signal:
			b.signals = append(b.signals, m.Value)
		case wire.Award:
			b.awards = append(b.awards, m)
		}
		return nil
	}
	return b
}

func (b *bench) session() *session { return &session{market: b.market} }

func unhex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func expect(t *testing.T, s *session, at time.Time, request, want string) {
	t.Helper()
	if got := s.respond(at, 1, unhex(request)); !bytes.Equal(got, unhex(want)) {
		t.Errorf("%s\n got % x\nwant %s", request, got, want)
	}
}

// setpoints returns a direct operate of 16-bit values, given as index and counts.
func setpoints(pairs ...int) []byte {
	request := le.AppendUint16([]byte{wholeMessage, directOperate, analogCommands, 2, indexed16}, uint16(len(pairs)/2))
	for pair := range slices.Chunk(pairs, 2) {
		request = append(le.AppendUint16(le.AppendUint16(request, uint16(pair[0])), uint16(pair[1])), 0)
	}
	return request
}

func tracking(baselineKW, powerKW, capacityKW float64) wire.Status {
	return wire.Status{State: wire.Tracking, BaselineKW: baselineKW, PowerKW: powerKW, CapacityKW: capacityKW, CapabilityKW: 600}
}

func TestAPollGivesEveryPointIn16Bits(t *testing.T) {
	b := newBench(t, "")
	b.takeStatus(noon, tracking(1000, 1200, 500))
	s := b.session()
	s.respond(noon, 1, setpoints(0, -250, 1, 500))
	expect(t, s, noon, "c3 01 3c0206 3c0306 3c0406 3c0106", "c3 81 8000"+
		"010201 0000 0000 81"+ // regulating
		"1e0201 0000 0300 015802 0138ff 01b004 01e803"+ // 600, -200, 1200 and 1000
		"280201 0000 0100 0106ff 01f401") // -250 and 500
}

func TestThePointListSetsIndicesScalesAndSigns(t *testing.T) {
	b := newBench(t, `points: [{name: power, index: 300, scale: -0.01}, {name: baseline, index: 7, scale: 0.00001},
    {name: signal, index: 9, scale: -0.1}, {name: assignment, index: 4, scale: 0.01}]`)
	b.takeStatus(noon, tracking(1000, 1200, 500))
	s := b.session()
	// The baseline doesn't fit 16 bits, and is flagged.
	expect(t, s, noon, "c0 01 1e0006", "c0 81 8000 1e0201 0700 0700 21ff7f 1e0201 2c01 2c01 0188ff")
	expect(t, s, noon, "c1 01 1e0117 01 07", "c1 81 8000 1e0128 0100 0700 01 a0860100")
	expect(t, s, noon, "c2 01 1e0501 2c01 2d01", "c2 81 8004 1e0501 2c01 2c01 01 0000f0c2")
	s.respond(noon, 1, setpoints(9, 2, 4, 80))
	if !slices.Equal(b.signals, []float64{-0.25}) || b.awardedKW() != 800 {
		t.Errorf("signals %v of %g kW, want -0.25 of 800", b.signals, b.awardedKW())
	}
}

func TestARequestOf35SetpointsGetsAStatusForEach(t *testing.T) {
	b := newBench(t, "")
	var pairs []int
	for index := range 35 {
		pairs = append(pairs, index, 100*(index+1))
	}
	answer := b.session().respond(noon, 1, setpoints(pairs...))
	for i, object := range slices.Collect(slices.Chunk(answer[responseHeaderSize+5:], 5)) {
		if known := i < 2; known != (object[4] == accepted) {
			t.Errorf("point %d has status %d", i, object[4])
		}
	}
	// The signal comes first in the request, and is divided by the assignment after it.
	if len(answer) != responseHeaderSize+5+35*5 || !slices.Equal(b.signals, []float64{0.5}) {
		t.Errorf("%d bytes and signals %v, want 184 and 0.5", len(answer), b.signals)
	}
}

func TestOperateNeedsItsOwnSelect(t *testing.T) {
	const objects, echo = "290217 01 01 6400 00", "290217 01 01 6400"
	for name, c := range map[string]struct {
		before  []string
		after   time.Duration
		status  string
		awarded bool
	}{
		"in time":        {[]string{"c4 03" + objects}, time.Second, "00", true},
		"late":           {[]string{"c4 03" + objects}, 6 * time.Second, "01", false},
		"no select":      {nil, 0, "02", false},
		"another value":  {[]string{"c4 03 290217 01 01 6500 00"}, 0, "02", false},
		"out of order":   {[]string{"c2 03" + objects}, 0, "02", false},
		"a read between": {[]string{"c4 03" + objects, "c4 01 3c0206"}, 0, "02", false},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, "")
			s := b.session()
			for _, request := range c.before {
				s.respond(noon, 1, unhex(request))
			}
			for range 2 { // a repeat gets the same answer
				expect(t, s, noon.Add(c.after), "c5 04"+objects, "c5 81 8000"+echo+c.status)
			}
			if c.awarded != (len(b.awards) == 1) {
				t.Errorf("awards: %v", b.awards)
			}
		})
	}
}

func TestRequestsBesideTheSubsetAreRefusedWithTheReason(t *testing.T) {
	b := newBench(t, "")
	s := b.session()
	for _, c := range [][2]string{
		{"c0 0d", "c0 81 8001"},                                                                             // a cold restart
		{"c0 01 150106", "c0 81 8002"},                                                                      // frozen counters
		{"c0 01 1e025b 01", "c0 81 8004"},                                                                   // an unknown qualifier
		{"c0 01 1e0200 05 01", "c0 81 8004"},                                                                // a range that runs backwards
		{"c0 05 290228 0200 0100 6400 00", "c0 81 8004"},                                                    // an object too few
		{"c0 05 290217 01 01 ffff 00", "c0 81 8000 290217 01 01 ffff 0c"},                                   // a negative assignment
		{"c0 05 290317 01 00 0000c07f 00", "c0 81 8000 290317 01 00 0000c07f 0c"},                           // NaN
		{"c0 05 0c0117 01 00 0301 0000000000000000 00", "c0 81 8000 0c0117 01 00 0301 0000000000000000 04"}, // a relay
		{"c0 01" + strings.Repeat("3c0106", 100), "c0 81 8004"},                                             // an answer too long
		{"80 05 290217 01 01 6400 00", ""},                                                                  // half a request
	} {
		expect(t, s, noon, c[0], c[1])
	}
	if len(b.awards)+len(b.signals) > 0 {
		t.Errorf("published %v and %v", b.awards, b.signals)
	}
}

func TestEachMasterClearsItsOwnRestartIndication(t *testing.T) {
	b := newBench(t, "")
	expect(t, b.session(), noon, "c0 02 500100 0707 00", "c0 81 0000")
	expect(t, b.session(), noon, "c1 15 3c0206", "c1 81 0000") // also on its next connection
	if other := b.session().respond(noon, 2, unhex("c0 01 3c0206")); other[2] != restarted {
		t.Errorf("the other master reads % x", other)
	}
}

func TestTheSignalIsAShareOfTheAssignment(t *testing.T) {
	b := newBench(t, "")
	s, now := b.session(), noon
	for _, pairs := range [][]int{{0, 100}, {1, 400}, {0, 100}, {0, -900}, {1, 0, 0, 50}} {
		now = now.Add(2 * time.Second)
		s.respond(now, 1, setpoints(pairs...))
	}
	// The first sample has no assignment, the third is cut to it, and the last has one of 0.
	if want := []float64{0.25, -1, 0}; !slices.Equal(b.signals, want) {
		t.Errorf("signals %v, want %v", b.signals, want)
	}
}

// Whatever a master sends, and however fast, the fleet's capacity times its signal is what was asked.
func TestTheFleetIsAskedForTheMastersMW(t *testing.T) {
	b, random := newBench(t, ""), rand.New(rand.NewPCG(1, 2))
	s, now := b.session(), noon
	for range 5000 {
		now = now.Add(time.Duration(random.ExpFloat64() * float64(time.Second)))
		signalKW, pairs, before := random.IntN(201)-100, []int{}, len(b.signals)
		if before == 0 || random.IntN(200) == 0 {
			pairs = []int{1, 100 + random.IntN(900)}
		}
		s.respond(now, 1, setpoints(append(pairs, 0, signalKW)...))
		if len(b.signals) == before {
			continue
		}
		period := b.awards[len(b.awards)-1].Periods[0]
		askedKW := b.signals[before] * *period.CapacityKW
		if math.Abs(askedKW-float64(signalKW)) > 1e-9 || now.Before(period.Start) || period.End.Sub(now) < 30*time.Second {
			t.Fatalf("at %v the fleet is asked for %g kW until %v, want %d", now, askedKW, period.End, signalKW)
		}
	}
	if most := int(now.Sub(noon) / (b.step / 4)); len(b.signals) > most || len(b.signals) < 3000 || len(b.awards) > 50 {
		t.Errorf("%d samples and %d awards in %v", len(b.signals), len(b.awards), now.Sub(noon))
	}
}

func TestOneOfTwoMastersLeads(t *testing.T) {
	b := newBench(t, "")
	first, second := b.session(), b.session()
	send := func(s *session, atSecond, signalKW int) {
		answer := s.respond(noon.Add(time.Duration(atSecond)*time.Second), 1, setpoints(1, 100, 0, signalKW))
		if answer[len(answer)-1] != accepted {
			t.Errorf("at %d s: % x", atSecond, answer)
		}
	}
	send(first, 0, 10)
	send(second, 1, 11)
	send(first, 2, 20)
	send(second, 3, 21)
	send(second, 5, 31) // the first has fallen silent
	send(first, 6, 40)
	b.release(second)
	send(first, 7, 50)
	if want := []float64{0.1, 0.2, 0.31, 0.5}; !slices.Equal(b.signals, want) {
		t.Errorf("signals %v, want %v", b.signals, want)
	}
}

func TestAnAssignmentThatTheFleetLacksIsSentAgainAndShown(t *testing.T) {
	b := newBench(t, "")
	s := b.session()
	run := func(from, to int, capacityKW float64) error {
		var now time.Time
		for second := from; second < to; second += 2 {
			now = noon.Add(time.Duration(second) * time.Second)
			s.respond(now, 1, setpoints(1, 400, 0, 10))
			b.takeStatus(now, tracking(0, 0, capacityKW))
		}
		return b.trouble(now)
	}
	if err := run(0, 14, 1500); err == nil || !strings.Contains(err.Error(), "has not taken the assignment of 0.4 MW") || len(b.awards) != 2 {
		t.Errorf("%d awards, and trouble %v", len(b.awards), err)
	}
	if err := run(14, 60, 400); err != nil || len(b.awards) != 2 {
		t.Errorf("%d awards, and trouble %v", len(b.awards), err)
	}
}

func TestNoSignalGoesOutBeforeItsAward(t *testing.T) {
	b := newBench(t, "")
	s, publish := b.session(), b.publish
	b.publish = func(wire.Message) error { return errors.New("no NATS") }
	s.respond(noon, 1, setpoints(1, 400, 0, 100))
	if err := b.trouble(noon); err == nil || !strings.Contains(err.Error(), "no NATS") {
		t.Errorf("trouble is %v", err)
	}
	b.publish = publish
	s.respond(noon.Add(2*time.Second), 1, setpoints(0, 100))
	if len(b.awards) != 1 || !slices.Equal(b.signals, []float64{0.25}) {
		t.Errorf("awards %v and signals %v", b.awards, b.signals)
	}
}

func TestAFleetThatIsNotCommandedHasNoResponse(t *testing.T) {
	shadow, waiting := tracking(1000, 1200, 500), tracking(1000, 1200, 500)
	shadow.Shadow, waiting.State = true, wire.NoAward
	for name, c := range map[string]struct {
		status wire.Status
		age    time.Duration
		want   string // of regulating, capability and response
	}{
		"shadow":   {shadow, 0, "010201 0000 0000 01 1e0201 0000 0100 010000 010000"},
		"no award": {waiting, 0, "010201 0000 0000 01 1e0201 0000 0100 015802 010000"},
		"silent":   {tracking(1000, 1200, 500), 11 * time.Second, "010201 0000 0000 01 1e0201 0000 0100 010000 040000"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, "")
			b.takeStatus(noon, c.status)
			expect(t, b.session(), noon.Add(c.age), "c0 01 010006 1e0200 0001", "c0 81 8000"+c.want)
		})
	}
}

func TestAPowerThatIsNotMeasuredIsFlaggedAsLost(t *testing.T) {
	const good, lost = "01", "04"
	for _, c := range []struct {
		status       wire.Status
		flags, count string
	}{
		{wire.Status{State: wire.Stale, HasSignal: true, PowerKW: 1}, lost, "0100"},
		{wire.Status{State: wire.MeterFault, PowerKW: 1}, lost, "0100"},
		{wire.Status{State: wire.NoFleet, PowerKW: 1}, lost, "0100"},
		{wire.Status{State: wire.Waiting}, lost, "0000"},
		{wire.Status{State: wire.Waiting, CapabilityKW: 600}, good, "0000"},
		{wire.Status{State: wire.Paused, PowerKW: 1}, good, "0100"},
	} {
		t.Run(string(c.status.State), func(t *testing.T) {
			b := newBench(t, "")
			b.takeStatus(noon, c.status)
			expect(t, b.session(), noon, "c0 01 1e0200 0203", "c0 81 8000 1e0201 0200 0300"+c.flags+c.count+c.flags+"0000")
		})
	}
}

func FuzzRequest(f *testing.F) {
	for _, seed := range []string{"c0 01 3c0106", "c0 02 500100 0707 00", "c0 03 290317 01 00 0000803f 00", "c0 01 1e0528 0100 0200", "c0 02 320107 01 000000000000"} {
		f.Add(unhex(seed))
	}
	f.Add(setpoints(1, 100, 0, -5))
	c := configured(f, "listen: '127.0.0.1:0'")
	f.Fuzz(func(t *testing.T, request []byte) {
		m := newMarket(c)
		m.publish = func(m wire.Message) error {
			if err := m.Validate(); err != nil {
				t.Errorf("published %+v: %v", m, err)
			}
			return nil
		}
		sent := slices.Clone(request)
		answer := (&session{market: m}).respond(noon, 1, request)
		wellFormed := len(answer) >= responseHeaderSize && len(answer) <= maxMessage && answer[1] == response
		if answer != nil && !wellFormed || !bytes.Equal(sent, request) {
			t.Errorf("% x gives % x", sent, answer)
		}
	})
}
