package device_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/gridloop/gridloop/device"
	"github.com/gridloop/gridloop/wire"
)

var plugIn = time.Date(2026, 5, 1, 8, 0, 0, 0, time.UTC)

// relaxed returns a 10 kW charger with hours to spare.
func relaxed(minShare float64) *device.Charger {
	return &device.Charger{RatedKW: 10, EnergyKWh: 10, Deadline: plugIn.Add(9 * time.Hour), Step: time.Second, MinShare: minShare}
}

func order(u float64, level *float64) wire.Command {
	return wire.Command{Time: plugIn, U: u, Level: level, Expires: plugIn.Add(time.Minute)}
}

func TestChargerKeepsItsPromises(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	pick := func(values ...float64) float64 { return values[rng.IntN(len(values))] }
	for trial := range 3000 {
		c := device.Charger{
			RatedKW: 1 + 150*rng.Float64(), MinShare: pick(0, 0.19, 1),
			Step: time.Duration(pick(10, 60, 900, 7200)) * time.Second,
		}
		service := time.Duration(rng.Int64N(int64(4 * time.Hour)))
		c.EnergyKWh = c.RatedKW * service.Hours()
		c.Deadline = plugIn.Add(service + time.Duration(pick(0, 0.01, 1)*rng.Float64()*float64(8*time.Hour)))
		allowed := pick(0, 2, 5, math.Inf(1))
		c.LeastRunKWh = c.EnergyKWh / (allowed + 1)

		var stops, lastKW float64
		for now := plugIn; now.Before(c.Deadline) && !c.Done(); {
			if rng.Float64() < 0.9 {
				cmd := wire.Command{Time: now, U: pick(-1, -1, 2*rng.Float64()-1), Expires: now.Add(time.Duration(pick(1, 2, 1000)) * c.Step)}
				if trial%2 == 0 {
					cmd.Level = new(pick(0, 0, rng.Float64()))
				}
				c.Follow(now, cmd, device.Place{}, rng.Float64())
			}
			kw := c.Power(now)
			if kw < 0 || kw > c.RatedKW || kw > 0 && kw < c.MinShare*c.RatedKW {
				t.Fatalf("trial %d: %+v draws %g kW", trial, c, kw)
			}
			if lastKW > 0 && kw == 0 {
				stops++
			}
			step := min(time.Duration(pick(1, 1, 0.3)*float64(c.Step)), c.Deadline.Sub(now))
			c.Charged(kw * step.Hours())
			now, lastKW = now.Add(step), kw
		}
		if !c.Done() || stops > allowed {
			t.Fatalf("trial %d: %g kWh short after %g of %g interruptions", trial, c.EnergyKWh, stops, allowed)
		}
	}
}

func TestChargerMeanPower(t *testing.T) {
	blocked := order(-1, new(0.0))
	blocked.Blocked = &wire.Blocked{Bus: []string{"7"}, Share: wire.Column{1}}
	for name, test := range map[string]struct {
		minShare float64
		commands []wire.Command
		wantKW   float64
	}{
		"no command":            {0, nil, 10},
		"expired command":       {0, []wire.Command{{Time: plugIn, Level: new(0.3), Expires: plugIn}}, 10},
		"level":                 {0, []wire.Command{order(-1, new(0.3))}, 3},
		"no level":              {0, []wire.Command{order(0.6, nil), order(-0.5, nil), order(0.5, nil)}, 6.5},
		"blocked":               {0, []wire.Command{order(0, new(0.4)), blocked}, 4},
		"on or off":             {1, []wire.Command{order(0.6, new(1.0)), order(-0.5, new(1.0))}, 3},
		"below the minimum":     {0.2, []wire.Command{order(0, new(0.15)), order(0, new(0.05))}, 0.5},
		"below it, by u":        {0.2, []wire.Command{order(0.1, nil), order(-0.5, nil)}, 0.5},
		"back from the minimum": {0.2, []wire.Command{order(0, new(0.05)), order(0, new(0.7))}, 7},
	} {
		const n = 20_000
		rng, meanKW := rand.New(rand.NewPCG(3, 4)), 0.0
		for range n {
			c := relaxed(test.minShare)
			for _, cmd := range test.commands {
				c.Follow(plugIn, cmd, device.Place{Bus: "7", Rank: 0.5}, rng.Float64())
			}
			meanKW += c.Power(plugIn) / n
		}
		if math.Abs(meanKW/test.wantKW-1) > 0.04 {
			t.Errorf("%s: %.3f kW, want %g", name, meanKW, test.wantKW)
		}
	}
}

func TestChargerIsSteadyBelowItsMinimum(t *testing.T) {
	c := relaxed(0.2)
	for _, draw := range []float64{0.1, 0.9, 0.99} {
		c.Follow(plugIn, order(0, new(0.1)), device.Place{}, draw)
		if kw := c.Power(plugIn); kw != 2 {
			t.Fatalf("%g kW after the draw %g, want 2", kw, draw)
		}
	}
}
