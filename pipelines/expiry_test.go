package pipelines

import (
	"testing"
	"time"

	"github.com/gridloop/gridloop/wire"
)

func TestExpiryTellsABacklogFromASlowClock(t *testing.T) {
	const step, ttl = 2 * time.Second, 4 * time.Second
	for _, slow := range []time.Duration{0, 20 * time.Second, time.Hour} {
		x, now := expiries{step, 5 * step, map[string]*lag{}}, time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC)
		passed := func(age time.Duration) bool {
			dated := now.Add(-slow - age)
			return x.passed(wire.Command{Fleet: "ac", Time: dated, Expires: dated.Add(ttl)}, now)
		}
		for range steadyMessages - 1 {
			now = now.Add(step)
			passed(0) // a slow clock may cost these
		}
		for range 2 {
			for range 5 {
				now = now.Add(step)
				if passed(0) {
					t.Errorf("a clock that is %v slow lost a command", slow)
				}
			}
			now = now.Add(30 * time.Second)
			for age := 29 * time.Second; age > 0; age -= step {
				now = now.Add(10 * time.Millisecond)
				if got := passed(age); got != (age >= ttl) {
					t.Errorf("with a clock that is %v slow, a command that is %v old has expired: %v", slow, age, got)
				}
			}
		}
	}
}
