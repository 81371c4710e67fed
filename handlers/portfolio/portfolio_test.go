package portfolio_test

import (
	"math"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/portfolio"
	"github.com/gridloop/gridloop/wire"
)

func at(s int) time.Time { return time.Date(2026, 7, 1, 12, 0, s, 0, time.UTC) }

func tick(s int) wire.Tick { return wire.Tick{Party: wire.Aggregator, Time: at(s)} }

func sample(s int) wire.Signal { return wire.Signal{Time: at(s), Value: -1} }

// reach is that of a fleet at its baseline of 1,000 kW, which offers 100.
func reach(fleet string, s int, maxKW float64) wire.Reach {
	return wire.Reach{Fleet: fleet, Time: at(s), Ready: true, PowerKW: 1000, BaselineKW: 1000, CapacityKW: 100, MaxKW: maxKW}
}

// script passes its handler through a snapshot before every message.
type script struct {
	t      *testing.T
	c      config.Config
	h      *portfolio.Handler
	shares []wire.Share
	status wire.Status
}

func start(t *testing.T) *script {
	t.Helper()
	c, err := config.Parse("test.yaml", []byte("portfolio: {id: p}\nfleets: [{id: a, count: 1}, {id: b, count: 1}]"))
	if err != nil {
		t.Fatal(err)
	}
	return (&script{t: t, c: c, h: portfolio.New(c)}).send(tick(0), reach("a", 0, 2000), reach("b", 0, 2000))
}

func (s *script) send(ms ...wire.Message) *script {
	s.t.Helper()
	for _, m := range ms {
		saved, err := s.h.Save()
		if s.h = portfolio.New(s.c); err != nil || s.h.Load(saved) != nil {
			s.t.Fatal(err)
		}
		out, err := s.h.Handle(m)
		if err != nil {
			s.t.Fatal(err)
		}
		for _, o := range out {
			switch o := o.(type) {
			case wire.Share:
				s.shares = append(s.shares, o)
			case wire.Status:
				s.status = o
			}
		}
	}
	return s
}

// expect checks the targets since the last check.
func (s *script) expect(kw ...float64) *script {
	s.t.Helper()
	if len(s.shares) != len(kw) {
		s.t.Fatalf("got %+v, want %v", s.shares, kw)
	}
	for i, want := range kw {
		if math.Abs(s.shares[i].TargetKW-want) > 1e-9 {
			s.t.Fatalf("got %+v, want %v", s.shares, kw)
		}
	}
	s.shares = nil
	return s
}

func TestSampleWaitsForEveryFleetThatIsDue(t *testing.T) {
	start(t).send(sample(0)).expect(1100, 1100).
		send(sample(2), reach("a", 2, 1020)).expect().
		send(reach("b", 2, 2000)).expect(1020, 1180)
}

func TestOverdueFleetIsAwaitedOnlyOnce(t *testing.T) {
	spent := reach("a", 0, 2000)
	spent.Once = true
	start(t).send(spent, sample(0)).expect(1100, 1100).
		send(reach("b", 2, 2000), sample(2)).expect().send(tick(2)).expect(1000, 1200).
		send(reach("b", 4, 2000), sample(4)).expect(1000, 1200)
}

func TestAwardAndPause(t *testing.T) {
	award := wire.Award{Fleet: "p", Time: at(0), Periods: []wire.AwardPeriod{{Start: at(0), End: at(60), CapacityKW: new(50.0)}}}
	s := start(t).send(award, sample(0)).expect(1025, 1025)
	s.send(wire.Control{Fleet: "p", Time: at(1), Action: wire.Pause}, sample(2), tick(2))
	if s.status.State != wire.Paused || !s.shares[0].Idle || !s.shares[1].Idle {
		t.Errorf("status %+v, shares %+v", s.status, s.shares)
	}
}

func TestNoFleetLeft(t *testing.T) {
	if s := start(t).send(tick(20), sample(20)); s.status.State != wire.NoFleet || s.status.PowerKW != 2000 {
		t.Errorf("status %+v", s.status)
	}
}

func TestSilentFleetIsGivenNoTarget(t *testing.T) {
	s := start(t)
	s.h = portfolio.New(s.c)
	if s.send(tick(0), reach("a", 0, 2000), sample(0)); s.shares[0].Idle || !s.shares[1].Idle {
		t.Errorf("before b's first report: %+v", s.shares)
	}
	if s.send(tick(20), reach("b", 20, 2000), sample(20), tick(22)); !s.shares[2].Idle || s.shares[3].Idle {
		t.Errorf("after a's last: %+v", s.shares[2:])
	}
}

func TestAwardInWattsIsRejected(t *testing.T) {
	s := start(t)
	award := wire.Award{Fleet: "p", Time: at(0), Periods: []wire.AwardPeriod{{Start: at(0), End: at(60), CapacityKW: new(50_000.0)}}}
	if _, err := s.h.Handle(award); err == nil {
		t.Error("the award was accepted")
	}
	s.send(sample(0)).expect(1100, 1100)
}

func TestOnlyACommandThatHasActedCanMiss(t *testing.T) {
	report := func(fleet string, s int, targetKW *float64, underwayKW float64) wire.Reach {
		r := reach(fleet, s, 2000)
		r.TargetKW, r.UnderwayKW = targetKW, underwayKW
		return r
	}
	// a reports before it has seen its share, and b while its command is on the way.
	start(t).send(sample(0)).expect(1100, 1100).
		send(report("a", 2, nil, 0), report("b", 2, new(1100.0), 100), sample(2)).expect(1100, 1100).
		send(report("a", 4, new(1100.0), 0), report("b", 4, new(1100.0), 100), sample(4)).expect(1015, 1205)
}

func TestMembersMakeUpEachOthersCapability(t *testing.T) {
	a, b := reach("a", 2, 2000), reach("b", 2, 2000)
	a.HoldsRaiseKW, a.HoldsLowerKW, b.HoldsRaiseKW, b.HoldsLowerKW = 400, 100, 50, 300
	s := start(t).send(a, b, sample(2))
	if s.status.CapabilityKW != 400 {
		t.Errorf("together: %+v", s.status)
	}
	a.Time = at(60)
	if s.send(tick(60), a, sample(60), tick(62)); s.status.CapabilityKW != 100 {
		t.Errorf("with one silent: %+v", s.status)
	}
	if s.send(wire.Control{Time: at(62), Action: wire.Pause}); s.status.CapabilityKW != 0 {
		t.Errorf("paused: %+v", s.status)
	}
}
