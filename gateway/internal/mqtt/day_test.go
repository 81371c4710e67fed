package mqtt

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/gateway"
	"github.com/gridloop/gridloop/internal/testenv/must"
	"github.com/gridloop/gridloop/wire"
)

// A day is what became of an air conditioner that a gateway served under random commands.
type day struct {
	calls, lapses, starts int
	lowC, highC           float64
	shortestRest          time.Duration
}

// liveADay runs a relay that loses a share of its messages. It undoes a stop by its own timer.
func liveADay(t *testing.T, keys string, loss float64) day {
	const step = 5 * time.Second
	r, random := newRoom(t, mappedKeys+keys), rand.New(rand.NewPCG(4, 4))
	g := must.Get(gateway.New(gateway.Options{Fleet: "ac", Step: step, Rand: random}))(t)
	must.Do(t, g.Add(r.member()))
	d := day{lowC: 23, highC: 23, shortestRest: time.Hour}
	tempC, on := 23.0, true
	var stoppedAt, lapsesAt time.Time
	set := func(to bool) {
		if to && !on {
			d.starts, d.shortestRest = d.starts+1, min(d.shortestRest, r.now.Sub(stoppedAt))
		} else if on && !to {
			stoppedAt = r.now
		}
		on = to
	}
	for seq := range uint64(24 * time.Hour / step) {
		kw, driftC := 0.0, 3.0 // in an hour
		if on {
			kw, driftC = 2, -3
		}
		tempC += driftC * step.Hours()
		d.lowC, d.highC = min(d.lowC, tempC), max(d.highC, tempC)
		r.hear("t", fmt.Sprint(tempC))
		r.hear("p", fmt.Sprint(-kw))
		g.Read(r.now)
		must.Do(t, g.Accept(r.now, wire.Command{Fleet: "ac", Time: r.now, Seq: seq + 1, Expires: r.now.Add(step), U: random.Float64() - 0.5}))
		g.Act(r.now)
		for _, m := range r.sent {
			d.calls++
			if random.Float64() < loss {
				continue
			}
			var seconds time.Duration
			_, err := fmt.Sscanf(m.payload, "rest %d", &seconds)
			lapsesAt = r.now.Add(seconds * time.Second)
			set(err != nil)
		}
		r.sent = nil
		r.wait(step)
		if !on && r.now.After(lapsesAt) {
			d.lapses++
			set(true)
		}
	}
	return d
}

func TestARelayThatLosesCommandsKeepsItsBandAndLockout(t *testing.T) {
	d := liveADay(t, "", 0.1)
	if d.lowC < 21.8 || d.highC > 24.2 || d.shortestRest < 5*time.Minute || d.starts < 60 {
		t.Errorf("%+v", d)
	}
}

func TestABudgetKeepsACloudThermostatUnder100CallsADay(t *testing.T) {
	d := liveADay(t, "budget: {write_every: 30m}", 0)
	if d.calls > 100 || d.lapses > 0 || d.lowC < 21.9 || d.highC > 24.1 {
		t.Errorf("%+v", d)
	}
}
