package pipelines

import (
	"testing"
	"time"

	"github.com/gridloop/gridloop/handlers"
)

// play passes a reading and an event for each step through a unit that takes cost for a reading,
// and begins after a pause. It returns how many readings it answered in time, and how many it skipped.
func play(t *testing.T, steps int, pause, cost time.Duration) (inTime, skipped int) {
	start := time.Date(2026, 7, 1, 0, 0, 0, 0, time.UTC)
	p, now, reported := pace{step: 2 * time.Second}, start.Add(pause), 0
	for i := range 2 * steps {
		logged := start.Add(time.Duration(i/2) * p.step)
		if now.Before(logged) {
			now = logged
		}
		e := handlers.Entry{Sequence: uint64(i + 1), Logged: logged, Subject: []string{"gridloop.meter.f1", "gridloop.fleet.ev.visit"}[i%2]}
		read, ended := p.admit(e, now)
		if ended != nil {
			reported += ended.Count
		}
		switch {
		case i%2 == 1 && !read:
			t.Fatalf("event %d was skipped", i)
		case i%2 == 1:
		case !read:
			skipped++
		default:
			if now = now.Add(cost); !p.late(logged, now) {
				inTime++
			}
		}
	}
	if behind := now.Sub(start) - time.Duration(steps)*p.step; behind > 3*p.step+cost || reported+p.skipped.Count != skipped {
		t.Errorf("it ends %v behind, and reports %d of %d skipped", behind, reported, skipped)
	}
	return inTime, skipped
}

func TestBacklogOfAnOutageIsReadWhole(t *testing.T) {
	if inTime, skipped := play(t, 100, time.Minute, time.Millisecond); skipped != 0 || inTime != 70 {
		t.Errorf("%d in time, %d skipped", inTime, skipped)
	}
}

func TestOverloadedUnitSkipsToThePresent(t *testing.T) {
	if inTime, skipped := play(t, 100, time.Minute, 1500*time.Millisecond); skipped < 25 || inTime < 60 {
		t.Errorf("after a backlog: %d in time, %d skipped", inTime, skipped)
	}
	if inTime, skipped := play(t, 100, 0, 5*time.Second); skipped < 55 || inTime != 0 {
		t.Errorf("too slow for any step: %d in time, %d skipped", inTime, skipped)
	}
}
