package timeline

import (
	"testing"
	"time"
)

func TestRulesForDueDifferOnceASenderStops(t *testing.T) {
	const step, staleAfter = 2 * time.Second, 20 * time.Second
	last := time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
	linkBack := last.Add(8 * time.Second)
	d, cadence := Deadline{Step: step}, Cadence{Last: last, Heard: last, Gap: step, GapBefore: step}
	for _, c := range []struct {
		silence                      time.Duration
		byClock, byDate, afterOutage bool
	}{
		{10 * time.Second, false, true, true},
		{12 * time.Second, false, true, true},
		{13 * time.Second, false, true, false},
	} {
		now := last.Add(c.silence)
		got := [3]bool{d.DueByClock(cadence, now), DueByDate(last, step, now, step), d.DueAfterOutage(linkBack, last, now, staleAfter)}
		if want := [3]bool{c.byClock, c.byDate, c.afterOutage}; got != want {
			t.Errorf("after %v: due by clock, by date and after an outage are %v, want %v", c.silence, got, want)
		}
	}
	if next := last.Add(step); !d.DueByClock(cadence, next) || !DueByDate(last, step, next, step) {
		t.Error("a sender that keeps pace is not due at the next step")
	}
	if DueByDate(last, 3*step, last.Add(2*step), step) {
		t.Error("a sender that reports every third step is due after two")
	}
}
