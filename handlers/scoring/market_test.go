package scoring_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/config"
	"github.com/gridloop/gridloop/handlers/scoring"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// seller is a scorer that goes through a snapshot every hour, and keeps what it says.
type seller struct {
	t      *testing.T
	h      *scoring.Handler
	now    time.Time
	shadow bool
	pay    []wire.Pay
	alerts []wire.Alert
}

func newSeller(t *testing.T) *seller {
	return &seller{t: t, h: newScorer(), now: noon}
}

func newScorer() *scoring.Handler {
	c := config.Default()
	c.Step = 10 * time.Second
	return scoring.New(c, "ac")
}

func (s *seller) send(m wire.Message) {
	must.Do(s.t, m.Validate())
	out, err := s.h.Handle(m)
	must.Do(s.t, err)
	for _, answer := range out {
		must.Do(s.t, answer.Validate())
		switch answer := answer.(type) {
		case wire.Pay:
			s.pay = append(s.pay, answer)
		case wire.Alert:
			s.alerts = append(s.alerts, answer)
		}
	}
}

// scoreFor offers 600 kW for a time. The signal stays at 1, so the score is the share delivered.
func (s *seller) scoreFor(d time.Duration, score float64) {
	for end := s.now.Add(d); s.now.Before(end); s.now = s.now.Add(10 * time.Second) {
		s.send(wire.Status{
			Fleet: "ac", Time: s.now, State: wire.Tracking, Shadow: s.shadow, HasSignal: true, Signal: 1,
			BaselineKW: 2000, CapacityKW: 600, PowerKW: 2000 - 600*score,
		})
		if s.now.Unix()%3600 == 600 {
			saved, err := s.h.Save()
			must.Do(s.t, err)
			s.h = newScorer()
			must.Do(s.t, s.h.Load(saved))
		}
	}
}

func (s *seller) price(from, to time.Duration, usd float64, day string) {
	s.send(wire.Prices{Time: s.now, Periods: []wire.PricePeriod{{Start: noon.Add(from), End: noon.Add(to), CapabilityUSD: &usd, MileageUSD: 2, Day: day}}})
}

func TestPayIsSummedByTheMarketsDay(t *testing.T) {
	s := newSeller(t)
	s.price(0, time.Hour, 48, "2026-07-01")
	s.scoreFor(15*time.Minute, 0.9)
	s.price(15*time.Minute, 20*time.Minute, 98, "2026-07-02") // before the last interval is settled
	s.scoreFor(11*time.Minute, 0.9)
	want := [][2]float64{{2.25, 2.25}, {2.25, 4.5}, {2.25, 6.75}, {4.5, 4.5}}
	if len(s.pay) != len(want) {
		t.Fatalf("got %+v, want no pay without a price", s.pay)
	}
	for i, p := range s.pay {
		if math.Abs(p.USD-want[i][0])+math.Abs(p.DayUSD-want[i][1]) > 1e-9 {
			t.Errorf("got %+v, want %v", p, want[i])
		}
	}
}

func TestTheWarningComesLongBeforeDisqualification(t *testing.T) {
	s := newSeller(t)
	s.scoreFor(100*time.Hour, 0.9)
	s.scoreFor(30*time.Minute, 0)
	s.scoreFor(2*time.Hour, 0.9)
	if len(s.alerts) > 0 {
		t.Fatalf("one lost half hour raised %+v", s.alerts)
	}
	s.scoreFor(3*time.Hour, 0.2)
	if len(s.alerts) != 1 || s.alerts[0].State != wire.Firing || !strings.Contains(s.alerts[0].Summary, "0.89 over its last 200") {
		t.Fatalf("got %+v", s.alerts)
	}
	s.scoreFor(2*time.Hour, 0.9)
	if len(s.alerts) != 2 || s.alerts[1].State != wire.Resolved || !s.alerts[1].Since.Equal(s.alerts[0].Time) {
		t.Errorf("got %+v", s.alerts)
	}
}

func TestAFleetInShadowModeIsNeitherPaidNorWarned(t *testing.T) {
	s := newSeller(t)
	s.shadow = true
	s.price(0, 3*time.Hour, 48, "")
	s.scoreFor(2*time.Hour, 0.3)
	if len(s.pay)+len(s.alerts) > 0 {
		t.Errorf("got %+v and %+v", s.pay, s.alerts)
	}
}
