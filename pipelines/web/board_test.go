package web

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/internal/testenv/webtest"
	"github.com/gridloop/gridloop/pipelines"
	"github.com/gridloop/gridloop/wire"
)

// bench feeds a board by hand, on a clock of its own.
type bench struct {
	*board
	now      time.Time
	sequence uint64
}

func newBench(t *testing.T, fleets int) *bench {
	t.Helper()
	c := webtest.Config(fleets)
	c.Telemetry.StaleAfter = 10 * time.Second
	networks, err := pipelines.LoadNetworks(c)
	must.Do(t, err)
	return &bench{board: newBoard(c, networks), now: time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)}
}

func (b *bench) log(messages ...wire.Message) {
	for _, m := range messages {
		b.sequence++
		party, _ := wire.PartyOf(m.Subject())
		b.observe(entry{party, b.sequence, b.now, m.Subject(), m, nil})
	}
}

func (b *bench) wait(d time.Duration) {
	b.now = b.now.Add(d)
	b.log(wire.Tick{Party: wire.Aggregator}, wire.Tick{Party: wire.Utility})
}

// reject logs all the messages, and then the rejection of each by two units.
func (b *bench) reject(messages ...wire.Message) {
	before := b.sequence
	b.log(messages...)
	for range 2 {
		for i, m := range messages {
			b.log(wire.Rejected{Party: wire.Aggregator, Source: m.Subject(), Sequence: before + uint64(i+1), Reason: fmt.Sprintf("late: by %ds", i)})
		}
	}
}

func (b *bench) state(filter string) *state {
	st := &state{}
	b.show(st, scene{now: b.now, filter: filter})
	st.Verdict.conclude()
	return st
}

func TestVerdict(t *testing.T) {
	for headline, then := range map[string]func(*bench){
		"All is well": func(b *bench) { b.log(wire.Status{Fleet: "ac0", State: wire.WarmingUp}) },
		"Data has stopped: regulation signal.": func(b *bench) {
			b.wait(11 * time.Second)
			b.log(webtest.GoodStep(b.now, 2000)[1:]...)
		},
		"This page is out of date":                 func(b *bench) { b.now = b.now.Add(time.Minute) },
		"Paused by an operator: fleet ac0.":        func(b *bench) { b.log(wire.Status{Fleet: "ac0", State: wire.Paused}) },
		"Scoring below 0.75: fleet ac0.":           func(b *bench) { b.log(wire.Score{Fleet: "ac0", Rule: "legacy", Samples: 60, Composite: 0.5}) },
		"Outside the utility's limits: feeder f1.": func(b *bench) { b.log(wire.FeederStatus{Feeder: "f1", MinVoltagePU: 0.94, MinBus: "3"}) },
		"The utility lets no command through on feeder f1: no meter reports power.": func(b *bench) {
			b.log(wire.FeederStatus{Feeder: "f1", Withheld: "no meter reports power"})
		},
		"Messages rejected": func(b *bench) { b.reject(wire.Signal{}) },
	} {
		b := newBench(t, 1)
		b.log(webtest.GoodStep(b.now, 2000)...)
		then(b)
		if got := b.state("").Verdict.Headline; !strings.HasPrefix(got, headline) {
			t.Errorf("got %q, want %q", got, headline)
		}
	}
}

func TestRejectedMessagesLeaveNoTrace(t *testing.T) {
	for _, n := range []int{1, 10 * maxArrivals} {
		b := newBench(t, 1)
		b.log(webtest.GoodStep(b.now, 2000)...)
		b.wait(8 * time.Second)
		b.reject(slices.Repeat([]wire.Message{wire.Signal{}}, n)...)
		b.reject(wire.Meter{Feeder: "f1", Bus: []string{"3"}, VoltagePU: wire.Column{0.5}})

		st := b.state("")
		if s := st.Sources.Items[0]; *s.AgeSeconds != 8 || s.OffsetSeconds != 0 {
			t.Errorf("%d rejected: %s is %v s old, and %v s off", n, s.Name, *s.AgeSeconds, s.OffsetSeconds)
		}
		if got := st.Feeders.Items[0].Profile; len(got) != 2 || got[1].VoltagePU != 0.97 || got[1].Depth != 2 {
			t.Errorf("%d rejected: the profile is %v", n, got)
		}
		if got := st.Rejected.Items; len(got) != 2 || got[1].Count != uint64(n) {
			t.Errorf("%d rejected: the rows are %v", n, got)
		}
	}
}

func TestSourceOffTheClockIsFreshButFlagged(t *testing.T) {
	b := newBench(t, 1)
	b.log(webtest.GoodStep(b.now.Add(-time.Hour), 2000)...)
	st := b.state("")
	if s := st.Sources.Items[0]; s.Stale || s.OffsetSeconds != -3600 || st.Verdict.Level != fine || st.Verdict.Findings.Total != 1 {
		t.Errorf("got %+v and %+v", s, st.Verdict)
	}
}

func TestManyFleetsAreShownWorstFirst(t *testing.T) {
	b := newBench(t, 1000)
	for i := range 1000 {
		b.log(wire.Status{Fleet: fmt.Sprint("ac", i), Time: b.now, State: wire.Tracking})
	}
	b.log(wire.Status{Fleet: "ac777", Time: b.now, State: wire.Stale})
	if got := b.state("").Fleets; got.Total != 1000 || len(got.Items) != maxFleets || got.Items[0].ID != "ac777" {
		t.Errorf("%d of %d, from %s", len(got.Items), got.Total, got.Items[0].ID)
	}
	if got := b.state("AC999").Fleets; got.Total != 1 || got.Items[0].ID != "ac999" {
		t.Errorf("filtered: %+v", got)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	b := newBench(t, 1)
	for i := range 5000 {
		id := fmt.Sprint("x", i)
		b.log(webtest.GoodStep(b.now.Add(time.Duration(i)*time.Second), 2000)...)
		b.log(
			wire.Rejected{Party: wire.Utility, Source: id, Reason: strings.Repeat("long ", 100)},
			wire.Alert{Feeder: id, State: wire.Resolved}, wire.Status{Fleet: id},
		)
	}
	for _, p := range b.panels {
		var held, most int
		switch p := p.(type) {
		case *fleets:
			held, most = len(p.order[0].history), maxPoints
		case *feeders:
			held, most = len(p.order[0].history), maxPoints
		case *sources:
			held, most = len(p.order[0].arrivals), maxArrivals
		case *alerts:
			held, most = len(p.resolved), maxAlerts
		case *rejections:
			held, most = len(p.rows), maxRejections
		}
		if held != most {
			t.Errorf("%T holds %d, want %d", p, held, most)
		}
	}
}

func TestSeriesKeepsExtremesAndOutlivesAStrayTime(t *testing.T) {
	var s series[feederPoint]
	for _, p := range []feederPoint{{0, 0.9, 1}, {500, 0.97, 1.02}, {1e12, 1, 1}, {2000, 0.98, 1}} {
		s.add(p)
	}
	if got, want := s.recent(), []feederPoint{{500, 0.9, 1.02}, {2000, 0.98, 1}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPartialAndDoubtedMessagesAreToldApart(t *testing.T) {
	for headline, doubted := range map[string]bool{"Messages partly used": false, "Messages doubted": true} {
		b := newBench(t, 1)
		b.log(webtest.GoodStep(b.now, 2000)...)
		b.log(wire.Signal{Time: b.now})
		b.log(wire.Rejected{Party: wire.Aggregator, Source: wire.Signal{}.Subject(), Partial: true, Doubted: doubted})
		if st := b.state(""); !strings.HasPrefix(st.Verdict.Headline, headline) {
			t.Errorf("got %q, want %q", st.Verdict.Headline, headline)
		}
	}
}
